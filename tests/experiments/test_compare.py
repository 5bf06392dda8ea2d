import csv

import numpy as np
import pytest

import resopt
from resopt.cli import experiments
from resopt.deck.wells.well_heads import WellHead
from resopt.experiments import comparison_report as comparison
from resopt.experiments.comparing import load_comparison
from resopt.experiments.comparison_report import fluctuation
from resopt.optimizers import NAMES
from resopt.report.figures.drawing import as_png
from resopt.report.figures.maps import well_map
from resopt.runs.store import open_for_reading
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import (
    TINY,
    TINY_CONFIG,
    cli,
    cli_here,
    controls_of,
    edited,
    history,
    record_of,
    write_deck,
)


@pytest.mark.whole_life
def test_compare_reports_simulated_npvs(tiny, tmp_path):
    process = cli("compare", tiny, "--algorithms=rdfoa,pso", "--runs=2", "--budget=4", "--out=out")
    assert process.returncode == 0, process.stderr
    rows = list(csv.DictReader((tmp_path / "out/runs.csv").read_text().splitlines()))
    assert [(row["algorithm"], row["seed"]) for row in rows] == [
        (a, s) for a in ("rdfoa", "pso") for s in "01"
    ]
    assert all(int(row["simulations"]) <= 4 for row in rows)
    assert "on the fast model" in (tmp_path / "out/summary.md").read_text()
    assert len(list((tmp_path / "out").glob("*.png"))) == 4
    confirmed = resopt.evaluate(tiny, schedule=tmp_path / "out/pso/run2")
    assert confirmed.npv + confirmed.tail_npv == pytest.approx(float(rows[-1]["npv"]), rel=1e-6)
    delivered = tmp_path / "out/pso/run2/best/FIELD.DATA"
    as_it_is = resopt.evaluate(delivered, config=tiny.with_suffix(".toml"))
    assert as_it_is.npv == pytest.approx(confirmed.npv, rel=1e-6)
    with pytest.raises(resopt.InputError, match="belongs to `resopt compare`"):
        resopt.optimize(tiny, out="out")


def test_an_infeasible_run_has_no_npv_in_a_comparison(tmp_path):
    deck = write_deck(tmp_path, config='[[constraints]]\nvector = "FOPR"\nmin = 500')
    experiments.compare(deck, "rdfoa,pso", runs=1, budget=2, no_fast_model=True, out=tmp_path / "o")
    with open_for_reading(tmp_path / "o") as store:
        records, budget = load_comparison(store)
    summary = comparison.summary_markdown(records, budget)
    assert "2 evaluations on the simulator" in summary
    assert "pso found no feasible schedule in 1 of 1 run," in summary
    assert "| pso |  |  |  |" in summary
    assert comparison.convergence(records).axes


@pytest.mark.parametrize("name", NAMES)
def test_every_algorithm_works_in_optimize(tiny, name):
    result = resopt.optimize(tiny, algorithm=name, evaluations=1200, budget=2)
    assert result.stages[-1].name == name
    assert result.best_npv > result.base_npv


@pytest.mark.quick
def test_fluctuation_is_the_mean_change_over_the_range(tiny):
    space, point = controls_of(tiny)[1].space, np.array([0.1, 0.6, 0.2, 0.2, 1.0, 0.8])
    assert fluctuation(space, point, "injector") == pytest.approx(50)
    assert fluctuation(space, point, "producer") == pytest.approx(10)


@pytest.mark.renders
def test_the_map_shows_permeability_wells_and_gaps(tmp_path):
    text = edited(TINY, "25*0.2", "7*0.2 0 17*0.2").replace("'I1'", "'$I^$'")
    result = resopt.optimize(write_deck(tmp_path, text), budget=1, fast_model=False)
    record = record_of(result.folder)
    assert record.log_permeability[:2] == pytest.approx(
        np.array([[3] * 5, [2, 2, np.nan, 2, 2]]), nan_ok=True
    )
    assert record.setup.well_heads[:2] == (
        WellHead("$I^$", "injector", 1, 1),
        WellHead("P1", "producer", 5, 1),
    )
    assert as_png(well_map(record)).startswith(b"\x89PNG")


def test_the_runs_share_the_base_case_and_the_checks(tmp_path):
    deck = write_deck(tmp_path, config=TINY_CONFIG + faulty_simulator(tmp_path))
    cli_here("compare", deck, "--algorithms", "de,pso", "--runs", 2, "--budget", 60, "--out", "all")
    stored = sum(len(history(folder)) for folder in (tmp_path / "all").glob("*/run*"))
    assert runs_started(tmp_path) <= stored - 3 - 2 * 2


def test_the_warnings_of_every_run_are_shown(tmp_path, capsys):
    deck = write_deck(tmp_path, config=faulty_simulator(tmp_path, "$count = 4", "exit 1"))
    experiments.compare(deck, "de,pso", runs=1, budget=3, no_fast_model=True, out=tmp_path / "o")
    assert "Warning: pso run 1: 1 of 3 simulations failed" in capsys.readouterr().err
