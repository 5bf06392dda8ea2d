"""What Flow does with a deck once targets are written into it."""

import pytest

import resopt
from resopt.domain.schedule import Target
from tests.support.generated_decks import GeneratedDeck
from tests.support.helpers import (
    STB_PER_M3,
    TINY,
    WITH_GAS,
    at_reports,
    controls_of,
    edited,
    metric_prices,
    npv_of,
    rewritten,
    run_embedded_flow,
    run_flow,
    tiny_with,
    write_deck,
)

pytestmark = pytest.mark.quick

STEP = "TSTEP\n 30 /\n"


def flow_with(tmp_path, schedule, *targets, edits=()):
    deck = write_deck(tmp_path, edited(tiny_with(schedule), *edits))
    return run_flow(rewritten(deck, [Target(*target) for target in targets]))


@pytest.mark.parametrize(
    ("well", "control", "vector", "value"),
    [
        ("I1", "water_rate", "WWIR", 12),
        ("I1", "bhp", "WBHP", 205),
        ("P1", "liquid_rate", "WLPR", 12),
        ("P1", "oil_rate", "WOPR", 2),
        ("P1", "reservoir_rate", "WVPR", 12),
        ("P2", "bhp", "WBHP", 199),
    ],
)
def test_each_control_is_met(tmp_path, well, control, vector, value):
    schedule = "WELTARG\n 'P*' BHP 190 /\n/\n" + STEP
    summary = flow_with(tmp_path, schedule, (well, control, 0, 30, value), edits=WITH_GAS)
    assert at_reports(summary, f"{vector}:{well}") == [value]


def test_gas_rates_are_met(tmp_path):
    schedule = "WCONINJE\n I1 GAS OPEN RATE 9000 1* 400 /\n/\nTSTEP\n 100 100 /\n"
    targets = ("I1", "gas_rate", 0, 200, 5000), ("P1", "gas_rate", 100, 200, 50)
    summary = flow_with(tmp_path, schedule, *targets, edits=WITH_GAS)
    assert at_reports(summary, "WGIR:I1") == [5000, 5000]
    assert at_reports(summary, "WGPR:P1")[1] == 50


@pytest.mark.parametrize("control", ["liquid_rate", "oil_rate", "reservoir_rate"])
def test_zero_stops_the_flow_and_the_deck_returns_afterwards(tmp_path, control):
    targets = ("P1", control, 30, 60, 0), ("I1", "water_rate", 30, 60, 0)
    summary = flow_with(tmp_path, "TSTEP\n 3*30 /\n", *targets)
    assert at_reports(summary, "WLPR:P1") == [30, 0, 30]
    assert at_reports(summary, "WWIR:I1") == [60, 0, 60]


def test_later_records_do_not_undo_a_target_but_their_other_limits_hold(tmp_path):
    schedule = STEP + "WCONPROD\n 'P*' OPEN LRAT 3* 25 1* 100 /\n/\n" + STEP
    schedule += "WELTARG\n P1 LRAT 22 /\n/\nWCONINJE\n I1 WATER OPEN RATE 9 1* 400 /\n/\n" + STEP
    schedule += "WELTARG\n I1 BHP 150 /\n/\n" + STEP
    targets = ("P1", "liquid_rate", 0, 90, 10), ("I1", "water_rate", 0, 120, 40)
    summary = flow_with(tmp_path, schedule, *targets)
    assert at_reports(summary, "WLPR:P1") == [10, 10, 10, 22]
    assert at_reports(summary, "WLPR:P2")[:2] == [30, 25]
    assert at_reports(summary, "WWIR:I1")[:3] == [40, 40, 40]
    assert at_reports(summary, "WBHP:I1")[3] == 150


def test_an_injection_rate_that_the_deck_defaulted_takes_effect(tmp_path):
    schedule = (
        "WCONINJE\n I1 WATER OPEN BHP 2* 300 /\n/\nWELTARG\n I1 BHP 250 /\n/\nTSTEP\n 3*30 /\n"
    )
    summary = flow_with(tmp_path, schedule, ("I1", "water_rate", 30, 60, 20))
    assert at_reports(summary, "WWIR:I1")[1] == 20
    assert at_reports(summary, "WBHP:I1")[::2] == [250, 250]


