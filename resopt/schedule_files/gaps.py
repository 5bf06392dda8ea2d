"""Finds the days that are left out when rows are written with their last day included."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import isclose

from resopt.deck.model import Deck
from resopt.schedule import Target

SLIVER_SHARE = 0.01
"""A gap of under a day is taken for a slip if it is this small beside its row."""
MOST_NAMED = 6


def gap_warnings(name: str, targets: Iterable[Target], deck: Deck, first_day: float) -> list[str]:
    """One warning that names the gaps, if there are any."""
    # A gap may lie between two rows of one control, or where a well changes control.
    groups: dict[tuple[str, str], list[Target]] = defaultdict(list)
    for target in targets:
        groups[target.well, target.control].append(target)
        groups[target.well, ""].append(target)
    wells_by_gap: dict[tuple[float, float], dict[str, None]] = defaultdict(dict)
    for (well, _), own in groups.items():
        for gap in _short_gaps(own, first_day, deck.timeline.end_day):
            periods = deck.controlled[well].periods_within(*gap)
            if any(not period.state.obstacle(own[0].control) for period in periods):
                wells_by_gap[gap][well] = None
    if not wells_by_gap:
        return []
    gaps = [
        f"day {start:g} to {end:g} ({deck.timeline.date_of(start):%Y-%m-%d}) for "
        f"{_some(list(wells_by_gap[start, end]), ', ')}"
        for start, end in sorted(wells_by_gap)
    ]
    return [
        f"{name}: the rows leave gaps, in which the deck's own targets hold: {_some(gaps, '; ')}. "
        "A row stops as its end day begins, so start each on the day the one before ends, and "
        f"the first on day {first_day:g}."
    ]


def _short_gaps(
    targets: list[Target], first_day: float, last_day: float
) -> Iterator[tuple[float, float]]:
    covered_until, previous_length = first_day, 0.0
    spans = sorted((target.start_day, target.end_day) for target in targets)
    for start, end in [*spans, (last_day, last_day)]:
        gap, sliver = start - covered_until, SLIVER_SHARE * max(end - start, previous_length)
        if isclose(gap, 1) or 0 < gap < min(1, sliver):
            yield covered_until, start
        covered_until, previous_length = max(covered_until, end), end - start


def _some(items: list[str], separator: str) -> str:
    rest = [f"and {len(items) - MOST_NAMED:,} more"] if len(items) > MOST_NAMED else []
    return separator.join(items[:MOST_NAMED] + rest)
