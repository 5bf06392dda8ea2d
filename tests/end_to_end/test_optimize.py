import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

import resopt
from tests.support.helpers import (
    ROOT,
    TINY,
    TINY_CONFIG,
    cli,
    contents,
    control_entry,
    edited,
    metric_prices,
    npv_of,
    run_flow,
    write_deck,
)

pytestmark = pytest.mark.xdist_group("optimize")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    assert cli("example", "tiny", cwd=folder).returncode == 0
    process = cli("optimize", "tiny.DATA", "--budget", 12, "--seed", 3, cwd=folder)
    assert process.returncode == 0, process.stderr
    run = folder / "tiny_resopt"
    return process, run, json.loads((run / "result.json").read_text())


def test_result_names_the_run(finished):
    _, _, result = finished
    assert result["best_npv"] > 1.5 * result["base_npv"]
    assert result["simulations"] <= 12
    assert (result["failed_simulations"], result["seed"], result["simulator"]) == (0, 3, "flow")
    assert result["simulator_version"].startswith("20")


def test_plain_flow_confirms_the_delivered_deck(finished, tmp_path):
    _, run, result = finished
    summary = run_flow(run / result["best_deck"], tmp_path)
    assert npv_of(summary, metric_prices(80, 15, 10)) == pytest.approx(result["best_npv"], rel=1e-4)
    assert "WBHP:P1" in summary


def test_schedule_csv_gives_the_same_npv(finished):
    _, run, result = finished
    process = cli(
        "evaluate", run.parent / "tiny.DATA", "--schedule", run / "schedule.csv", "--json"
    )
    assert json.loads(process.stdout)["npv"] == result["best_npv"]
    lines = (run / "schedule.csv").read_text().splitlines()
    assert lines[0] == "well,control,start_day,end_day,value,unit"
    assert len(lines) == 7


def test_cash_flow_adds_up_to_the_npv(finished):
    _, run, result = finished
    rows = list(csv.DictReader((run / "cash_flow.csv").read_text().splitlines()))
    best = [row for row in rows if row["schedule"] == "best"]
    assert [(row["year"], row["days"]) for row in best] == [("2025", "365"), ("2026", "355")]
    assert sum(float(row["discounted_cash"]) for row in best) == pytest.approx(result["best_npv"])


def test_results_and_progress_go_to_their_own_streams(finished):
    process, _, result = finished
    assert f"{result['best_npv']:,.0f}" in process.stdout
    assert "Water injected (sm3)" in process.stdout
    assert "best NPV" in process.stderr
    assert "oil 80" in process.stderr


def test_report_redraws_from_the_store_alone(finished, tmp_path):
    _, run, _ = finished
    (tmp_path / "store.sqlite").write_bytes((run / "store.sqlite").read_bytes())
    assert cli("report", tmp_path).returncode == 0
    assert (tmp_path / "schedule.csv").read_text() == (run / "schedule.csv").read_text()
    for name in ("injection", "production", "convergence"):
        assert np.array_equal(imread(tmp_path / f"{name}.png"), imread(run / f"{name}.png"))


@pytest.mark.parametrize("algorithm", ["auto", "rdfoa", "cmaes"])
def test_budget_is_exact(tiny, algorithm):
    result = resopt.optimize(tiny, algorithm=algorithm, fast_model=False, budget=7)
    assert (result.simulations, result.stop_reason) == (7, "budget spent")


def test_result_is_never_worse_than_the_deck(tmp_path, tiny_npv):
    deck = write_deck(tmp_path, config=control_entry("P*", "liquid_rate", "max = 0.5"))
    result = resopt.optimize(deck, budget=4)
    assert result.best_npv == result.reactive_npv > result.base_npv == tiny_npv
    assert npv_of(run_flow(result.best_deck), metric_prices()) == pytest.approx(result.best_npv)
    result = resopt.optimize(deck, algorithm="de", budget=4, fast_model=False, out="no limits")
    assert result.best_npv == result.base_npv == tiny_npv
    assert npv_of(run_flow(result.best_deck), metric_prices()) == pytest.approx(tiny_npv, rel=1e-4)


def test_time_limit_delivers_the_best_so_far(tiny):
    result = resopt.optimize(
        tiny, algorithm="rdfoa", fast_model=False, budget=100_000, time_limit="1s"
    )
    assert result.stop_reason == "time limit"
    assert result.best_deck.exists()


def test_users_files_are_untouched(tmp_path):
    deck = write_deck(tmp_path / "model", config=TINY_CONFIG)
    before = contents(deck.parent)
    deck.parent.chmod(0o555)
    resopt.optimize(deck, budget=2)
    assert contents(deck.parent) == before


def test_a_folder_of_other_files_is_refused(tiny):
    with pytest.raises(resopt.InputError, match="is not a run's folder"):
        resopt.optimize(tiny, budget=2, out=tiny.parent)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["optimize", "NONE.DATA"], "NONE.DATA does not exist"),
        (["optimize", "FIELD.DATA", "--algorithm", "rdfao"], "Did you mean 'rdfoa'?"),
        (["optimize", "FIELD.DATA", "--budget", "0"], "whole number of 1 or more"),
        (["optimize", "FIELD.DATA", "--time-limit", "soon"], "Write 90s, 45m or 2h"),
        (["evaluate", "FIELD.toml"], "no RUNSPEC section"),
        (["report", "."], "has no store.sqlite"),
        (["example", "three-channel"], "Did you mean 'three_channel'?"),
        (["init", "FIELD.DATA"], "File exists"),
    ],
)
def test_bad_input_exits_2_with_a_message(tiny, arguments, message):
    process = cli(*arguments)
    assert (process.returncode, process.stdout) == (2, "")
    assert message in process.stderr
    assert "Traceback" not in process.stderr


@pytest.mark.quick
def test_example_keeps_an_edited_copy(tmp_path):
    write_deck(tmp_path, edited(TINY, "8*90", "4*90"), name="tiny.DATA")
    assert cli("example", "tiny").returncode == 2
    assert "4*90" in (tmp_path / "tiny.DATA").read_text()


@pytest.mark.quick
def test_help_imports_no_numerical_library():
    process = cli("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in process.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "matplotlib", "numba", "opm", "resdata"}


def test_bundled_permeability_comes_from_the_generator():
    command = [sys.executable, ROOT / "decks" / "three_channel_permeability.py", "1"]
    generated = subprocess.run(command, capture_output=True, text=True).stdout
    assert generated == (ROOT / "decks" / "three_channel_permx.inc").read_text()
