"""Decks that start from a restart file."""

import pytest

import resopt
from tests.support.helpers import (
    TINY,
    at_reports,
    controls_of,
    edited,
    metric_prices,
    npv_of,
    run_flow,
    schedule_rows,
    write_deck,
)

FIRST = edited(TINY, "FOPR\n", "FOPT\nFWPT\nFWIT\n", "SCHEDULE\n", "SCHEDULE\nRPTRST\n BASIC=2 /\n")
RESTARTED = edited(
    TINY,
    "EQUIL\n 2000 200 2500 0 /",
    "RESTART\n 'old runs/FIRST' 3 /",
    "UNIFOUT",
    "UNIFOUT\nUNIFIN",
)
WELLS = TINY[TINY.index("WELSPECS") : TINY.index("TSTEP")]
FORMS = {
    "skipping": ("SCHEDULE\n", "SCHEDULE\nSKIPREST\n", "'RATE' 60", "'RATE' 75", "3* 30", "3* 44"),
    "restating": ("8*90", "5*90"),
    "bare": ("8*90", "5*90", WELLS, ""),
}


def run_first(folder, text=FIRST):
    return run_flow(write_deck(folder, text, name="FIRST.DATA"), folder / "old runs")


@pytest.mark.parametrize("form", FORMS)
def test_a_restart_runs_from_its_own_time_on_its_own_wells(tmp_path, form):
    whole = run_first(tmp_path)
    deck = write_deck(tmp_path, edited(RESTARTED, *FORMS[form]))
    result = resopt.optimize(deck, algorithm="rdfoa", fast_model=False, budget=6)
    pieces = [v.pieces[0] for v in controls_of(deck)[1].space.variables if v.interval == 0]
    assert [(piece.start_day, piece.high) for piece in pieces] == [(270, 60), (270, 30), (270, 30)]
    assert result.base_npv == pytest.approx(npv_of(whole, metric_prices(), start_day=270), rel=1e-5)
    assert schedule_rows(result.folder / "schedule.csv")[0]["start_day"] == 270
    delivered = run_flow(result.best_deck)
    oil_before = at_reports(whole, "FOPT")[2]
    assert at_reports(delivered, "FOPT")[-1] - oil_before == pytest.approx(
        result.volumes[0].best, rel=1e-4
    )


@pytest.mark.parametrize(
    ("form", "fast_model"), [("skipping", True), ("restating", False), ("bare", True)]
)
def test_wells_are_drilled_moved_and_converted_after_it(tmp_path, form, fast_model):
    whole = run_first(tmp_path)
    infill = "WELSPECS\n P3 H 1 5 1* OIL /\n/\nCOMPDAT\n P3 2* 1 1 OPEN 2* 0.2 /\n/\n"
    infill += "WCONPROD\n P3 OPEN LRAT 3* 30 1* 100 /\n/\nTSTEP\n 5*90"
    text = edited(RESTARTED, *FORMS[form], "FOPR\n", "FOPT\nFWPT\nFWIT\nWLPR\n/\nWWIR\n/\n")
    text = edited(text.replace("8*90", "3*90 /\nTSTEP\n 5*90"), "TSTEP\n 5*90", infill)
    config = {
        "economics": {"discount_rate": 0},
        "schedule": {"keep_rates": True, "interval_days": 270},
        "drilling": {"wells": ["P3"], "days": 90},
        "locations": [{"well": "P3", "i": [1, 2], "j": [5, 5]}],
        "conversions": [{"well": "P1", "water_rate": 30, "bhp": 400}],
    }
    result = resopt.optimize(write_deck(tmp_path, text), config=config, fast_model=fast_model)
    wells = {well.well: well for well in result.wells}
    delivered = run_flow(result.best_deck)
    days = delivered.numpy_vector("TIME")
    assert wells["P3"].open_day == 360
    assert list(delivered.numpy_vector("WLPR:P3") > 0) == list(days > 360)
    assert list(delivered.numpy_vector("WWIR:P1") > 0) == list(days > wells["P1"].conversion_day)
    assert result.best_npv > result.base_npv
    before = sum(price * at_reports(whole, key)[2] for key, price in metric_prices().items())
    assert result.best_npv == pytest.approx(npv_of(delivered, metric_prices(), 0) - before, 1e-5)


def test_the_files_lists_udqs_history_and_shut_wells_hold(tmp_path):
    more = "WELSPECS\n P3 H 1 5 1* OIL /\n P4 H 3 3 1* OIL /\n/\n"
    more += "COMPDAT\n 'P*' 2* 1 1 OPEN 2* 0.2 /\n/\n"
    more += "WCONPROD\n P3 SHUT ORAT 5 /\n P4 OPEN ORAT 0.1 /\n/\nWLIST\n '*L' NEW P2 P4 /\n/\n"
    more += (
        "UDQ\n ASSIGN FUQ 20 /\n/\nWELTARG\n P1 LRAT FUQ /\n/\nWCONINJH\n I1 WATER OPEN 50 /\n/\n"
    )
    run_first(tmp_path, edited(FIRST, "TSTEP", f"{more}TSTEP", " 5 1 2 5 /", " 5 1 3 5 6* 1 1 /"))
    later = "WCONPROD\n P2 OPEN LRAT 3* 9 /\n/\nWELTARG\n '*L' ORAT 7 /\n/\n"
    deck, controls = controls_of(write_deck(tmp_path, edited(RESTARTED, WELLS, later)))
    assert controls.left_out == {"I1": "on history control", "P1": "on a UDQ target", "P3": "shut"}
    assert deck.wells["P4"].state_on(270).limit("oil_rate") == 7
    assert deck.wells["P4"].head == (3, 3)


def test_a_restart_in_hours_begins_in_the_middle_of_a_day(tmp_path):
    run_first(tmp_path, edited(FIRST, "METRIC", "LAB"))
    deck = write_deck(tmp_path, edited(RESTARTED, "METRIC", "LAB", "8*90", "5*90"))
    result = resopt.optimize(deck, budget=3, report=False)
    rows = schedule_rows(result.folder / "schedule.csv")
    assert (rows[0]["start_day"], rows[-1]["end_day"], result.failed_simulations) == (11.25, 30, 0)
    assert result.volumes[2].base == pytest.approx(60 * 450, rel=1e-3)


def test_opms_remark_on_skiprest_stays_off_the_standard_output(tmp_path, capfd, tiny_npv):
    deck = write_deck(tmp_path, edited(TINY, "SCHEDULE\n", "SCHEDULE\nSKIPREST\n"))
    assert resopt.evaluate(deck).npv == tiny_npv
    assert capfd.readouterr().out == ""
