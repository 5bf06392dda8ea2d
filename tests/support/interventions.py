"""Decks with one intervention written in by plain edits of their text, to check resopt against."""

import re

from tests.support.helpers import npv_of, run_flow, write_deck
from tests.support.layered_field import keyword


def with_records(text, records):
    """Add them before the first time step, with room for more wells."""
    text = re.sub(r"WELLDIMS\s+[^/]*/", "WELLDIMS\n 20 40 10 20 /", text, count=1)
    text = text.replace("SUMMARY", "SUMMARY\nFOPT\nFWPT\nFWIT\nFGPT\nFGIT\n", 1)
    return text.replace("TSTEP", f"{records}TSTEP", 1)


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
