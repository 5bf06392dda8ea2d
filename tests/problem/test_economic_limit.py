"""The economic limit, the cost of abandonment and the daily cost of a well, against plain Flow."""

import json

import numpy as np
import pytest

import resopt
from resopt.report.tables.lifetime import break_even_oil_price, payback_day
from tests.support.gradients import cosine, differentiated
from tests.support.helpers import (
    TINY,
    TINY_CONFIG,
    edited,
    npv_of,
    record_of,
    run_flow,
    tiny_with,
    write_deck,
)
from tests.support.lifetimes import (
    TINY_PRICES,
    delivered_npv,
    discount,
    earned_by_step,
    economics,
    peak_of,
)

REPORTING = edited(TINY, "FOPR\n", "FOPR\nFOPT\nFWPT\nFWIT\n")
COSTLY = "economic_limit = true\nfixed_cost_per_day = 3000"


@pytest.fixture(scope="module")
def plain_tiny(tmp_path_factory):
    return run_flow(write_deck(tmp_path_factory.mktemp("plain"), REPORTING))


@pytest.mark.parametrize(("fixed", "abandonment"), [(0, 0), (3000, 0), (0, 4e7)])
def test_production_ends_when_the_discounted_cash_has_peaked(
    tmp_path, plain_tiny, fixed, abandonment
):
    lines = f"economic_limit = true\nfixed_cost_per_day = {fixed}\nabandonment_cost = {abandonment}"
    evaluation = resopt.evaluate(write_deck(tmp_path, config=economics(TINY_CONFIG, lines)))
    day, npv = peak_of(plain_tiny, TINY_PRICES, fixed, abandonment)
    assert (evaluation.cessation_day or 720, evaluation.npv) == (day, pytest.approx(npv))
    assert evaluation.time_series["day"].iloc[-1] == day
    assert (day < 450) != bool(abandonment)


@pytest.mark.quick
def test_each_well_costs_while_it_flows_and_abandonment_is_paid_on_the_last_day(tmp_path):
    shutting = "WELOPEN\n P1 SHUT /\n/\nTSTEP\n 90 /\nWELTARG\n I1 WRAT 0 /\n P2 LRAT 0 /\n/\n"
    deck = write_deck(tmp_path, tiny_with(f"TSTEP\n 90 /\n{shutting}TSTEP\n 90 /\n"))
    free = resopt.evaluate(deck)
    costs = {"well_cost_per_day": 100, "abandonment_cost": 5e5, "fixed_cost_per_day": 7}
    days = free.time_series["day"].to_numpy()
    wells = np.select([days[1:] <= 90, days[1:] <= 180], [3, 2], 0)
    expected = ((100 * wells + 7) * np.diff(days)) @ discount(days[1:]) + 5e5 * discount(180)
    assert free.npv - resopt.evaluate(deck, config={"economics": costs}).npv == pytest.approx(
        expected
    )


@pytest.mark.parametrize("fast_model", [True, False])
def test_the_delivered_deck_shuts_down_and_earns_what_was_reported(
    tmp_path, fast_model, brief_search
):
    config = economics(TINY_CONFIG, f"{COSTLY}\nabandonment_cost = 2e5")
    deck = write_deck(tmp_path, config=config)
    result = resopt.optimize(deck, budget=10, fast_model=fast_model, report=False)
    assert result.method == ("fast_model" if fast_model else "adjoint")
    assert json.loads((result.folder / "result.json").read_text())["cessation_day"] < 720
    plain = delivered_npv(result.best_deck, result.cessation_day, fixed=3000, abandonment=2e5)
    assert result.best_npv == pytest.approx(plain, rel=1e-6)
    assert result.best_npv > 1.02 * result.reactive_npv
    assert resopt.evaluate(deck, schedule=result.folder).npv == pytest.approx(result.best_npv)
    last_date = np.datetime64("2025-01-01") + int(result.cessation_day)
    *changes, last = result.actions.itertuples()
    assert all(change.date < last_date for change in changes)
    assert (last.date, last.well, last.control) == (last_date, "FIELD", "shut_down")
    assert not any("economic_limit" in warning for warning in result.warnings)


