"""The reactive baseline, against decks with a WECON that is written by hand."""

import json

import pytest

import resopt
from resopt.cli.terminal import show_result
from resopt.domain.shut_in_limits import by_kind
from resopt.runs.store import open_for_reading
from tests.support.helpers import (
    BOTH_FLOWS,
    TINY,
    TINY_CONFIG,
    TINY_STEPS,
    edited,
    history,
    metric_prices,
    record_of,
    run_flow,
    shown,
    write_deck,
    write_realizations,
)
from tests.support.layered_field import ALL_WELLS, PLAIN_FLOWS, keyword, layered, steps
from tests.support.lifetimes import TINY_BREAK_EVEN, TINY_PRICES, delivered_npv, economics, peak_of
from tests.support.typed_schedules import read

GAS_RATES = {"METRIC": 5000, "FIELD": 1}
FOR_GAS = {
    "METRIC": (),
    "FIELD": ("METRIC", "FIELD", "50 0.02 0.01", "50 20 0.01", "500 0.002", "500 2"),
}
QUICKLY = {"fast_model": False, "report": False}
NARROW = TINY_CONFIG.replace("min = 0\nmax = 80", "min = 55\nmax = 60")
NARROW = NARROW.replace("min = 0\nmax = 50", "min = 28\nmax = 30")
"""No rates within these ranges earn as much as shutting the wells in time."""


def by_hand(run, text, records):
    """Give plain Flow's best NPV with these records, and the run's limit on the injector."""
    for limits in by_kind(record_of(run).setup.space.shut_in_limits)[1]:
        records += keyword("WELTARG", f"I1 BHP {limits.highest_bhp}") + keyword("WTEST", "I1 90 P")
    text = edited(text, "TSTEP", f"{records}TSTEP", "FOPR\n", "FOPR\nFOPT\nFWPT\nFWIT\n")
    return peak_of(run_flow(write_deck(run.parent / "by hand", text)), TINY_PRICES)[1]


def wecon(water_cut=TINY_BREAK_EVEN, workover="WELL"):
    return keyword("WECON", f"'P*' 2* {water_cut} 2* {workover}")


@pytest.mark.quick
def test_the_gain_is_over_the_best_baseline(tmp_path, capsys):
    deck = write_deck(tmp_path, config=NARROW)
    result = resopt.optimize(deck, budget=4, fast_model=False)
    assert result.reactive_npv == pytest.approx(by_hand(result.folder, TINY, wecon()), rel=1e-6)
    assert result.reactive_npv > 2 * result.base_npv
    stored = json.loads((result.folder / "result.json").read_text())
    assert (stored["baseline"], stored["baseline_npv"]) == ("reactive", result.reactive_npv)
    assert result.best_npv == result.reactive_npv
    assert result.best_npv == pytest.approx(delivered_npv(result.best_deck, result.cessation_day))
    said = shown(result, capsys)
    assert "(+0.0%) over the best baseline, which is reactive control" in said
    assert "Change nothing in the deck's rates" in said
    assert "P1, P2: shut at a water cut above 76.2%" in said
    assert "over reactive control" in (result.folder / "report.html").read_text()


def test_a_reactive_plan_is_valued_resumed_and_built_on(tmp_path):
    deck = write_deck(tmp_path, config=NARROW)
    result = resopt.optimize(deck, budget=3, **QUICKLY)
    evaluation = resopt.evaluate(deck, schedule=result.folder)
    assert evaluation.npv == pytest.approx(result.best_npv)
    assert evaluation.cessation_day == result.cessation_day == 540
    before = history(result.folder)
    assert resopt.optimize(deck, budget=3, **QUICKLY) == result
    assert history(result.folder) == before
    again = resopt.optimize(deck, budget=1, start=result.folder, out="again", **QUICKLY)
    assert (again.reused_simulations, again.reactive_npv) == (3, result.reactive_npv)
    deck.with_suffix(".toml").write_text(NARROW.replace("oil_price = 80", "oil_price = 40"))
    cheaper = resopt.optimize(deck, budget=3, start=result.folder, out="cheaper", **QUICKLY)
    assert cheaper.reused_simulations == 2
    assert record_of(cheaper.folder).shut_in_limits[0] == "P1, P2: shut at a water cut above 61.5%"


