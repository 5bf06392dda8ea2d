"""Puts a group's targets into force by stating its GCONPROD or GCONINJE again.

That record is no news to the group's wells, so it reopens none. A UDQ would not do here: Flow
2022.10 takes none for a group's reservoir rate.
"""

from collections.abc import Iterator, Sequence

from resopt.deck.groups import KEYWORDS, Group
from resopt.deck.keywords import Entry, with_items
from resopt.schedule import MNEMONICS, Target, days_of


def restated_records(group: Group, targets: Sequence[Target]) -> Iterator[tuple[float, Entry]]:
    """Give a record for each day on which the one in force would otherwise be wrong."""
    edges = sorted(days_of(targets))
    for period in group.periods:
        state, record = period.state, group.records[period.state.defined_at]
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
                items = with_items((group.plain_name, *record.items[1:]), wanted)
                yield day, (KEYWORDS[group.kind], items)
            in_force = wanted
