"""Only what stands above the simulator's error is advised, and the words say what was found."""

import re

import numpy as np
import pytest

import resopt
from resopt.report.tables.lifetime import payback_day
from resopt.search.checks.judging import gain_from_nothing
from resopt.search.checks.tidying import tidying_moves
from tests.support.faults import faulty_simulator, has_text
from tests.support.helpers import (
    TINY,
    TINY_CONFIG,
    TINY_STEPS,
    control_entry,
    controls_of,
    edited,
    npv_of,
    record_of,
    run_flow,
    shown,
    write_deck,
)
from tests.support.lifetimes import TINY_PRICES, earned_by_step, economics

pytestmark = pytest.mark.whole_life
CONFIG = economics(TINY_CONFIG, "tail_years = 0")
PRICES = CONFIG.partition("[schedule]")[0]
QUICKLY = {"fast_model": False, "report": False}
WITH_TOTALS = edited(TINY, "FOPR\n", "FOPR\nFOPT\nFWPT\nFWIT\nFPR\n")


def test_the_gain_is_checked_at_short_steps(tmp_path):
    text = edited(WITH_TOTALS, TINY_STEPS, "TSTEP\n 2*90 /\n")
    result = resopt.optimize(write_deck(tmp_path, text, CONFIG), budget=8, **QUICKLY)

    def npv(deck):
        for path in deck.parent.glob("FIELD*"):
            path.write_text(re.sub(r"TSTEP\s+(\d\*)?90(\.0)? /", split, path.read_text()))
        summary = run_flow(deck)
        assert np.diff(summary.numpy_vector("TIME")).max() <= 10
        return npv_of(summary, TINY_PRICES)

    def split(match):
        return f"TSTEP\n {9 * int((match[1] or '1')[0])}*10 /"

    plain = npv(result.best_deck) - npv(result.baseline_deck)
    assert result.gain_at_short_steps == pytest.approx(plain, rel=1e-4)
    assert result.gain_at_short_steps != pytest.approx(result.gain, rel=1e-3)


def test_a_gain_that_short_steps_do_not_bear_out_is_not_advised(tmp_path, capsys):
    """The fault takes most of the oil away from any new targets that are run at short steps."""
    text = edited(TINY, TINY_STEPS, "TSTEP\n 2*90 /\n")
    is_short_plan = f"{has_text('targets from')} -a {has_text('^ *10 /')}"
    fault = faulty_simulator(tmp_path, is_short_plan, "sed -i 's/25\\*0.2 /25*0.02 /' $2")
    result = resopt.optimize(write_deck(tmp_path, text, CONFIG + fault), budget=6, **QUICKLY)
    assert result.history["npv"].max() > 1.01 * result.baseline_npv
    assert (result.best_npv, result.gain) == (result.baseline_npv, 0)
    assert result.baseline in ("base", "reactive")
    assert "Change nothing" in shown(result, capsys)


def test_what_targets_gain_that_control_no_well_is_error(tmp_path):
    """The fault adds oil to any deck with targets, and these are far above what P1 can flow."""
    fault = faulty_simulator(
        tmp_path, has_text("targets from"), "sed -i 's/25\\*0.2 /25*0.21 /' $2"
    )
    text = edited(TINY, "30 1* 100", "500 1* 190", TINY_STEPS, "TSTEP\n 2*20 /\n")
    config = PRICES + control_entry("P1", "liquid_rate", "min = 400\nmax = 450") + fault
    result = resopt.optimize(write_deck(tmp_path, text, config), budget=4, **QUICKLY)
    excess = result.history["npv"].max() - result.base_npv
    assert gain_from_nothing(record_of(result.folder).candidates) == pytest.approx(excess)
    assert excess > result.gain == 0


def test_a_check_that_fails_is_reported_with_its_log(tmp_path):
    text = edited(TINY, TINY_STEPS, "TSTEP\n 2*90 /\n")
    fault = faulty_simulator(tmp_path, has_text("^ *10 /"), "exit 3")
    result = resopt.optimize(write_deck(tmp_path, text, CONFIG + fault), budget=6, **QUICKLY)
    assert result.gain_at_short_steps is None
    assert "could not be checked" in result.step_check
    assert "status 3" in next(result.folder.glob("failures/check_*.log")).read_text()


