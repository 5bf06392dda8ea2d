"""What the VFP tables say of a well's THP."""

from resopt.deck.model import Deck
from resopt.deck.wells import WellState

KEYWORDS = {"producer": "VFPPROD", "injector": "VFPINJ"}
THP_RECORD = 2


def tabulated_thp(deck: Deck, state: WellState) -> tuple[float, float] | None:
    """Give the lowest and highest THP of the well's table, which has the deck's units."""
    keywords, name = deck.parsed.keywords, KEYWORDS[state.kind]
    for index in range(keywords.count(name)):
        table = keywords[name, index]
        if table[0][0].get_int(0) == state.limits.get("VFP"):
            values = table[THP_RECORD][0].get_raw_data_list()
            return min(values), max(values)
    return None