def test_a_well_shut_by_welopen_stays_shut(tmp_path):
    schedule = STEP + "WELOPEN\n P1 SHUT /\n I1 SHUT /\n/\n" + STEP * 2
    schedule += "WELOPEN\n P1 OPEN /\n I1 OPEN /\n/\n" + STEP
    targets = [("P1", "liquid_rate", 0, 60, 10), ("P1", "liquid_rate", 60, 120, 5)]
    summary = flow_with(tmp_path, schedule, *targets, ("I1", "reservoir_rate", 0, 60, 20))
    assert at_reports(summary, "WLPR:P1") == [10, 0, 0, 5]
    assert at_reports(summary, "WWIR:I1")[1:] == [0, 0, 60]


@pytest.mark.parametrize("first_day", [0, 360])
def test_a_well_shut_by_wecon_stays_shut(tmp_path, first_day):
    schedule = "WECON\n P1 2* 0.6 2* WELL /\n P2 0.001 /\n/\nTSTEP\n 8*90 /\n"
    targets = [
        (well, "liquid_rate", day, day + 90, rate - day / 90)
        for well, rate in (("P1", 29), ("P2", 10))
        for day in range(first_day, 720, 90)
    ]
    summary = flow_with(tmp_path, schedule, *targets)
    rates = summary.numpy_vector("WLPR:P1")
    assert rates[0] == pytest.approx(30 if first_day else 29)
    assert not rates[summary.numpy_vector("TIME") > 359].any()
    assert at_reports(summary, "WLPR:P2")[4:] == [6, 5, 4, 3]


@pytest.mark.parametrize(
    "steps",
    [
        "TSTEP\n 31 2*29.5 /\n",
        "DATES\n 1 FEB 2025 /\n 2 'MAR' 2025 12:00:00 / noon\n 1 APR 2025 /\n/\n",
    ],
)
def test_a_boundary_inside_a_report_step_splits_it(tmp_path, steps):
    targets = ("P1", "liquid_rate", 10, 45, 5), ("P1", "liquid_rate", 45, 60.5, 7)
    summary = flow_with(tmp_path, steps, *targets)
    assert at_reports(summary, "TIME") == [10, 31, 45, 60.5, 90]
    assert at_reports(summary, "WLPR:P1") == [30, 5, 5, 7, 30]


def test_history_is_untouched_and_npv_counts_from_its_end(tmp_path):
    history = (
        "WCONHIST\n 'P*' OPEN LRAT 20 5 /\n/\nWCONINJH\n I1 WATER OPEN 50 /\n/\nTSTEP\n 4*90 /\n"
    )
    forecast = TINY[TINY.index("WCONINJE") : TINY.index("END\n")]
    deck = write_deck(tmp_path, tiny_with(history + forecast))
    result = resopt.optimize(deck, algorithm="rdfoa", fast_model=False, budget=12)
    own, best = run_flow(deck), run_flow(result.best_deck)
    assert result.best_npv > result.base_npv
    assert at_reports(best, "FOPR")[:4] == at_reports(own, "FOPR")[:4]
    assert npv_of(best, metric_prices(), start_day=360) == pytest.approx(result.best_npv, rel=1e-4)


