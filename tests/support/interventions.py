"""Decks with one intervention written in by plain edits of their text, to check resopt against."""

import re

from tests.support.helpers import npv_of, run_flow, write_deck
from tests.support.layered_field import FIRST_WELLS, injecting, keyword, producing, well

WELLS = FIRST_WELLS + well("P2", 5, 5).replace("1 2 OPEN", "1 1 OPEN") + producing("P2")
"""On the layered deck. P2 leaves its lower layer unused."""
CONFIG = {
    "economics": {"gas_price": 0},
    "opportunities": {"well_cost": 2e5, "workover_cost": 1e4},
}


def with_records(text, records):
    """Add them before the first time step, with room for more wells."""
    text = re.sub(r"WELLDIMS\s+[^/]*/", "WELLDIMS\n 20 40 10 20 /", text, count=1)
    text = text.replace("\nSUMMARY", "\nSUMMARY\nFOPT\nFWPT\nFWIT\nFGPT\nFGIT\n", 1)
    return text.replace("\nTSTEP", f"\n{records}TSTEP", 1)


def new_well(column, layers, group, diameter, control):
    """`control` is a record of WCONPROD or WCONINJE for the well NEW."""
    is_injector = control.startswith(("WATER", "GAS"))
    return (
        keyword("WELSPECS", "NEW {} {} {} 1* OIL".format(group, *column))
        + keyword("COMPDAT", "NEW 2* {} {} OPEN 2* {}".format(*layers, diameter))
        + keyword("WCONINJE" if is_injector else "WCONPROD", f"NEW {control}")
    )


def npv_with(deck, records, prices, name="BY_HAND"):
    """The edited deck lies beside the first, so that it finds the same includes."""
    edited = write_deck(deck.parent, with_records(deck.read_text(), records), name=f"{name}.DATA")
    return float(npv_of(run_flow(edited), prices))


def configured(**settings):
    return CONFIG | {"opportunities": CONFIG["opportunities"] | settings}


def confirmed(table):
    return list(table.dropna(subset="confirmed_gain").itertuples())


def by_hand(row):
    """The records that carry out a row of the list, on the layered deck."""
    place = (row.i, row.j), (row.k1, row.k2), "G", 0.2
    return {
        "new_producer": new_well(*place, "OPEN LRAT 3* 30 1* 110"),
        "new_injector": new_well(*place, "WATER OPEN RATE 55 1* 380"),
        "perforate": keyword("COMPDAT", f"{row.well} 2* {row.k1} {row.k2} OPEN 2* 0.2"),
        "shut_zone": keyword("WELOPEN", f"{row.well} SHUT 0 0 {row.k1}"),
        "shut_well": keyword("WELOPEN", f"{row.well} SHUT"),
        "convert": injecting(row.well),
    }[row.kind]