def test_a_trickle_and_a_reopening_are_offered_for_tidying(tmp_path):
    config = edited(CONFIG, "interval_days = 360", "interval_days = 180")
    space = controls_of(write_deck(tmp_path, config=config))[1].space
    point = np.array([0.5] * 4 + [0.5, 0.5, 0.5, 0.001] + [0.5, 0.5, 0, 0.2])
    tidy = point + np.sum(tidying_moves(space, point), axis=0)
    assert tidy[:8] == pytest.approx([0.5] * 7 + [0])
    assert tidy[8:] == pytest.approx([0.5, 0.5, 0.2, 0.2])


def test_a_new_well_pays_back_from_the_cash_that_it_adds(tmp_path):
    drilling = '[drilling]\nwells = "P2"\ndays = 0\ncost = 3e5\n'
    config = PRICES + "[schedule]\nkeep_rates = true\n" + drilling
    text = edited(WITH_TOTALS, TINY_STEPS, "TSTEP\n 12*30 /\n")
    result = resopt.optimize(write_deck(tmp_path, text, config), budget=1, fast_model=False)
    shut = edited(text, "TSTEP", "WELOPEN\n P2 SHUT /\n/\nTSTEP")
    without = run_flow(write_deck(tmp_path / "without", shut))
    (undrilled,) = (each for each in result.baselines if each.name == "undrilled")
    assert undrilled.npv == pytest.approx(npv_of(without, TINY_PRICES), rel=1e-3)
    days = np.arange(361)
    added = [
        np.interp(days, *earned_by_step(each, TINY_PRICES))
        for each in (run_flow(result.best_deck), without)
    ]
    paid_back = days[np.subtract(*added) < 3e5].max()
    record = record_of(result.folder)
    found = payback_day(record.plan.flow, record.without_investment.flow)
    assert found == pytest.approx(paid_back, abs=2)
    assert "is paid back on" in (result.folder / "report.html").read_text()


def test_an_action_gives_the_rate_of_a_well_that_is_not_at_its_target(tmp_path):
    text = edited(TINY, "30 1* 100", "500 1* 190", "FOPR\n", "FOPR\nWLPR\n/\n")
    deck = write_deck(tmp_path, text, PRICES + control_entry("P1", "liquid_rate", "max = 500"))
    own = resopt.evaluate(deck)
    choked = own.schedule.assign(value=np.where(own.schedule["start_day"] > 0, 5, 500))
    (action,) = resopt.evaluate(deck, schedule=choked).actions.to_dict("records")
    day = choked["start_day"].sort_values().iloc[1]
    summary = run_flow(deck)
    flowing = summary.numpy_vector("WLPR:P1")[summary.numpy_vector("TIME") == day].item()
    assert (action["from"], action["to"], action["rate_after"]) == (500, 5, 5)
    assert action["rate_before"] == pytest.approx(flowing, rel=1e-3)
    assert flowing < 100


def test_reactive_control_cuts_the_injection_that_shut_wells_no_longer_take(tmp_path):
    deck = write_deck(tmp_path, WITH_TOTALS, CONFIG)
    result = resopt.optimize(deck, budget=3, **QUICKLY)
    record = record_of(result.folder)
    own, reactive = record.base_vectors[0], record.comparison.reactive.vectors[0]
    assert reactive["FPR"].max() < 1.15 * own["FPR"].max()
    assert 0 < reactive["FWIR"][reactive["FOPR"] > 0][-1] < 40


def test_the_headline_names_a_baseline_that_failed(tmp_path, capsys):
    fault = faulty_simulator(tmp_path, has_text("^WECON"), "exit 3")
    result = resopt.optimize(write_deck(tmp_path, config=CONFIG + fault), budget=5, **QUICKLY)
    assert {each.name: each.state for each in result.baselines}["reactive"] == "failed"
    assert "Reactive control failed in the simulator" in shown(result, capsys)


def test_the_headline_says_when_no_baseline_is_feasible(tmp_path, capsys):
    config = CONFIG + '[[constraints]]\nvector = "FWIR"\nmax = 20\n'
    config += '[[constraints]]\nvector = "WLPR:P1"\nmax = 3\n'
    config += '[[constraints]]\nvector = "WLPR:P2"\nmin = 12\n'
    result = resopt.optimize(write_deck(tmp_path, config=config), budget=8, **QUICKLY)
    assert result.feasible
    assert result.baseline_npv == max(each.npv for each in result.baselines)
    assert "no baseline is feasible" in shown(result, capsys)


def test_a_plan_keeps_its_constraints_at_short_steps(tmp_path):
    config = CONFIG + '[[constraints]]\nvector = "FOPR"\nmax = 25\n'
    result = resopt.optimize(write_deck(tmp_path, config=config), budget=12, **QUICKLY)
    (status,) = result.constraints
    assert 20 < status.reached_at_short_steps <= 25 * 1.005