def test_a_plan_that_ends_in_a_loss_says_which_key_would_stop_it(tmp_path, brief_search):
    deck = write_deck(tmp_path, config=economics(TINY_CONFIG, "fixed_cost_per_day = 3000"))
    result = resopt.optimize(deck, budget=2, report=False)
    summary = run_flow(result.best_deck)
    peak = earned_by_step(summary, TINY_PRICES, 3000)[1].max()
    (warning,) = [warning for warning in result.warnings if "economic_limit = true" in warning]
    loss = float(warning.split()[3].replace(",", ""))
    assert (result.cessation_day, loss) == (None, pytest.approx(peak - result.best_npv, abs=2))


def test_a_field_that_never_pays_is_never_opened(tmp_path):
    config = economics(TINY_CONFIG, "economic_limit = true\nfixed_cost_per_day = 1e6")
    result = resopt.optimize(
        write_deck(tmp_path, config=config), budget=2, fast_model=False, report=False
    )
    assert (result.cessation_day, result.best_npv) == (0, 0)
    assert delivered_npv(result.best_deck, 0) == 0


@pytest.mark.parametrize(
    ("constraint", "day"),
    [('vector = "FOPR"\nmin = 1\nuntil = 2026-06-25', 540), ('vector = "FOPT"\nmin = 12500', 630)],
)
def test_a_minimum_keeps_the_field_going(tmp_path, constraint, day):
    config = economics(TINY_CONFIG, COSTLY) + f"[[constraints]]\n{constraint}\n"
    deck = write_deck(tmp_path, config=config)
    result = resopt.optimize(deck, budget=1, fast_model=False, report=False)
    assert (result.cessation_day, result.feasible) == (day, True)
    assert resopt.evaluate(deck).npv == pytest.approx(result.best_npv)


def test_the_gradient_counts_nothing_after_the_shut_down(tmp_path):
    deck = write_deck(tmp_path, config=economics(TINY_CONFIG, COSTLY).replace("= 360", "= 180"))
    with differentiated(deck) as field:
        point = np.where([v.well == "I1" for v in field.space.variables], 0.55, 0.5)
        linearization = field.gradient(point)

        def npv(output):
            return field.problem.appraise(0, point, output.vectors, {}, None).npv

        is_late = np.array([v.interval > 1 for v in field.space.variables])
        variables = np.flatnonzero(~is_late)
        differences = field.differences(point, variables, 0.01, npv)
    assert cosine(linearization.slopes[0, variables], differences) > 0.99
    assert not linearization.slopes[0, is_late].any()
    assert linearization.steering[is_late].any()
    assert not linearization.steering[~is_late].any()


def test_the_break_even_price_and_the_payback_follow_the_cash(tmp_path):
    drilling = '[drilling]\nwells = "P2"\ndays = 30\ncost = 1e6\n'
    config = TINY_CONFIG.replace("[schedule]", "[schedule]\nkeep_rates = true") + drilling
    result = resopt.optimize(write_deck(tmp_path, config=config), budget=1, fast_model=False)
    record, summary = record_of(result.folder), run_flow(result.best_deck)
    price = break_even_oil_price(record.setup.valuation, record.plan.flow)
    at_break_even = TINY_PRICES | {"FOPT": TINY_PRICES["FOPT"] * price / 80}
    capital = npv_of(summary, TINY_PRICES) - result.best_npv
    assert npv_of(summary, at_break_even) == pytest.approx(capital)
    days, earned = earned_by_step(summary, TINY_PRICES)
    rising = days < 360
    paid_back = np.interp(capital, earned[rising], days[rising])
    assert payback_day(record.plan.flow, None) == pytest.approx(paid_back, abs=0.01)
    page = (result.folder / "report.html").read_text()
    assert all(row in page for row in ("Last day of production", f"{price:.4g}"))
