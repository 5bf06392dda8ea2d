"""Writes reactive control's limits into a deck, keeping any tighter limit of the deck's."""

from collections.abc import Sequence
from functools import lru_cache

from resopt.deck.edits.overrides import injector_items
from resopt.deck.edits.splicing import Edits
from resopt.deck.model import Deck, with_edits
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import Entry, Item, with_items
from resopt.deck.wells.states import Well
from resopt.domain.schedule import Target
from resopt.domain.shut_in_limits import ShutInLimits

FIRST_RATE_ITEM, FIRST_RATIO_ITEM, WORKOVER_ITEM, QUANTITY_ITEM = 1, 3, 6, 9
OBEYED_WORKOVERS = ("CON", "WELL")
"""Under any other, Flow only notes that a well is beyond a ratio."""
RETEST_DAYS = 90
KEPT_DECKS = 64
"""Every simulation of a realization starts from the same edited deck, which opm has to read."""


@lru_cache(KEPT_DECKS)
def with_shut_in_limits(deck: Deck, limits: tuple[ShutInLimits, ...]) -> Deck:
    """A record of the deck's would replace a limit of ours, so ours follow each of them."""
    edits = Edits()
    for name in dict.fromkeys(each.well for each in limits if each.well in deck.wells):
        ours = [each for each in limits if each.well == name]
        well = deck.wells[name]
        if is_injector := bool(ours[0].highest_bhp):
            theirs = [m.event for m in well.mentions if m.defines or m.event.word(1) == "BHP"]
        else:
            theirs = [e for e in deck.events_of(name) if e.keyword == "WECON" and not e.action]
        first_day = ours[0].start_day
        days = {each.start_day for each in ours} | {e.day for e in theirs if e.day > first_day}
        for day in sorted(days):
            if day < deck.timeline.end_day and name in deck.resolved_on(day):
                in_force = [each for each in ours if each.start_day <= day][-1]
                earlier = [event for event in theirs if event.day <= day]
                if not is_injector:
                    edits.added[day].append(_record(in_force, earlier[-1] if earlier else None))
                elif record := _bhp_record(well, day, in_force.highest_bhp):
                    edits.added[day] += [record, *_retest(well, day)]
    return with_edits(deck, edits, "shut-in limits from") if edits.added else deck


def with_injector_limits(
    deck: Deck, limits: Sequence[ShutInLimits], targets: Sequence[Target]
) -> Deck:
    """The limits suit the deck's own rates, so a well whose targets ask for more gets none."""

    def asks_for_more(target: Target) -> bool:
        state = deck.wells[target.well].state_on(target.start_day)
        return target.control == "bhp" or target.value > state.limit_in_force(target.control)

    limited = {each.well for each in limits}
    exempt = {each.well for each in targets if each.well in limited and asks_for_more(each)}
    return with_shut_in_limits(deck, tuple(each for each in limits if each.well not in exempt))


def _bhp_record(well: Well, day: float, highest: float) -> Entry | None:
    state = well.state_on(day)
    if well.obstacle(state, "bhp") or state.kind != "injector":
        return None
    if state.limit_in_force("bhp") <= highest:
        return None
    if "BHP" not in state.defaulted:
        return "WELTARG", (well.name, "BHP", highest)
    # Flow misreads a WELTARG on a defaulted item, and a WCONINJE would undo an action's shut-in.
    items = with_items(injector_items(well.name, state), {state.item_positions["BHP"]: highest})
    return None if state.is_switched else ("WCONINJE", items)


def _retest(well: Well, day: float) -> list[Entry]:
    """Flow shuts an injector for good once the reservoir stands above its limit, unless tested."""
    state = well.state_on(day)
    if "P" in state.test_reasons:
        return []
    if state.test_reasons:  # A well has only one test interval, so keep the deck's.
        return [("WTEST", (well.name, state.wtest[0], f"{state.test_reasons}P", *state.wtest[2:]))]
    return [("WTEST", (well.name, RETEST_DAYS, "P"))]


def _record(limits: ShutInLimits, of_deck: Event | None) -> Entry:
    """The deck's own workover, such as closing the worst connection, stays."""
    items = (limits.well, *(of_deck.items[1:] if of_deck else ()))
    given = dict(enumerate(items))
    has_workover = str(given.get(WORKOVER_ITEM)).upper() in OBEYED_WORKOVERS
    changed: dict[int, Item] = {} if has_workover else {WORKOVER_ITEM: "WELL"}
    for position, rate in enumerate(limits.least_rates, FIRST_RATE_ITEM):
        theirs = given.get(position) or 0.0
        if not isinstance(theirs, str):  # A UDQ is left as it is.
            changed[position] = max(rate, theirs) or None
    # A rate is never above its potential, so our higher limit on it covers one on potentials.
    ours = dict(enumerate(limits.least_rates, FIRST_RATE_ITEM))
    if any(ours.values()) and all(changed.get(place) == (ours[place] or None) for place in ours):
        changed[QUANTITY_ITEM] = None
    for position, ratio in enumerate(limits.highest_ratios, FIRST_RATIO_ITEM):
        # Without a workover, the deck's ratios shut nothing.
        theirs = (given.get(position) or 0.0) if has_workover else 0.0
        if not isinstance(theirs, str):
            changed[position] = min(filter(None, (ratio, theirs)), default=None)
    return "WECON", with_items(items, changed)
