import sqlite3
from contextlib import closing

import numpy as np
import pytest

import resopt
from resopt.search.black_box import on_model
from resopt.search.fast_model import model_search
from resopt.search.fast_model.correction import corrected
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import TINY, TINY_CONFIG, WITH_GAS, cli, edited, write_deck


def optimize(deck, **options):
    messages = []
    return resopt.optimize(deck, report=False, on_message=messages.append, **options), "\n".join(
        messages
    )


def test_auto_beats_a_flow_search_with_far_fewer_runs(tiny):
    result, messages = optimize(tiny)
    assert "The fast model is within" in messages
    assert [stage.name for stage in result.stages][:6] == [
        "base",
        "reactive",
        "check",
        "uniform",
        "explore",
        "refine",
    ]
    assert sum(stage.gain for stage in result.stages) == pytest.approx(
        result.best_npv - result.base_npv
    )
    assert result.simulations < 25
    assert (
        result.best_npv
        >= resopt.optimize(
            tiny, report=False, algorithm="stosag", fast_model=False, budget=50, out="slow"
        ).best_npv
    )
    assert resopt.evaluate(tiny, schedule=(result.folder / "schedule.csv")).npv == result.best_npv


@pytest.mark.parametrize("budget", [1, 2, 3, 6])
def test_auto_keeps_within_a_small_budget(tiny, budget, brief_search):
    result = resopt.optimize(tiny, report=False, budget=budget)
    assert result.simulations <= budget
    assert (result.best_npv > 2 * result.base_npv) == (budget > 1)


def test_the_embedded_flow_also_feeds_the_model(tiny, brief_search):
    assert "The fast model is within" in optimize(tiny, simulator="embedded", budget=6)[1]


def test_a_named_algorithm_gets_its_own_count_of_evaluations(tiny, monkeypatch):
    batches, npvs = [], model_search.ModelSearch.npvs
    monkeypatch.setattr(
        model_search.ModelSearch, "npvs", lambda w, p: batches.append(len(p)) or npvs(w, p)
    )
    result = resopt.optimize(tiny, report=False, algorithm="cmaes", evaluations=333)
    assert [stage.name for stage in result.stages] == ["base", "check", "cmaes"]
    assert sum(batches) == 333 + result.simulations - 1


def test_evaluations_need_a_named_algorithm(tiny):
    assert "Name a black-box --algorithm" in cli("optimize", tiny, "--evaluations", 5).stderr


@pytest.mark.parametrize(
    ("edits", "reason"),
    [
        (WITH_GAS, "the deck has a gas phase (GAS)"),
        (("TSTEP", "GCONPROD\n G ORAT 20 /\n/\nTSTEP"), "the deck has group control (GCONPROD)"),
        # Connections that close with time, which nothing but the check can notice.
        (("TSTEP\n 8*90", "TSTEP\n 10 /\nMULTX\n 25*0.0001 /\nTSTEP\n 8*90"), "off the simulator"),
    ],
)
def test_without_a_model_it_says_why_and_searches_on_flow(tmp_path, edits, reason):
    result, messages = optimize(write_deck(tmp_path, edited(TINY, *edits)), budget=12)
    [line] = [line for line in messages.splitlines() if line.startswith("No fast model")]
    assert reason in line
    assert result.method == "adjoint"


@pytest.mark.parametrize("options", [{}, {"algorithm": "rdfoa", "evaluations": 2000}])
def test_resuming_at_any_point_gives_the_unbroken_result(tmp_path, options, monkeypatch):
    monkeypatch.setattr(on_model, "SECONDS_BETWEEN_SAVES", 0.0)
    deck = write_deck(tmp_path, config=TINY_CONFIG + faulty_simulator(tmp_path))
    unbroken = resopt.optimize(deck, workers=2, out="unbroken", **options)
    reports = 0

    def interrupt(_):
        nonlocal reports
        reports += 1
        if reports in (1, 3, 9, 30, 47, 49, 52):
            raise KeyboardInterrupt

    result = None
    while result is None:
        try:
            result = resopt.optimize(
                deck, workers=1, out="broken", on_progress=interrupt, **options
            )
        except KeyboardInterrupt:
            continue
    assert reports > 30
    assert (result.best_npv, result.stages) == (unbroken.best_npv, unbroken.stages)
    assert runs_started(tmp_path) <= 2 * unbroken.simulations + 7
    with closing(sqlite3.connect("broken/store.sqlite")) as store:
        assert store.execute("SELECT count(*) FROM checkpoints").fetchone()[0] > 2


def test_correction_meets_the_simulator_and_has_the_right_gradient():
    rng = np.random.default_rng(0)
    points, errors = rng.random((5, 4)), rng.standard_normal(5)
    function = corrected(lambda x: (x @ x, 2 * x), points, errors)
    assert [function(p)[0] - p @ p for p in points] == pytest.approx(errors, abs=0.01)
    point = rng.random(4)
    slopes = [(function(point + n)[0] - function(point - n)[0]) / 2e-6 for n in 1e-6 * np.eye(4)]
    assert function(point)[1] == pytest.approx(slopes, rel=1e-5)
