"""The time that a run says is left."""

from dataclasses import replace

import pytest

import resopt
from resopt.runs.simulation import SHORTCUTS, Simulation
from resopt.search.expected_time import ExpectedTime
from resopt.search.request import RunLimits

BASE = Simulation(0, "base", None, 1.0, None, None, 300.0)


@pytest.mark.quick
def test_a_climb_takes_one_restart_after_another_and_then_its_whole_runs():
    expected = ExpectedTime(realizations=1)
    expected.add(BASE)
    limits = replace(RunLimits(10, None), confirmations=2, share_of_whole=0.3)
    assert expected.seconds_left(limits, workers=2) == pytest.approx(7 * 90 + 300)
    expected.add(replace(BASE, number=1, seconds=100.0, fidelity=SHORTCUTS))
    assert expected.seconds_left(limits, workers=2) == pytest.approx(6 * 100 + 300)
    assert expected.seconds_left(limits, workers=1) == pytest.approx(6 * 100 + 2 * 300)


@pytest.mark.quick
def test_a_long_search_on_the_fast_model_is_not_expected_to_spend_its_budget():
    expected = ExpectedTime(realizations=1)
    expected.restart_from(replace(BASE, number=number, model_npv=1.0) for number in range(12))
    limits = replace(RunLimits(300, None), uses_model=True)
    assert expected.seconds_left(limits, workers=1) == pytest.approx(2 * 300)


def test_there_is_an_estimate_from_the_base_case_on(tiny):
    seen = []
    resopt.optimize(tiny, algorithm="adjoint", budget=4, on_progress=seen.append, report=False)
    seconds = {progress.simulations: progress.seconds_left for progress in seen}
    assert seconds[1] > seconds[3] > seconds[4] == 0