def test_it_costs_no_run_where_nothing_would_be_shut(tmp_path):
    deck = write_deck(tmp_path, edited(TINY, TINY_STEPS, "TSTEP\n 2*20 /\n"))
    result = resopt.optimize(deck, budget=4, **QUICKLY)
    assert result.reactive_npv == result.base_npv
    assert "reactive" not in [stage.name for stage in result.stages]


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        (wecon(0.95), wecon()),
        (wecon(0.5), wecon(0.5)),
        (wecon(0.5, "NONE"), wecon()),
        (wecon(0.5, "'+CON'"), wecon()),
    ],
    ids=["looser", "tighter", "without a workover", "with one that Flow ignores"],
)
def test_the_tighter_of_the_decks_limit_and_ours_holds(tmp_path, theirs, expected):
    text = edited(TINY, TINY_STEPS, f"{theirs}TSTEP\n 90 /\n{theirs}TSTEP\n 7*90 /\n")
    result = resopt.optimize(write_deck(tmp_path, text, NARROW), budget=3, **QUICKLY)
    assert result.reactive_npv == pytest.approx(by_hand(result.folder, TINY, expected), rel=1e-6)


def test_a_well_pays_for_its_downtime_and_its_rate_is_not_its_potential(tmp_path):
    theirs = keyword("WEFAC", "'P*' 0.5") + keyword("WECON", "'P*' 0.1 7* POTN")
    config = economics(NARROW, "well_cost_per_day = 1000")
    deck = write_deck(tmp_path, edited(TINY, "TSTEP", f"{theirs}TSTEP"), config)
    result = resopt.optimize(deck, budget=3, **QUICKLY)
    record = record_of(result.folder)
    least = 2 * 1000 / TINY_PRICES["FOPT"]
    assert record.setup.space.shut_in_limits[0].least_oil_rate == pytest.approx(least, rel=1e-3)
    assert result.baseline == "reactive"
    schedule = next(result.baseline_deck.parent.glob("*.INC")).read_text()
    assert (schedule.count("WECON"), schedule.count("POTN")) == (2, 1)


def test_the_limits_follow_the_prices_and_the_cost_of_a_well(tmp_path):
    config = economics(NARROW, "well_cost_per_day = 1000")
    config += "[[economics.changes]]\ndate = 2025-03-01\noil_price = 50\n"
    result = resopt.optimize(write_deck(tmp_path, config=config), budget=3, **QUICKLY)
    first, second, *_ = record_of(result.folder).setup.space.shut_in_limits
    per_m3 = metric_prices(1)["FOPT"]
    for limits, day, oil in ((first, 0, 80), (second, 90, 50)):
        assert limits.start_day == day
        assert limits.least_oil_rate == pytest.approx(1000 / (oil * per_m3), rel=1e-3)
        margin = oil * (1 - limits.water_cut) - 25 * limits.water_cut
        assert margin * 30 * per_m3 == pytest.approx(1000, rel=2e-3)


@BOTH_FLOWS
def test_both_flows_shut_the_wells_and_then_the_field(tmp_path, simulator):
    deck = layered(tmp_path, ALL_WELLS + steps(24))
    prices = {"water_production_cost": 40, "water_injection_cost": 10, "gas_price": 0}
    narrow = [{"wells": "I1", "control": "water_rate", "min": 54, "max": 55}]
    config = {"economics": prices, "controls": narrow}
    result = resopt.optimize(deck, config=config, budget=3, simulator=simulator, **QUICKLY)
    assert result.shut_in_limits
    terms = {"prices": metric_prices(80, 40, 10), "run": PLAIN_FLOWS[simulator]}
    plain = delivered_npv(result.best_deck, result.cessation_day, **terms)
    assert result.best_npv == pytest.approx(plain, rel=1e-4)
    series = result.time_series
    assert ((series["WWPR:P1"] / (series["WWPR:P1"] + series["WOPR:P1"])) > 80 / 130).sum() == 1


@BOTH_FLOWS
@pytest.mark.parametrize("units", ["METRIC", "FIELD"])
def test_a_producer_is_shut_at_its_break_even_gor(tmp_path, simulator, units):
    """The deck's numbers mean other things in FIELD units, but gas breaks through all the same."""
    wells = ALL_WELLS + keyword("WCONINJE", f"I1 GAS OPEN RATE {GAS_RATES[units]} 1* 380")
    deck = layered(tmp_path, wells + steps(8), *FOR_GAS[units])
    ratio = {"METRIC": 50, "FIELD": 0.5}[units]
    price_units = {"liquid_unit": "sm3", "gas_unit": "sm3"} if units == "METRIC" else {}
    config = {"economics": {"gas_price": -80 / ratio, "gas_injection_cost": 0, **price_units}}
    result = resopt.optimize(deck, config=config, budget=3, simulator=simulator, **QUICKLY)
    record = record_of(result.folder)
    of_producers, _ = by_kind(record.setup.space.shut_in_limits)
    assert {limits.gas_oil_ratio for limits in of_producers} == {ratio}
    with open_for_reading(result.folder) as store:
        vectors = store.vectors(record.comparison.reactive.candidate.number)
    assert (vectors["WGPR:P1"] > ratio * vectors["WOPR:P1"]).sum() == 1
    assert not vectors["WOPR:P1"][-1]


