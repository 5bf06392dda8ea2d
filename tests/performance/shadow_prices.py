"""A plan's shadow prices against Flow's differences: python -m tests.performance.shadow_prices DIR

The plan is that of 30 runs on the three-phase example. It resumes from DIR.
"""

import sys
from pathlib import Path

import resopt
from resopt.common.bundled import copy_example
from tests.performance.measuring import show
from tests.support.defaults import USERS_DEFAULTS, set_defaults
from tests.support.helpers import edited, write_deck
from tests.support.layered_field import keyword

SHARE_MOVED = 0.05
"""A much smaller move is lost in the jumps of Flow's own results."""
LIMITS_OF_DECK = {
    "group": ("GCONPROD", "'PLAT' 'LRAT' 3* {limit} 'RATE'"),
    "P": ("WCONPROD", "'{well}' 'OPEN' 'GRUP' 3* 600 1* {limit}"),
    "W": ("WCONINJE", "'{well}' 'WATER' 'OPEN' 'RATE' 700 1* {limit}"),
    "G": ("WCONINJE", "'{well}' 'GAS' 'OPEN' 'RATE' 60000 1* {limit}"),
}
"""The example's own records, by the start of the limit's name."""


def npv_with_limit(deck, schedule, worth, limit):
    """A limit of the deck moves in the deck, and the end of a range moves the targets on it."""
    text, well = deck.read_text(), worth.name.split()[0]
    if worth.source == "deck":
        name, record = LIMITS_OF_DECK[well.rstrip("0123456789")]
        text = edited(text, "TSTEP", keyword(name, record.format(well=well, limit=limit)) + "TSTEP")
    else:
        is_on_limit = (schedule.well == well) & (schedule.value == worth.limit)
        schedule = schedule.assign(value=schedule.value.mask(is_on_limit, limit))
    moved = write_deck(deck.parent, text, deck.with_suffix(".toml").read_text(), "MOVED.DATA")
    evaluation = resopt.evaluate(moved, schedule=schedule)
    return evaluation.npv + evaluation.tail_npv


def main(folder):
    set_defaults(*USERS_DEFAULTS)
    deck = copy_example("three_phase", folder)
    result = resopt.optimize(deck, budget=30, out=folder / "run", report=False)
    npv = result.best_npv + result.tail_npv
    for worth in result.limit_worths:
        move = SHARE_MOVED * worth.limit
        eased, tightened = (
            npv_with_limit(deck, result.schedule, worth, worth.limit + side * worth.easing * move)
            for side in (1, -1)
        )
        gain, loss = (eased - npv) / move, (npv - tightened) / move
        name = f"{worth.name} by {move:g} {worth.unit}: {worth.npv_per_unit:,.0f}"
        show(name, f"{gain:,.0f} if eased, {loss:,.0f} if tightened")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
