"""However a deck spells its schedule, a development gives the NPV of the deck written by hand.

RESOPT_SEEDS=40 tries more schedules, and more of opm's keywords.
"""

import os
from datetime import date, timedelta

import pytest
from resdata.summary import Summary

import resopt
from tests.support.helpers import metric_prices, npv_of, write_deck
from tests.support.layered_field import PLAIN_FLOWS
from tests.support.opm_keywords import records_of_wells
from tests.support.spelled_fields import (
    CONVERSION,
    END_DAY,
    NEW_COLUMN,
    OWN_COLUMN,
    SPELLINGS,
    START_DAY,
    SpelledField,
)

SEEDS = int(os.environ.get("RESOPT_SEEDS", 3))
CASES = [(seed, "flow") for seed in range(SEEDS)]
CASES += [(seed, "embedded") for seed in range(1000, 1000 + SEEDS // 3)]
MIXTURES = [
    ("late", "patterns"),
    ("late", "lists", "includes"),
    ("restart", "templates", "includes"),
    ("restart", "no SKIPREST", "late", "patterns", "templates"),
]
PRICES = metric_prices()


def drilling(field):
    start = date(2025, 1, 1) + timedelta(days=START_DAY)
    return {
        "economics": {"gas_price": 0},
        "schedule": {"keep_rates": True, "start": start, "interval_days": END_DAY},
        "drilling": {"wells": ["P2"], "days": field.open_day - START_DAY},
    }


def npv_by_hand(field, folder, simulator, column=OWN_COLUMN, is_converted=False, is_restart=False):
    name = f"BY_HAND_{column[0]}{is_converted:d}{is_restart:d}.DATA"
    deck = write_deck(folder, field.developed(column, is_converted, is_restart), name=name)
    summary = PLAIN_FLOWS[simulator](deck, folder)
    if END_DAY not in summary.numpy_vector("TIME"):
        raise OSError(f"Flow stops early on {deck}")
    npv = npv_of(summary, PRICES, start_day=START_DAY)
    if is_restart:  # Its totals carry on from the history's, which its first step did not earn.
        history = Summary(str(folder / "FIRST"))
        earlier = sum(price * history.numpy_vector(key)[-1] for key, price in PRICES.items())
        npv -= earlier / 1.08 ** ((summary.numpy_vector("TIME")[0] - START_DAY) / 365.25)
    return npv


def spelled_deck(field, spellings, folder, simulator):
    folder.mkdir()
    if "restart" in spellings:
        PLAIN_FLOWS[simulator](write_deck(folder, field.history(), name="FIRST.DATA"), folder)
    return write_deck(folder, field.text(spellings, folder))


@pytest.mark.parametrize(("seed", "simulator"), CASES)
def test_drilling_moving_and_converting_mean_the_same_in_every_spelling(tmp_path, seed, simulator):
    field = SpelledField(seed)
    PLAIN_FLOWS[simulator](write_deck(tmp_path, field.history(), name="FIRST.DATA"), tmp_path)
    developments = ((OWN_COLUMN, False), (NEW_COLUMN, False), (NEW_COLUMN, True))
    whole, restarted = (
        [npv_by_hand(field, tmp_path, simulator, *each, is_restart) for each in developments]
        for is_restart in (False, True)
    )
    assert len({round(npv, -3) for npv in whole}) == 3
    # Flow may cut a restart's first step, and that alone moves the NPV a little.
    assert restarted == pytest.approx(whole, rel=0.01)
    i, j = NEW_COLUMN
    config = drilling(field)
    config |= {"locations": [{"well": "P2", "i": [i, i], "j": [j, j]}], "conversions": [CONVERSION]}
    at_random = [each for each in SPELLINGS if field.rng.random() < 0.5]
    for number, spellings in enumerate([*MIXTURES, at_random]):
        deck = spelled_deck(field, spellings, tmp_path / str(number), simulator)
        result = resopt.optimize(
            deck,
            report=False,
            config=config,
            budget=4,
            fast_model=False,
            simulator=simulator,
            out=f"run{number}",
        )
        drilled, moved, converted = restarted if "restart" in spellings else whole
        base, *others = result.history["npv"]
        assert base == pytest.approx(drilled, rel=2e-4), spellings
        assert sorted(others) == pytest.approx(sorted([moved, converted]), rel=2e-4), spellings


@pytest.mark.parametrize(("seed", "simulator"), CASES)
def test_any_keyword_of_a_late_well_comes_with_it(tmp_path, seed, simulator):
    records = sorted(records_of_wells().items())
    SpelledField(seed).rng.shuffle(records)
    accepted = []
    for record in records:
        field = SpelledField(seed, [*accepted, record])
        try:
            expected = npv_by_hand(field, tmp_path / record[0], simulator)
        except OSError:  # Flow itself refuses the record.
            continue
        deck = spelled_deck(field, ("late",), tmp_path / record[0] / "late", simulator)
        try:
            evaluation = resopt.evaluate(deck, config=drilling(field), simulator=simulator)
        except resopt.InputError as error:  # Its first item is something other than a well.
            assert f"{record[0]} names P2" in str(error)
            continue
        assert evaluation.npv == pytest.approx(expected, rel=2e-4), record
        if len(accepted := [*accepted, record]) == 4:
            return
    pytest.fail("Flow refuses all of opm's keywords")