def test_a_deck_that_opens_its_wells_again_draws_a_warning(tmp_path):
    reopening = "WCONPROD\n 'P*' 'OPEN' 'LRAT' 3* 30 1* 100 /\n/\nTSTEP\n 20 /\n"
    deck = write_deck(tmp_path, edited(TINY, TINY_STEPS, reopening * 14), NARROW)
    result = resopt.optimize(deck, budget=3, **QUICKLY)
    assert any("beyond their shut-in limits: P1" in warning for warning in result.warnings)


def test_a_baseline_that_breaks_a_constraint_is_not_the_one_to_beat(tmp_path, capsys):
    config = NARROW + '[[constraints]]\nvector = "FLPR"\nmin = 50\n'
    result = resopt.optimize(write_deck(tmp_path, config=config), budget=4, **QUICKLY)
    assert result.feasible
    assert result.baseline != "reactive"
    assert (result.cessation_day, result.shut_in_limits) == (None, ())
    show_result(result)
    assert "Reactive control breaks a constraint, so it does not count" in capsys.readouterr().out


def test_each_realization_closes_its_wells_in_its_own_time(tmp_path):
    decks = write_realizations(tmp_path, 5, NARROW)[::2]
    result = resopt.optimize(decks, hold_out=["R5"], budget=14, **QUICKLY)
    assert result.shut_in_limits
    assert result.simulations <= 14
    assert result.best_npv >= result.reactive_npv
    for deck, realization in zip(decks, result.realizations, strict=True):
        reactive = by_hand(result.folder, deck.read_text(), wecon())
        assert realization.reactive_npv == pytest.approx(reactive, rel=1e-6)
        plain = delivered_npv(realization.best_deck, realization.cessation_day)
        assert realization.best_npv == pytest.approx(plain, rel=1e-6)
    assert len({realization.cessation_day for realization in result.realizations}) > 1


def test_the_schedule_of_a_reactive_plan_says_so_wherever_it_is_copied(tmp_path):
    deck = write_deck(tmp_path, config=NARROW)
    result = resopt.optimize(deck, budget=3, **QUICKLY)
    copy = write_deck(tmp_path, (result.folder / "schedule.csv").read_text(), name="copy.csv")
    evaluation = resopt.evaluate(deck, schedule=copy)
    assert evaluation.npv == pytest.approx(by_hand(result.folder, TINY, wecon()), rel=1e-6)
    assert evaluation.schedule["reactive"].all()
    without = result.schedule.assign(reactive=False)
    assert resopt.evaluate(deck, schedule=without).npv == pytest.approx(result.base_npv)
    started = resopt.optimize(deck, start=copy, budget=2, out="started", **QUICKLY)
    assert started.best_npv == result.best_npv
    other = resopt.optimize(deck, start=copy, algorithm="de", budget=2, out="other", **QUICKLY)
    assert any("only the algorithm auto" in warning for warning in other.warnings)


@pytest.mark.parametrize(
    ("cells", "words"), [(("yes", "no"), "line 3.*contradicts"), (("", "y?"), "line 3.*neither")]
)
@pytest.mark.quick
def test_a_column_reactive_that_is_unclear_is_refused(cells, words):
    rows = (f"{well},LRAT,0,30,{cell}\n" for well, cell in zip(("P1", "P2"), cells, strict=True))
    with pytest.raises(resopt.InputError, match=words):
        read("well,control,day,value,reactive\n" + "".join(rows))


def test_a_search_that_stays_behind_reactive_control_goes_on_from_that(tmp_path):
    result = resopt.optimize(write_deck(tmp_path, config=NARROW), budget=14, **QUICKLY)
    assert result.best_npv > 1.001 * result.reactive_npv
    assert result.best_npv == pytest.approx(delivered_npv(result.best_deck, result.cessation_day))


def test_fixed_costs_after_a_reactive_shut_down_draw_the_warning_of_a_loss(tmp_path):
    deck = write_deck(tmp_path, config=economics(NARROW, "fixed_cost_per_day = 1000"))
    result = resopt.optimize(deck, budget=3, **QUICKLY)
    assert result.cessation_day == 540
    assert "economic_limit = true" in result.warnings[-1]
