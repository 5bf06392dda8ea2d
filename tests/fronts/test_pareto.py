import numpy as np
import pandas as pd
import pytest

import resopt
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import (
    TINY_CONFIG,
    cli_here,
    metric_prices,
    npv_of,
    run_flow,
    write_deck,
)


@pytest.mark.renders
def test_a_front_has_a_confirmed_deck_for_each_point_and_resumes(tmp_path, brief_search):
    deck = write_deck(tmp_path, config=TINY_CONFIG + faulty_simulator(tmp_path))
    command = "pareto", deck, "--against", "fwit", "--points", 3, "--out", "front"
    cli_here(*command)
    front, started = pd.read_csv("front/front.csv"), runs_started(tmp_path)
    assert list(front) == ["npv", "value", "best_deck", "tail_npv"]
    assert len(front) == 3
    assert (np.diff(front[["npv", "value"]], axis=0) > 0).all()
    assert front["value"].min() < 0.4 * front["value"].max()
    for npv, value, best_deck, _ in front.to_numpy():
        summary = run_flow(tmp_path / "front" / best_deck)
        assert npv_of(summary, metric_prices(80, 15, 10)) == pytest.approx(npv, rel=1e-6)
        assert summary.numpy_vector("FWIT")[-1] == pytest.approx(value)
    assert resopt.load("front/point3").reused_simulations > resopt.load("front/point1").simulations
    (tmp_path / "front/front.png").unlink()
    cli_here("report", "front")
    assert (tmp_path / "front/front.png").read_bytes().startswith(b"\x89PNG")
    cli_here(*command)
    assert runs_started(tmp_path) == started
    with pytest.raises(resopt.InputError, match="--points was 3 and is now 4"):
        resopt.pareto(deck, against="FWIT", points=4, out="front")


def test_a_front_may_rise_in_the_total(tiny):
    front = resopt.pareto(
        tiny, against="FOPT", points=2, maximize=True, fast_model=False, budget=32
    )
    assert front["value"].iloc[1] > 1.05 * front["value"].iloc[0]
    assert front["npv"].is_monotonic_decreasing


def test_a_front_ends_where_the_constraints_do(tmp_path, brief_search):
    deck = write_deck(tmp_path, config=TINY_CONFIG + '[[constraints]]\nvector = "FWIR"\nmin = 20')
    front = resopt.pareto(deck, against="FWIT", points=2, budget=24)
    assert 20 * 720 * 0.999 < front["value"].min() < 0.95 * front["value"].max()
    assert len(front) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"against": "FWIR"}, "--against: FWIR does not add up"),
        ({"against": "water"}, "--against: 'WATER' is not a summary keyword"),
        ({"against": "WWIT:I*"}, "is a pattern"),
        ({"against": "FWIT", "points": 1}, "whole number of 2 or more"),
        ({"against": "FWIT", "budget": 5}, "Give 18 or more"),
    ],
)
@pytest.mark.quick
def test_bad_options_are_refused(tiny, options, message):
    with pytest.raises(resopt.InputError, match=message):
        resopt.pareto(tiny, **options)
