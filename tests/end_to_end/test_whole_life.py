"""Every figure counts what a schedule leaves behind, as plain Flow finds on a longer deck."""

import json
from pathlib import Path

import numpy as np
import pytest

import resopt
from resopt.common.bundled import copy_example
from resopt.search.adjoint import forecast_first
from tests.support.faults import faulty_simulator, has_text, runs_started
from tests.support.gradients import cosine, differentiated
from tests.support.helpers import (
    BOTH_FLOWS,
    TINY,
    TINY_CONFIG,
    TINY_STEPS,
    edited,
    history,
    metric_prices,
    record_of,
    shown,
    write_deck,
    write_realizations,
)
from tests.support.layered_field import ALL_WELLS, PLAIN_FLOWS, keyword, layered, steps
from tests.support.lifetimes import TINY_BREAK_EVEN, TINY_PRICES, economics
from tests.support.tails import TINY_CONTROLS, extended, forecast_and_tail

pytestmark = pytest.mark.whole_life
END_DAY = 120
YOUNG = edited(TINY, TINY_STEPS, "TSTEP\n 4*30 /\n", "FOPR\n", "FOPR\nFOPT\nFWPT\nFWIT\n")
"""The forecast ends while most of the oil is still to come."""
CONFIG = edited(TINY_CONFIG, "interval_days = 360", "interval_days = 60")
UNCHECKED = CONFIG + "[simulator]\nchecks = false\n"
STEPPING = 0.02
"""A well is shut a step later or earlier if the steps differ, which moves an NPV by this share."""


def by_hand(deck, run, shut=""):
    """The injector's limit is the one that the run settled on."""
    (bhp,) = {each.highest_bhp for each in record_of(run).setup.valuation.tail.limits} - {0}
    controls = edited(TINY_CONTROLS, "400", f"{bhp}") + keyword("WTEST", "I1 90 P") + shut
    longer = extended(deck, controls, TINY_BREAK_EVEN, step=30, years=3)
    return forecast_and_tail(longer, TINY_PRICES, END_DAY)


@BOTH_FLOWS
def test_a_tail_is_what_the_deck_earns_when_it_runs_on(tmp_path, simulator):
    """The injector's own limit is so low that reactive control leaves it as it is."""
    wells = ALL_WELLS + keyword("WCONINJE", "I1 WATER OPEN RATE 60 1* 205")
    deck = layered(tmp_path, wells + steps(4), "FOPR\n", "FOPR\nFOPT\nFWPT\nFWIT\n")
    evaluation = resopt.evaluate(deck, config={"economics": {"gas_price": 0}}, simulator=simulator)
    end_day = evaluation.time_series["day"].iloc[-1]
    longer = extended(deck, "", 80 / 90, step=30, years=6)
    npv, tail = forecast_and_tail(longer, metric_prices(), end_day, run=PLAIN_FLOWS[simulator])
    assert evaluation.npv == pytest.approx(npv, rel=1e-5)
    assert evaluation.tail_npv == pytest.approx(tail, abs=STEPPING * (npv + tail))
    assert tail > 0.2 * npv


@pytest.mark.parametrize(
    "options",
    [{}, {"fast_model": False}, {"fast_model": False, "algorithm": "de"}],
    ids=["fast model", "adjoint", "black box"],
)
def test_the_gain_is_of_the_whole_life(tmp_path, options, brief_search, capsys):
    result = resopt.optimize(write_deck(tmp_path, YOUNG, UNCHECKED), budget=10, **options)
    plan, baseline = (
        by_hand(result.best_deck, result.folder),
        by_hand(result.baseline_deck, result.folder),
    )
    assert (result.best_npv, result.baseline_npv) == pytest.approx((plan[0], baseline[0]), 1e-5)
    tails = result.tail_npv, result.baseline_tail_npv
    assert tails == pytest.approx((plan[1], baseline[1]), abs=STEPPING * sum(plan))
    assert result.gain == pytest.approx(result.best_npv - result.baseline_npv - np.diff(tails)[0])
    assert json.loads((result.folder / "result.json").read_text())["gain"] == result.gain
    assert "for the field's life" in shown(result, capsys)


def test_a_plan_for_the_forecast_alone_earns_less_over_the_fields_life(tmp_path, brief_search):
    deck = write_deck(tmp_path, YOUNG, UNCHECKED)
    lasting = resopt.optimize(deck, budget=8, report=False)
    ending = write_deck(tmp_path / "ending", YOUNG, economics(UNCHECKED, "tail_years = 0"))
    hasty = resopt.optimize(ending, budget=8, report=False, out="hasty")
    assert hasty.tail_npv == 0
    assert hasty.best_npv > lasting.best_npv
    assert sum(by_hand(hasty.best_deck, lasting.folder)) < sum(
        by_hand(lasting.best_deck, lasting.folder)
    )


