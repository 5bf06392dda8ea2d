"""A well that the deck brings in late is drilled as it is in a deck that was written by hand."""

import pytest

import resopt
from tests.support.helpers import BOTH_FLOWS
from tests.support.layered_field import (
    ALL_WELLS,
    FIRST_WELLS,
    KEEP_RATES,
    LIFT_TABLE,
    action,
    keyword,
    layered,
    plain_npv,
    producing,
    segments,
    steps,
    well,
)

pytestmark = pytest.mark.quick

DRILLING = KEEP_RATES | {"drilling": {"wells": ["P2"], "days": 60}}
P2 = well("P2", 5, 5)
ON_BHP = keyword("WCONPROD", "P2 OPEN BHP 5* 185")
PLATFORM = keyword("GRUPTREE", "PLAT FIELD", "G PLAT") + keyword("GCONPROD", "PLAT LRAT 3* 35 RATE")
SET_UPS = {
    "a productivity index": P2 + ON_BHP + keyword("WELPI", "P2 0.08"),
    "a group of its own": keyword("GRUPTREE", "EAST PLAT")
    + well("P2", 5, 5, "EAST")
    + producing("P2"),
    "a well list": P2 + keyword("WLIST", "'*INFILL' NEW P2") + producing("*INFILL", 22),
    "a UDQ that refers to another": P2
    + keyword("UDQ", "ASSIGN FUHALF 11", "DEFINE FURATE FUHALF * 2")
    + producing("P2", "FURATE"),
    "a lift table": LIFT_TABLE + P2 + keyword("WCONPROD", "P2 OPEN THP 5* 100 20 1"),
    "segments in an include": P2 + "INCLUDE\n '../segments.inc' /\n" + ON_BHP,
}


def drilled_by_hand(first_wells, set_up, later):
    shut, opened = (keyword("WELOPEN", f"P2 {status}") for status in ("SHUT", "OPEN"))
    return first_wells + set_up + shut + steps(1) + opened + later


@pytest.mark.parametrize("name", SET_UPS)
def test_all_that_sets_it_up_comes_forward(tmp_path, name):
    (tmp_path / "segments.inc").write_text(segments("P2", 5, 5, 4e-6))
    first_wells = FIRST_WELLS + (PLATFORM if "group" in name else "")
    deck = layered(tmp_path / "late", first_wells + steps(5) + SET_UPS[name] + steps(3))
    expected = plain_npv(tmp_path, drilled_by_hand(first_wells, SET_UPS[name], steps(7)))
    assert resopt.evaluate(deck, config=DRILLING).npv == pytest.approx(expected, rel=1e-5)


@BOTH_FLOWS
def test_a_pattern_reaches_the_wells_that_it_did(tmp_path, simulator):
    """The first 'P*' is for P1 alone. The others are for both, and scale each well once."""
    schedule = FIRST_WELLS + steps(2) + producing("P*", 12) + steps(2) + P2
    schedule += keyword("WCONPROD", "'P*' OPEN BHP 5* 185") + keyword("WPIMULT", "'P*' 0.3")
    later = steps(1) + producing("P1", 12) + steps(2) + ON_BHP.replace("P2", "P1")
    later += keyword("WPIMULT", "P1 0.3") + steps(4)
    by_hand = drilled_by_hand(FIRST_WELLS, P2 + ON_BHP + keyword("WPIMULT", "P2 0.3"), later)
    deck = layered(tmp_path, schedule + steps(4))
    assert resopt.evaluate(deck, config=DRILLING, simulator=simulator).npv == pytest.approx(
        plain_npv(tmp_path, by_hand, simulator=simulator), rel=1e-5
    )


def test_controls_that_follow_its_completion_come_forward(tmp_path):
    deck = layered(tmp_path, FIRST_WELLS + P2 + steps(4) + producing("P*") + steps(4))
    expected = plain_npv(tmp_path, drilled_by_hand(FIRST_WELLS, P2 + producing("P2"), steps(7)))
    assert resopt.evaluate(deck, config=DRILLING).npv == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("opening", [producing("P*", 35), keyword("WELOPEN", "'P?' OPEN")])
def test_a_well_that_an_action_may_open_is_refused(tmp_path, opening):
    deck = layered(tmp_path, ALL_WELLS + action("FOPT > 900", opening) + steps(8))
    with pytest.raises(resopt.InputError, match=r"action may open P2 .* line \d+"):
        resopt.optimize(deck, config=DRILLING)
