"""Writes shut-in limits into a deck as WECON records, keeping any tighter limit of the deck's."""

from collections.abc import Sequence

from resopt.deck.edits.splicing import Edits
from resopt.deck.model import Deck, with_edits
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import Entry, Item, with_items
from resopt.domain.shut_in_limits import ShutInLimits

FIRST_RATE_ITEM, FIRST_RATIO_ITEM, WORKOVER_ITEM = 1, 3, 6


def with_shut_in_limits(deck: Deck, limits: Sequence[ShutInLimits]) -> Deck:
    """A WECON replaces all of a well's earlier one, so ours follow each of the deck's."""
    edits = Edits()
    for name in dict.fromkeys(each.well for each in limits):
        ours = [each for each in limits if each.well == name]
        theirs = [e for e in deck.events_of(name) if e.keyword == "WECON" and not e.action]
        first_day = ours[0].start_day
        days = {each.start_day for each in ours} | {e.day for e in theirs if e.day > first_day}
        for day in sorted(days):
            if day < deck.timeline.end_day and name in deck.resolved_on(day):
                in_force = [each for each in ours if each.start_day <= day][-1]
                earlier = [event for event in theirs if event.day <= day]
                edits.added[day].append(_record(in_force, earlier[-1] if earlier else None))
    return with_edits(deck, edits, "shut-in limits from") if edits.added else deck


def _record(limits: ShutInLimits, of_deck: Event | None) -> Entry:
    """The deck's own workover, such as closing the worst connection, stays."""
    items = (limits.well, *(of_deck.items[1:] if of_deck else ()))
    given = dict(enumerate(items))
    has_workover = str(given.get(WORKOVER_ITEM) or "NONE").upper() != "NONE"
    changed: dict[int, Item] = {} if has_workover else {WORKOVER_ITEM: "WELL"}
    for position, rate in enumerate(limits.least_rates, FIRST_RATE_ITEM):
        theirs = given.get(position) or 0.0
        if not isinstance(theirs, str):  # A UDQ is left as it is.
            changed[position] = max(rate, theirs) or None
    for position, ratio in enumerate(limits.highest_ratios, FIRST_RATIO_ITEM):
        # Without a workover, the deck's ratios shut nothing.
        theirs = (given.get(position) or 0.0) if has_workover else 0.0
        if not isinstance(theirs, str):
            changed[position] = min(filter(None, (ratio, theirs)), default=None)
    return "WECON", with_items(items, changed)