@pytest.mark.parametrize("units", ["FIELD", "LAB"])
@pytest.mark.parametrize("run", [run_flow, run_embedded_flow])
def test_a_target_on_a_defaulted_item_is_in_deck_units(tmp_path, units, run):
    generated = GeneratedDeck(0, units)
    scaled = generated.in_deck_units
    generated.keywords = [
        f"WCONINJE\n I1 WATER OPEN RESV 1* {scaled('RESV', 90)} /\n/\n"
        f"WCONPROD\n 'P*' OPEN RESV 4* {scaled('RESV', 40)} /\n/\n"
    ]
    wanted = [
        (0, "P1", "liquid_rate", "WLPR", scaled("LRAT", 3)),
        (0, "P2", "oil_rate", "WOPR", scaled("ORAT", 4)),
        (0, "I1", "water_rate", "WWIR", scaled("WRAT", 8)),
        (30, "P2", "bhp", "WBHP", scaled("BHP", 199)),
        (30, "I1", "bhp", "WBHP", scaled("BHP", 225)),
    ]
    targets = [Target(well, control, day, day + 30, v) for day, well, control, _, v in wanted]
    deck = rewritten(write_deck(tmp_path, generated.text()), targets)
    summary = run(deck, deck.parent)
    for day, well, _, vector, value in wanted:
        assert at_reports(summary, f"{vector}:{well}")[day // 15 + 1] == pytest.approx(value, 1e-3)


@pytest.mark.parametrize(
    ("keywords", "words", "limit"),
    [
        ("WELTARG\n P1 ORAT 2 /\n/\n", "as 2 sm3/day, or 12.58 stb/day", 2 * STB_PER_M3),
        ("WELTARG\n I1 RESV 2 /\n/\n", "Flow ignores this WELTARG", None),
    ],
)
def test_a_weltarg_of_the_deck_that_flow_misreads_is_named(tmp_path, keywords, words, limit):
    text = edited(tiny_with(keywords + STEP), "METRIC", "FIELD")
    deck = controls_of(write_deck(tmp_path, text))[0]
    assert deck.wells["P1"].state_on(0).limit("oil_rate") == pytest.approx(limit)
    line = text.split("\n").index(keywords.split("\n")[1]) + 1
    assert f"FIELD.DATA, line {line}: " in deck.warnings[0] and words in deck.warnings[0]


def test_after_a_target_the_bhp_returns_to_fbhpdef_where_flow_knows_it(tmp_path):
    schedule = "FBHPDEF\n 140 /\nWCONPROD\n 'P*' OPEN LRAT 3* 70 /\n/\nTSTEP\n 4*30 /\n"
    path = write_deck(tmp_path, edited(tiny_with(schedule), *WITH_GAS))
    deck = rewritten(path, [Target("P1", "bhp", 0, 30, 141)])
    assert at_reports(run_embedded_flow(deck, deck.parent), "WBHP:P1") == [141, 140, 140, 140]
    assert "this Flow ignores FBHPDEF" in resopt.evaluate(path).warnings[0]


@pytest.mark.parametrize("later", ["WTMULT\n P1 LRAT 0.5 /", "WELTARG\n 'P*' LRAT 30 /"])
def test_the_decks_later_records_treat_a_well_under_wecon_as_they_did(tmp_path, later):
    schedule = f"WECON\n P1 2* 0.7 2* WELL /\n/\nTSTEP\n 5*90 /\n{later}\n/\nTSTEP\n 3*90 /\n"
    own = run_flow(write_deck(tmp_path, tiny_with(schedule), name="OWN.DATA"))
    ours = flow_with(tmp_path, schedule, ("P1", "liquid_rate", 90, 180, 29.999))
    for key in ("WLPR:P1", "WLPR:P2"):
        assert at_reports(ours, key) == pytest.approx(at_reports(own, key), abs=0.02)


def test_a_delivered_deck_with_udqs_can_be_optimized_again(tmp_path):
    schedule = "WECON\n P1 2* 0.99 2* WELL /\n/\nTSTEP\n 3*30 /\n"
    first = rewritten(
        write_deck(tmp_path, tiny_with(schedule)), [Target("P1", "liquid_rate", 30, 60, 9)]
    )
    variables = controls_of(first)[1].space.variables
    assert [p.high for v in variables if v.well == "P1" for p in v.pieces] == [30, 9, 30]
    second = rewritten(first, [Target("P1", "liquid_rate", 0, 30, 5)], tmp_path / "second")
    assert at_reports(run_flow(second), "WLPR:P1") == [5, 9, 30]