def test_the_first_stages_best_gets_its_tail_although_reactive_control_leads(tiny, monkeypatch):
    monkeypatch.setattr(forecast_first, "LEAST_SHARE", 0.95)  # As where tails are costly.
    config = {"economics": {"water_production_cost": 15}, "simulator": {"checks": False}}
    result = resopt.optimize(tiny, config=config, budget=14, fast_model=False, report=False)
    npvs = result.history.set_index("stage")["npv"]
    assert npvs["reactive"] > result.base_npv
    assert npvs[["adjoint"]].iloc[0] == pytest.approx(npvs["forecast"].max(), rel=1e-3)


def test_the_gradient_counts_the_tail(tmp_path):
    """Oil is so dear that no well is shut, since the NPV jumps where one is."""
    config = edited(CONFIG, "oil_price = 80", "oil_price = 2000\ntail_years = 1")
    with differentiated(write_deck(tmp_path, YOUNG, config)) as field:
        point = field.choked(np.linspace(0.4, 0.1, field.space.dimension))
        slopes = field.gradient(point).slopes[0]
        differences = field.differences(point, range(len(point)), 0.04)
    assert cosine(slopes, differences) > 0.95
    assert np.linalg.norm(0.04 * slopes) == pytest.approx(np.linalg.norm(differences), rel=0.2)


def test_a_tail_that_cannot_be_run_is_not_passed_off(tmp_path, capsys):
    fails = faulty_simulator(tmp_path, has_text("RESOPT 1"), "echo Error: no; exit 1")
    deck = write_deck(tmp_path, YOUNG, CONFIG + fails + "checks = false\n")
    result = resopt.optimize(deck, budget=5, fast_model=False)
    assert result.tail_npv is None
    assert result.gain == pytest.approx(result.best_npv - result.baseline_npv)
    assert any("cannot be run on" in warning for warning in result.warnings)
    assert "in the forecast alone" in shown(result, capsys)
    assert "field's life" not in (result.folder / "report.html").read_text()


def test_a_finished_run_resumes_with_no_simulation(tmp_path):
    deck = write_deck(tmp_path, YOUNG, CONFIG + faulty_simulator(tmp_path))
    result = resopt.optimize(deck, budget=8, fast_model=False, report=False)
    before = history(result.folder), runs_started(tmp_path)
    assert result.checks
    assert resopt.optimize(deck, budget=8, fast_model=False, report=False) == result
    assert (history(result.folder), runs_started(tmp_path)) == before
    evaluation = resopt.evaluate(deck, schedule=result.folder)
    assert evaluation.tail_npv == pytest.approx(result.tail_npv, rel=1e-6)


def test_each_realization_has_its_own_tail(tmp_path, brief_search):
    decks = write_realizations(tmp_path, 3, UNCHECKED)
    for deck in decks:
        deck.write_text(edited(deck.read_text(), TINY_STEPS, "TSTEP\n 4*30 /\n"))
    result = resopt.optimize(decks, hold_out=["R3"], budget=14)
    for each in result.realizations:
        plain = by_hand(each.best_deck, result.folder)
        assert each.tail_npv == pytest.approx(plain[1], abs=STEPPING * sum(plain))
    assert result.tail_npv == pytest.approx(np.mean([r.tail_npv for r in result.realizations[:2]]))


def test_a_front_is_of_the_whole_life(tmp_path, brief_search):
    deck = write_deck(tmp_path, YOUNG, UNCHECKED)
    front = resopt.pareto(deck, against="FWIT", points=2)
    run = resopt.optimize(deck, budget=1, report=False).folder
    assert front["tail_npv"].all()
    for point in front.itertuples():
        plain = by_hand(Path("FIELD_pareto", point.best_deck), run)
        assert point.tail_npv == pytest.approx(plain[1], abs=STEPPING * sum(plain))


def test_an_opportunitys_gain_counts_its_tail(tmp_path):
    deck = write_deck(tmp_path, YOUNG, UNCHECKED)
    best = resopt.opportunities(deck, only=["shut_well"], budget=4).iloc[0]
    run = resopt.optimize(deck, budget=1, report=False).folder
    shut = keyword("WELOPEN", f"{best['well']} SHUT")
    changed = write_deck(tmp_path / "shut", edited(YOUNG, "TSTEP", f"{shut}TSTEP"))
    own = by_hand(deck, run)
    in_forecast, in_tail = np.subtract(by_hand(changed, run, shut), own)
    assert best["confirmed_gain"] - best["tail_gain"] == pytest.approx(in_forecast, rel=0.01)
    assert best["tail_gain"] == pytest.approx(in_tail, abs=STEPPING * sum(own))


def test_zones_are_chosen_with_their_tail(tmp_path, brief_search):
    result = resopt.optimize(copy_example("layered", tmp_path), budget=6)
    assert (result.zones["opening"] < 1).any()
    assert result.gain > 0
    assert record_of(result.folder).setup.valuation.tail
