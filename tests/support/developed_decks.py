"""Decks with their wells drilled in a given order, written without resopt."""

import re
from itertools import combinations, permutations

from tests.support.helpers import edited, npv_of, run_flow, write_deck

STEPS = re.compile(r"TSTEP\n (\d+)\*(\d+) /\n")


def every_order(wells):
    """With each choice of them: 65 for four wells."""
    choices = (c for size in range(len(wells) + 1) for c in combinations(wells, size))
    return [order for choice in choices for order in permutations(choice)]


def drilled(text, wells, order, days):
    """By one rig. The deck must end in equal steps, of which `days` is a whole number."""
    count, length = map(int, (found := STEPS.search(text)).groups())
    shut = "".join(f" '{well}' SHUT /\n" for well in wells)
    schedule = f"WELOPEN\n{shut}/\n"
    for well in order:
        schedule += f"TSTEP\n {days // length}*{length} /\nWELOPEN\n '{well}' OPEN /\n/\n"
    rest = count - len(order) * days // length
    return text.replace(found[0], f"{schedule}TSTEP\n {rest}*{length} /\n")


def npv_of_order(deck, wells, order, days, cost, prices, rate):
    """In plain Flow, with each well paid for when it opens."""
    text = drilled(deck.read_text(), wells, order, days)
    text = edited(text, "\nSCHEDULE\n", "\n" + "".join(f"{key}\n" for key in prices) + "SCHEDULE\n")
    own = write_deck(deck.parent, text, name=f"ORDER_{'_'.join(order)}.DATA")
    paid = sum(cost / (1 + rate) ** (turn * days / 365.25) for turn in range(1, len(order) + 1))
    return npv_of(run_flow(own), prices, rate) - paid
