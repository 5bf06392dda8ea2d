import re

import numpy as np
import pytest

import resopt
from tests.support.helpers import (
    BOTH_FLOWS,
    TINY,
    TINY_CONFIG,
    TINY_STEPS,
    edited,
    metric_prices,
    npv_of,
    record_of,
    run_flow,
    write_deck,
)

PRICES = metric_prices(80, 15, 10)
KEPT = edited(TINY_CONFIG, "interval_days = 360", "keep_rates = true\ninterval_days = 180")
LOCATION = '[[locations]]\nwell = "P1"\ni = [1, 5]\nj = [1, 5]\n'
CONVERSION = '[[conversions]]\nwell = "P1"\nwater_rate = 10\nbhp = 300\ncost = 1e5\n'
CELL = float(re.search(r"DX\w*\s+\d+\*(\d+)", TINY)[1])
TOTALS = edited(TINY, "FOPR\n", "FOPR\nFOPT\nFWPT\nFWIT\nWLPR\n/\nWWIR\n/\n")


def npv_at(folder, i, j, text=TOTALS):
    text = edited(text, "'P1' 'G' 5 1", f"'P1' 'G' {i} {j}")
    return npv_of(run_flow(write_deck(folder, text, name=f"AT{i}{j}.DATA")), PRICES)


@pytest.mark.parametrize("fast_model", [True, False])
def test_it_finds_the_place_that_enumeration_does(tmp_path, fast_model):
    config = KEPT + edited(LOCATION, "i = [1, 5]", "i = [4, 5]", "j = [1, 5]", "j = [1, 4]")
    result = resopt.optimize(write_deck(tmp_path, config=config), fast_model=fast_model)
    npvs = {(i, j): npv_at(tmp_path, i, j) for i in (4, 5) for j in range(1, 5)}
    (row,) = result.drilling.itertuples()
    assert (row.i, row.j) == max(npvs, key=npvs.get)
    assert result.best_npv == pytest.approx(max(npvs.values()), rel=1e-6)
    assert npv_of(run_flow(result.best_deck), PRICES) == pytest.approx(result.best_npv, rel=1e-6)


@pytest.mark.renders
@BOTH_FLOWS
def test_a_well_keeps_to_active_cells_and_its_distance(tmp_path, simulator):
    text = edited(TINY, "PORO\n", "ACTNUM\n 20*1 0 4*1 /\nPORO\n", "'P1' 'G' 5 1", "'P1' 'G' 5 4")
    config = KEPT + LOCATION + f"min_spacing = {3 * CELL}\n"
    result = resopt.optimize(write_deck(tmp_path, text, config), simulator=simulator, budget=3)
    record = record_of(result.folder)
    allowed = {
        (own.places[0].i, own.places[0].j) for own in record.setup.space.developments.every()
    }
    assert allowed == {(4, 1), (5, 1), (4, 2), (5, 2), (1, 4), (2, 4), (2, 5)}
    assert (result.wells[0].i, result.wells[0].j) in allowed
    assert not record.base.is_feasible


def test_connection_factors_follow_the_cells(tmp_path):
    own = "COMPDAT\n 'P1' 5 1 1 1 OPEN 1* 0.01 0.2 /\n/\nWPIMULT\n 'P1' 0.5 5 1 1 /\n/\nWCONINJE"
    config = KEPT + edited(LOCATION, "i = [1, 5]", "i = 2", "j = [1, 5]", "j = 4")
    result = resopt.optimize(write_deck(tmp_path, edited(TINY, "WCONINJE", own), config))
    by_hand = edited(TOTALS, "WCONINJE", "WPIMULT\n 'P1' 0.5 /\n/\nWCONINJE")
    assert result.best_npv == pytest.approx(npv_at(tmp_path, 2, 4, by_hand), rel=1e-6)
    assert result.base_npv == pytest.approx(npv_at(tmp_path, 5, 1, by_hand), rel=1e-6)
    assert any("cannot move with it" in warning for warning in result.warnings)


