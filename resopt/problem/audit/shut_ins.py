"""Finds the days on which the simulator kept a well shut of its own accord.

The summary says when a well is shut. The log only says why, and shows a shut-in that a record
undid before the next step.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from resopt.deck.model import Deck
from resopt.deck.summary_keys import WELL_STATUS
from resopt.deck.wells.states import Limit
from resopt.domain.schedule import Cause, Target
from resopt.simulators.log import WellEvent
from resopt.simulators.steps import SHUT, Steps

ECONOMIC_KEYWORDS = ("WECON", "CECON", "GECON")
MAY_BE_ZERO = ("THP", "VFP", "LIFT")
"""Zero in any other limit stops the well."""

Span = tuple[str, Cause, int, int]
"""A well, the cause, and the numbers of the summary's rows on which it begins and ends."""


def shut_in_spans(
    deck: Deck, targets: Sequence[Target], steps: Steps, events: Sequence[WellEvent]
) -> list[Span]:
    logged: list[Span] = []
    for event in events:
        if event.what != "tested" and event.well in deck.wells:
            first = steps.edge_near(event.day)
            logged.append((event.well, event.what, first, _next_flow(steps, event.well, first)))
    cause: Cause = "economic" if any(map(deck.parsed.has, ECONOMIC_KEYWORDS)) else "unexplained"
    unlogged = [
        (name, cause, first, _next_flow(steps, name, first))
        for name in deck.wells
        for first in _shut_ins(deck, name, targets, steps)
        if not any(well == name and start <= first + 1 <= end for well, _, start, end in logged)
    ]
    return [*logged, *unlogged]


def _next_flow(steps: Steps, well: str, first: int) -> int:
    flowing = np.flatnonzero(steps.flowing(well)[first:])
    return first + int(flowing[0]) if len(flowing) else len(steps.middles)


def _shut_ins(deck: Deck, name: str, targets: Sequence[Target], steps: Steps) -> Iterator[int]:
    """Give the steps in which it comes to be shut, though no record or action can have done so."""
    well = deck.wells[name]
    if steps.vector(WELL_STATUS, name) is None or well.driven_by or deck.parsed.has("WCYCLE"):
        return
    is_shut = steps.has_status(name, SHUT)
    for step in np.flatnonzero(is_shut[1:] & ~is_shut[:-1]) + 1:
        day = steps.middles[step]
        state = well.state_on(day)
        # Flow shuts a well whose rate is zero if it allows no crossflow.
        limits: list[Limit] = [
            t.value for t in targets if t.well == name and t.start_day < day < t.end_day
        ]
        limits += [value for key, value in state.limits.items() if key not in MAY_BE_ZERO]
        if state.is_open and state.mode != "HIST" and not state.is_switched and all(limits):
            yield int(step)
