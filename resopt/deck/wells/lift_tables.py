"""What the VFP tables say of a well's THP and lift gas."""

from resopt.deck.model import Deck
from resopt.deck.schedule.events import Event
from resopt.deck.wells.states import Period

KEYWORDS = {"producer": "VFPPROD", "injector": "VFPINJ"}
THP_AXIS = 1


def tabulated_range(deck: Deck, period: Period, axis: int) -> tuple[float, float] | None:
    """Give the ends of an axis of the table that the well has then, in deck units."""
    wanted = KEYWORDS[period.state.kind], period.state.limits.get("VFP")
    tables = [e for e in deck.events if (e.keyword, e[0]) == wanted and e.day <= period.start_day]
    if not tables:
        return None
    values = axis_of(tables[-1], axis)
    return min(values), max(values)


def axis_of(table: Event, number: int) -> list[float]:
    """The rate's axis is number 0, and the THP's is number 1."""
    return [float(item or 0) for item in table.later_records[number]]