@pytest.mark.parametrize("options", [{}, {"fast_model": False}, {"simulator": "embedded"}])
def test_a_converted_well_injects_whatever_the_deck_says_later(tmp_path, options):
    """The injector is weak, and the deck goes on giving the producers their rates."""
    later = "TSTEP\n 7*90 /\nWCONPROD\n 'P*' OPEN LRAT 3* 25 1* 100 /\n/\nTSTEP\n 90 /\n"
    text = edited(TOTALS, TINY_STEPS, later, "'RATE' 60", "'RATE' 2")
    result = resopt.optimize(write_deck(tmp_path, text, KEPT + CONVERSION), **options)
    (well,), series = result.wells, result.time_series[1:]
    is_after = series["day"] > well.conversion_day
    assert np.allclose(series["WWIR:P1"], 10 * is_after, atol=0.01)
    assert not series["WOPR:P1"][is_after].any()
    assert result.actions[["well", "control", "to"]].to_numpy().tolist() == [
        ["P1", "water_rate", 10]
    ]
    if not options:
        cost = 1e5 / 1.08 ** (well.conversion_day / 365.25)
        assert result.best_npv == pytest.approx(
            npv_of(run_flow(result.best_deck), PRICES) - cost, 1e-6
        )


def test_a_conversion_that_does_not_pay_is_never_made(tmp_path):
    result = resopt.optimize(write_deck(tmp_path, config=KEPT + edited(CONVERSION, "1e5", "1e9")))
    assert result.wells[0].conversion_day is None
    assert result.best_npv == result.base_npv


@pytest.mark.renders
@pytest.mark.parametrize(
    "options", [{}, {"fast_model": False}, {"algorithm": "de", "fast_model": False}]
)
def test_all_decisions_go_together_with_the_rates(tmp_path, options, brief_search):
    drilling = '[drilling]\nwells = "P*"\ndays = 45\ncost = 1e5\n'
    deck = write_deck(tmp_path, config=TINY_CONFIG + drilling + LOCATION + CONVERSION)
    result = resopt.optimize(deck, budget=14, **options)
    days = [day for w in result.wells for day in (w.open_day, w.conversion_day) if day is not None]
    cost = sum(1e5 / 1.08 ** (day / 365.25) for day in days)
    assert result.best_npv == pytest.approx(npv_of(run_flow(result.best_deck), PRICES) - cost, 1e-6)
    assert result.best_npv > result.base_npv


DEVIATED = ("WCONINJE", "COMPDAT\n 'P1' 4 1 1 1 OPEN 2* 0.2 /\n/\nWCONINJE")
HORIZONTAL = ("WCONINJE", "COMPDAT\n 'P1' 5 1 1 1 OPEN 2* 0.2 3* X /\n/\nWCONINJE")
SEGMENTS = "WELSEGS\n 'P1' 2000 0 1* INC HF- /\n 2 2 1 1 10 10 0.2 0.0001 /\n/\n"
SEGMENTS += "COMPSEGS\n 'P1' /\n 5 1 1 1 0 10 /\n/\nWCONINJE"


@pytest.mark.parametrize(
    ("edits", "config", "message"),
    [
        (DEVIATED, LOCATION, "P1 is a deviated well. Deviated and multi-segment wells cannot be"),
        (HORIZONTAL, LOCATION, "P1 is a deviated well"),
        (
            ("WCONINJE", SEGMENTS, "WELLDIMS", "WSEGDIMS\n 1 5 2 /\nWELLDIMS"),
            LOCATION,
            "is a multi",
        ),
        ((), LOCATION.replace("j = [1, 5]", "j = [1, 6]"), "entry 1, j: the grid ends at 5"),
        ((), LOCATION.replace("i = [1, 5]", "i = [5, 1]"), "i runs backwards"),
        ((), LOCATION.replace("i = [1, 5]", "i = [1, 2, 3]"), "Write it as [3, 11]"),
        ((), LOCATION + "min_spacing = 1e5", "lower min_spacing"),
        ((), LOCATION + LOCATION, "P1 has two entries"),
        ((), LOCATION.replace("P1", "P*"), "matches several wells"),
        ((), "[schedule]\nstart = 2025-06-01\n" + LOCATION, "already drilled"),
        ((), CONVERSION.replace("P1", "I1"), "I1 is no producer"),
        ((), CONVERSION.replace("water_rate = 10\n", ""), "water_rate: this key is required"),
    ],
)
def test_what_cannot_be_moved_or_converted_is_refused(tmp_path, edits, config, message):
    with pytest.raises(resopt.InputError, match=r"FIELD\.toml") as error:
        resopt.optimize(write_deck(tmp_path, edited(TINY, *edits), config))
    assert message in str(error.value)
