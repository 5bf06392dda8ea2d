"""Makes a deck run on after its last step."""

from dataclasses import replace
from functools import lru_cache

from resopt.deck.edits.shut_in_limits import KEPT_DECKS, with_shut_in_limits
from resopt.deck.files.case import Case, insert_after, without
from resopt.deck.model import Deck, with_later_steps
from resopt.domain.tail import Tail

NO_PRODUCTION = 1e-6
EXIT_WITHOUT_PRODUCTION = f"""ACTIONX
 RESOPT 1 /
 FOPR < {NO_PRODUCTION:f} AND /
 FGPR < {NO_PRODUCTION:f} /
/
EXIT
 0 /
ENDACTIO
"""
"""Flow takes longer over the years after the last producer is shut than over all before them."""
DEFAULT_ACTION_SIZES = (2, 50, 80, 3)


@lru_cache(KEPT_DECKS)
def with_tail(deck: Deck, tail: Tail) -> Deck:
    """Give the deck that runs on, under its last controls and the tail's limits."""
    longer = with_later_steps(deck, tail.days, EXIT_WITHOUT_PRODUCTION if tail.limits else "")
    # The deck's keywords decide how targets are written, which must be as in the delivered deck.
    return replace(with_shut_in_limits(longer, tail.limits), parsed=deck.parsed)


def with_room_for_exit(deck: Deck, case: Case) -> Case:
    """Flow writes no restart file unless ACTDIMS has room for every action, with ours."""
    given = [block.records[0] for block in deck.source.find("ACTDIMS") if block.records]
    if not (given or deck.parsed.has("ACTIONX")):
        return case
    sizes = [
        max(int(given[-1].number(item)) if given and given[-1][item] else 0, least)
        for item, least in enumerate(DEFAULT_ACTION_SIZES)
    ]
    text = f"ACTDIMS\n {sizes[0] + 1} {sizes[1]} {sizes[2]} {sizes[3]} /\n"
    return replace(case, head=insert_after(without(case.head, {"ACTDIMS"}), "RUNSPEC", text))
