"""Money is counted on the gas that is sold, and not on what is burnt."""

import pytest

import resopt
from tests.support.helpers import BOTH_FLOWS, ROOT, edited, write_deck
from tests.support.layered_field import keyword

EXAMPLE = edited(
    (ROOT / "decks" / "three_phase.DATA").read_text(),
    *("36*60", "3*60", "three_phase_permx.inc", f"{ROOT}/decks/three_phase_permx.inc"),
)
PER_SM3 = {"gas_unit": "sm3", "gas_price": 0.1, "gas_injection_cost": 0, "discount_rate": 0}
BURNING = {
    "a number": (keyword("GCONSUMP", "PLAT 2000"), 2000),
    "a UDQ": (keyword("UDQ", "ASSIGN FUFUEL 3000") + keyword("GCONSUMP", "PLAT FUFUEL"), 3000),
}


def evaluated(folder, fuel, simulator="flow"):
    room = "UDQDIMS\n 50 25 2 8 0 0 0 8 /\nUDADIMS\n 10 1* 10 /\nWELLDIMS"
    deck = write_deck(folder, edited(EXAMPLE, "TSTEP", f"{fuel}TSTEP", "WELLDIMS", room))
    return resopt.evaluate(deck, config={"economics": PER_SM3}, simulator=simulator)


@BOTH_FLOWS
@pytest.mark.parametrize("kind", BURNING)
def test_fuel_is_not_sold(tmp_path, kind, simulator):
    fuel, rate = BURNING[kind]
    gross, net = (evaluated(tmp_path, each, simulator).npv for each in ("", fuel))
    assert gross - net == pytest.approx(0.1 * rate * 180, rel=0.01)


def test_no_more_is_burnt_than_is_produced(tmp_path):
    gross, net = (evaluated(tmp_path, each) for each in ("", keyword("GCONSUMP", "PLAT 1e9")))
    assert gross.npv - net.npv == pytest.approx(0.1 * gross.totals["FGPT"], rel=0.01)
