"""A run of each released store format must open in every later release."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import resopt
from resopt.common.bundled import copy_example
from resopt.report.folder import write_report
from resopt.runs.simulation import SET_ASIDE
from resopt.runs.store import FORMAT_VERSION, open_for_reading
from resopt.search.task.checkpoints import Checkpoints
from tests.support.helpers import (
    ROOT,
    history,
    metric_prices,
    npv_of,
    record_of,
    run_flow,
    schedule_rows,
)


@pytest.mark.renders
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.quick
def test_a_stored_run_opens_whole(tmp_path, version):
    stored = ROOT / "tests" / "data" / "stored_runs" / f"format{version}"
    shutil.copy(stored / "store.sqlite", tmp_path)
    assert len(write_report(tmp_path)) >= 7
    assert (tmp_path / "store.sqlite").read_bytes() == (stored / "store.sqlite").read_bytes()
    assert (tmp_path / "schedule.csv").read_text() == (stored / "schedule.csv").read_text()
    *_, last = csv.DictReader((tmp_path / "cash_flow.csv").read_text().splitlines())
    best_npv = json.loads((stored / "result.json").read_text())["best_npv"]
    assert float(last["cumulative_discounted_cash"]) == pytest.approx(best_npv)
    result = resopt.load(tmp_path)
    assert result.history.query("delivered")["npv"].tolist() == [result.best_npv] == [best_npv]
    assert result.history["best_npv"].iloc[-1] == best_npv
    assert result.tail_npv or result.history["best_npv"].max() == best_npv
    assert result.tail_npv == json.loads((stored / "result.json").read_text()).get("tail_npv", 0)
    assert len(result.schedule) == len(schedule_rows(stored / "schedule.csv"))


@pytest.mark.whole_life
def test_a_run_that_was_stored_without_a_tail_goes_on_without_one():
    before, result = resume_unfinished("short_forecast", fast_model=False)
    assert history(result.folder)[:5] == before
    assert (result.tail_npv, result.gain) == (0, result.best_npv - result.baseline_npv)


def test_a_stopped_run_of_format_1_resumes_to_its_own_result(tmp_path):
    stored, deck = (
        ROOT / "tests" / "data" / "stored_runs" / "format1",
        copy_example("tiny", tmp_path),
    )
    (tmp_path / "run").mkdir()
    expected = json.loads((stored / "result.json").read_text())
    with closing(sqlite3.connect(shutil.copy(stored / "store.sqlite", "run"))) as store:
        before = store.execute("SELECT number, point, npv FROM simulations ORDER BY 1").fetchall()
        store.executescript("DELETE FROM simulations WHERE number > 9")
    result = resopt.optimize(deck, budget=12, out="run")
    assert history(result.folder)[:10] == before[:10]
    assert result.simulations == expected["simulations"]
    assert result.best_npv == pytest.approx(expected["best_npv"])


def resume_unfinished(name, **options):
    """A folder that the release of format 2 left after five simulations of a budget of nine."""
    stored = ROOT / "tests" / "data" / "stored_runs" / "unfinished" / name
    deck = copy_example("tiny", Path())
    shutil.copy(stored / "tiny.toml", "own.toml")
    Path("run").mkdir()
    shutil.copy(stored / "store.sqlite", "run")
    before = history(Path("run"))
    results = [
        resopt.optimize(deck, config="own.toml", budget=9, out="run", **options) for _ in "12"
    ]
    assert results[0] == results[1]
    assert {row[1:] for row in before} <= {row[1:] for row in history(Path("run"))}
    start_day = record_of(Path("run")).setup.valuation.start_day
    delivered = npv_of(run_flow(results[0].best_deck), metric_prices(), start_day=start_day)
    assert delivered == pytest.approx(results[0].best_npv, rel=1e-6)
    return before, results[0]


@pytest.mark.parametrize("search_changed", [False, True])
def test_an_unfinished_run_goes_on_with_its_own_variables(monkeypatch, search_changed):
    if search_changed:
        monkeypatch.setattr(Checkpoints, "rng", lambda self, stage: np.random.default_rng(7))
    before, result = resume_unfinished("short_forecast", fast_model=False)
    assert history(result.folder)[:5] == before
    assert result.simulations == 9
    assert result.best_npv >= max(npv for _, _, npv in before)
    assert len(schedule_rows(result.folder / "schedule.csv")) == 3


def test_a_gain_that_an_earlier_release_got_from_split_steps_is_measured_again():
    before, result = resume_unfinished("split_steps", fast_model=False)
    assert max(npv for _, _, npv in before) > 1.005 * before[0][2]
    assert result.best_npv == pytest.approx(result.base_npv, rel=1e-4)
    assert result.simulations == 9 + 2
    assert any("An earlier release" in warning for warning in result.warnings)


@pytest.mark.parametrize(("name", "reused"), [("short_forecast", 5), ("split_steps", 0)])
def test_a_folder_of_an_earlier_release_can_be_the_start(name, reused):
    stored = ROOT / "tests" / "data" / "stored_runs" / "unfinished" / name
    deck, before = copy_example("tiny", Path()), (stored / "store.sqlite").read_bytes()
    options = {"config": stored / "tiny.toml", "fast_model": False, "budget": 3}
    assert resopt.optimize(deck, start=stored, **options).reused_simulations == reused
    assert (stored / "store.sqlite").read_bytes() == before


@pytest.fixture
def grouped():
    """The deck of an unfinished run, whose release gave its two producers no variables."""
    shutil.copytree(ROOT / "tests" / "data" / "stored_runs" / "unfinished" / "grouped", "run")
    return Path("run", "GROUPED.DATA").rename("GROUPED.DATA")


def wells_of(result):
    return {variable.well for variable in record_of(result.folder).setup.space.variables}


def test_a_run_resumes_on_its_own_variables_when_the_deck_now_gives_more(grouped):
    before = history(Path("run"))
    result = resopt.optimize(grouped, budget=9, out="run")
    assert {row[1:] for row in before} <= {row[1:] for row in history(result.folder)}
    assert wells_of(result) == {"I1"}
    assert result.best_npv >= max(npv for _, _, npv in before) * (1 - 1e-5)
    assert any("P1, P2 (this folder was begun without" in warning for warning in result.warnings)
    assert resopt.optimize(grouped, budget=9, out="run") == result


def test_building_on_such_a_run_adds_the_new_variables(grouped):
    earlier_best = max(npv for _, _, npv in history(Path("run")))
    result = resopt.optimize(grouped, start="run", budget=2)
    assert wells_of(result) == {"I1", "P1", "P2"}
    assert result.best_npv == pytest.approx(earlier_best, rel=1e-4)


def folder_of_format_4(name):
    """Give the deck of a run in "run", whose release did not yet verify its edits."""
    shutil.copytree(ROOT / "tests" / "data" / "stored_runs" / "unfinished" / name, "run")
    Path("run", "FIELD.toml").rename("FIELD.toml")
    return Path("run", "FIELD.DATA").rename("FIELD.DATA")


@pytest.mark.parametrize("budget", [3, 6])
@pytest.mark.parametrize(("name", "is_right"), [("late_well", True), ("late_welpi", False)])
def test_developments_of_an_earlier_release_count_only_if_they_were_right(name, is_right, budget):
    deck, options = folder_of_format_4(name), {"fast_model": False, "budget": budget}
    before, today = history(Path("run")), resopt.evaluate(deck).npv
    assert (before[0][2] == pytest.approx(today)) == is_right
    built = resopt.optimize(deck, start="run", **options)
    assert (built.reused_simulations, built.base_npv) == (2 * is_right, pytest.approx(today))
    resumed = resopt.optimize(deck, out="run", **options)
    assert {row[1:] for row in before} <= {row[1:] for row in history(Path("run"))}
    assert resumed.base_npv == pytest.approx(today)
    assert resumed.simulations == (2 if is_right else 4)
    assert any("An earlier release" in warning for warning in resumed.warnings) != is_right


def test_a_run_keeps_the_start_that_its_release_took_for_the_end_of_history():
    deck, before = folder_of_format_4("shutdown"), history(Path("run"))
    result = resopt.optimize(deck, budget=5, fast_model=False, out="run")
    assert history(result.folder)[:3] == before
    assert result.schedule["start_day"].min() == 120
    assert any("history, which is 2025-06-30 (day 180)" in each for each in result.warnings)
    built = resopt.optimize(deck, budget=3, fast_model=False, start="run")
    assert (built.schedule["start_day"].min(), built.reused_simulations) == (180, 0)


@pytest.mark.quick
def test_the_negative_numbers_of_format_6_become_fidelities(tmp_path):
    stored = ROOT / "tests" / "data" / "stored_runs" / "format6" / "store.sqlite"
    with closing(sqlite3.connect(shutil.copy(stored, tmp_path))) as store, store:
        store.execute("CREATE TEMP TABLE base AS SELECT * FROM simulations WHERE number = 0")
        for number in (-1, -2, -3):
            store.execute("UPDATE base SET number = ?", (number,))
            store.execute("INSERT OR REPLACE INTO simulations SELECT * FROM base")
        before = dict(store.execute("SELECT number, npv FROM simulations"))
    with open_for_reading(tmp_path) as store:
        after = {(each.number, each.fidelity): each.npv for each in store.simulations()}
    confirmed = [-10 - number for number in before if number < -10]
    assert confirmed
    assert len(after) == len(before)
    for number in (0, *confirmed):
        assert after[number, "shortcuts"] == before[-10 - number]
        assert after[number, "whole"] == before[number]
    assert {(0, fidelity) for fidelity in SET_ASIDE} <= after.keys()
