"""Flow stops checking a well's limits after three switches in a step. No schedule is lost to it."""

import numpy as np
import pytest

import resopt
from resopt.problem.audit.reading import Reading
from resopt.simulators.programs import MORE_SWITCHES
from tests.support.helpers import metric_prices, npv_of, record_of, run_flow
from tests.support.layered_field import injecting, keyword, layered, well

PRODUCERS = {"P1": (5, 1), "P2": (5, 5), "P3": (1, 5), "P4": (3, 3), "P5": (2, 4)}
STEPS, STEP_DAYS = 8, 90
SWITCHING, CALM = 6, 1
"""Seeds of schedules under which Flow does and does not run out of switches."""
CONFIG = {"economics": {"gas_price": 0, "oil_price": 0}, "schedule": {"interval_days": STEP_DAYS}}
"""With no price on oil, a choked schedule beats the deck's own."""
SEARCH = {"config": CONFIG, "algorithm": "de", "fast_model": False, "report": False}


@pytest.fixture
def deck(tmp_path):
    schedule = well("I1", 1, 1, "INJ") + "".join(well(n, *at) for n, at in PRODUCERS.items())
    schedule += injecting(rate=110, bhp=300) + keyword("GCONPROD", "G ORAT 45 2* 100 RATE")
    schedule += keyword("WCONPROD", "'P*' OPEN GRUP 3* 45 1* 150")
    schedule += f"TSTEP\n {STEPS}*{STEP_DAYS} /\n"
    return layered(tmp_path, schedule)


def random_rates(folder, seed):
    rng = np.random.default_rng(seed)
    rows = [
        f"{name},liquid_rate,{step * STEP_DAYS},{rng.integers(4, 45)}\n"
        for step in range(STEPS)
        for name in PRODUCERS
    ]
    (folder / "plan.csv").write_text("well,control,start_day,value\n" + "".join(rows))
    return folder / "plan.csv"


@pytest.mark.parametrize("seed", [SWITCHING, CALM])
def test_only_a_schedule_that_needs_more_switches_gets_them(deck, tmp_path, seed):
    warnings = resopt.evaluate(deck, schedule=random_rates(tmp_path, seed)).warnings
    assert [MORE_SWITCHES in each for each in warnings] == [True] * (seed == SWITCHING)


def test_the_users_own_limit_stands(deck, tmp_path):
    config = {"simulator": {"options": ["--maximum-number-of-well-switches=3"]}}
    plan = random_rates(tmp_path, SWITCHING)
    (warning,) = resopt.evaluate(deck, schedule=plan, config=config).warnings
    assert "against a target of" in warning


def test_a_search_keeps_such_a_schedule_and_its_deck_names_the_option(deck, tmp_path):
    result = resopt.optimize(deck, start=random_rates(tmp_path, SWITCHING), budget=6, **SEARCH)
    base, breached, repeated, *later = record_of(result.folder).simulations
    assert "against a target of" in breached.audit.breach
    assert np.array_equal(breached.point, repeated.point)
    assert (repeated.audit.breach, base.audit.has_more_switches) == (None, False)
    assert {each.audit.has_more_switches for each in (repeated, *later)} == {True}
    assert any(MORE_SWITCHES in each for each in result.warnings)
    assert MORE_SWITCHES in result.best_deck.read_text().splitlines()[0]
    summary = run_flow(result.best_deck, options=[MORE_SWITCHES])
    assert npv_of(summary, metric_prices(oil=0)) == pytest.approx(result.best_npv, rel=1e-4)


def test_a_search_keeps_to_the_switches_of_a_base_case_that_passes_a_limit(
    deck, tmp_path, monkeypatch
):
    monkeypatch.setattr(Reading, "passed_bhp_limits", lambda _: iter(["I1 passes its BHP limit"]))
    result = resopt.optimize(deck, start=random_rates(tmp_path, SWITCHING), budget=4, **SEARCH)
    _, start, *later = (each.audit for each in record_of(result.folder).simulations)
    assert start.needs_more_switches
    assert [each.has_more_switches for each in later] == [False, False]
