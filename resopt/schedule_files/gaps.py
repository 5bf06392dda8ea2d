"""Finds the days that are left out when rows are written with their last day included."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import isclose

from resopt.deck.model import Deck
from resopt.domain.schedule import Target

SLIVER_SHARE = 0.01
"""A gap of under a day counts as a mistake if it is less than this share of a row next to it."""
MOST_NAMED = 6


def gap_warnings(name: str, targets: Iterable[Target], deck: Deck, first_day: float) -> list[str]:
    """Return one warning that names the gaps, if there are any."""
    # A gap may lie between two rows of one control, or where a well changes control.
    groups: dict[tuple[str, str], list[Target]] = defaultdict(list)
    for target in targets:
        groups[target.well, target.control].append(target)
        groups[target.well, ""].append(target)
    wells_by_gap: dict[tuple[float, float], dict[str, None]] = defaultdict(dict)
    for (well, _), series in groups.items():
        for gap in _short_gaps(series, first_day, deck.timeline.end_day):
            periods = deck.controlled[well].periods_within(*gap)
            if any(not period.state.obstacle(series[0].control) for period in periods):
                wells_by_gap[gap][well] = None
    if not wells_by_gap:
        return []
    gaps = [
        f"day {start:g} to {end:g} ({deck.timeline.date_of(start):%Y-%m-%d}) for "
        f"{_abridged(list(wells_by_gap[start, end]), ', ')}"
        for start, end in sorted(wells_by_gap)
    ]
    listing = _abridged(gaps, "; ")
    return [
        f"{name}: the rows leave gaps, in which the deck's own targets hold: {listing}. "
        "A row stops as its end day begins, so start each on the day the one before ends, and "
        f"the first on day {first_day:g}."
    ]


def _short_gaps(
    targets: list[Target], first_day: float, last_day: float
) -> Iterator[tuple[float, float]]:
    covered_until = first_day
    previous_length = 0.0
    spans = sorted((target.start_day, target.end_day) for target in targets)
    for start, end in [*spans, (last_day, last_day)]:
        gap = start - covered_until
        sliver = SLIVER_SHARE * max(end - start, previous_length)
        if isclose(gap, 1) or 0 < gap < min(1, sliver):
            yield covered_until, start
        covered_until = max(covered_until, end)
        previous_length = end - start


def _abridged(items: list[str], separator: str) -> str:
    named = items[:MOST_NAMED]
    if len(items) > MOST_NAMED:
        named.append(f"and {len(items) - MOST_NAMED:,} more")
    return separator.join(named)
