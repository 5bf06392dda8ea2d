"""Puts a group's targets into force by stating its GCONPROD or GCONINJE again.

Flow does not take that record as a change to the group's wells, so it reopens none of them. A UDQ
would not do here, because Flow 2022.10 accepts none for a group's reservoir rate.
"""

from collections.abc import Iterator, Sequence

from resopt.deck.schedule.keywords import Entry, with_items
from resopt.deck.wells.groups import KEYWORDS, Group
from resopt.domain.controls import MNEMONICS
from resopt.domain.schedule import Target, days_of


def restated_records(group: Group, targets: Sequence[Target]) -> Iterator[tuple[float, Entry]]:
    """Give a record for each day on which the one in force would otherwise be wrong."""
    edges = sorted(days_of(targets))
    for period in group.periods:
        state = period.state
        event = group.events[state.defined_at]
        in_force: dict[int, float] = {}
        inside = [day for day in edges if period.start_day < day < period.end_day]
        for day in (period.start_day, *inside):
            wanted = {
                state.item_positions[MNEMONICS[target.control]]: target.value
                for target in targets
                if target.start_day <= day < target.end_day
                and not group.obstacle(state, target.control)
                and target.value != state.limit(target.control)
            }
            if wanted != in_force:
                items = with_items((group.plain_name, *event.items[1:]), wanted)
                yield day, (KEYWORDS[group.kind], items)
            in_force = wanted
