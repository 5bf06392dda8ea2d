"""What Flow does with a deck once targets are written into it."""

import pytest

import resopt
from resopt.schedule import Target
from tests.helpers import (
    TINY,
    at_reports,
    edited,
    metric_prices,
    npv_of,
    rewritten,
    run_flow,
    schedule_file,
    tiny_with,
    write_deck,
)

STEP = "TSTEP\n 30 /\n"
WITH_GAS = (
    *("WATER\n", "WATER\nGAS\n", "2500 0 /", "2500 0 1000 0 /"),
    *("PVDO", "SGOF\n 0 0 1 0\n 0.8 1 0 0 /\nPVDG\n 50 0.02 0.01\n 500 0.002 0.02 /\nPVDO"),
    *("FOPR\n", "FOPR\nWGIR\n/\nWGPR\n/\nWOPR\n/\nWVPR\n/\n"),
)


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


@pytest.mark.parametrize("skips", [True, False])
def test_restart_runs_from_its_own_time(tmp_path, skips):
    first = edited(
        TINY, "FOPR\n", "FOPT\nFWPT\nFWIT\n", "SCHEDULE\n", "SCHEDULE\nRPTRST\n BASIC=2 /\n"
    )
    whole = run_flow(write_deck(tmp_path, first, name="FIRST.DATA"), tmp_path / "old runs")
    text = edited(TINY, "EQUIL\n 2000 200 2500 0 /", "RESTART\n 'old runs/FIRST' 3 /")
    text = edited(text, "UNIFOUT", "UNIFOUT\nUNIFIN")
    text = edited(text, *(("SCHEDULE\n", "SCHEDULE\nSKIPREST\n") if skips else ("8*90", "5*90")))
    result = resopt.optimize(
        write_deck(tmp_path, text), algorithm="rdfoa", fast_model=False, budget=6
    )
    assert result.base_npv == pytest.approx(npv_of(whole, metric_prices(), start_day=270), rel=0.05)
    assert schedule_file(result).read_text().splitlines()[1].startswith("I1,water_rate,270,")
    delivered = run_flow(result.best_deck)
    oil_before = at_reports(whole, "FOPT")[2]
    assert at_reports(delivered, "FOPT")[-1] - oil_before == pytest.approx(
        result.volumes[0].best, rel=1e-4
    )
