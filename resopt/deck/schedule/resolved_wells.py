"""Each well's status and connections, as opm works them out from the records and the grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from resopt.deck.edits.splicing import Writable, text_of
from resopt.deck.files.case import join
from resopt.deck.files.scanner import Block
from resopt.deck.parsing.opm_client import OpenDeck, OpmError
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.timeline import Timeline
from resopt.deck.wells.control_records import CONTROL_KEYWORDS
from resopt.domain.interventions import Cell

# fmt: off
SHAPING_WELLS = {
    "WELSPECS", "COMPDAT", "WELTRAJ", "COMPTRAJ", "COMPLUMP", "COMPORD", "CSKIN", "WPIMULT",
    "WELOPEN", "WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH", "WLIST", "GRUPTREE",
}
# fmt: on
"""All that opm needs to say which wells and connections are open, and what their factors are."""


class Connection(NamedTuple):
    i: int
    j: int
    k: int
    """These three count from 1."""
    is_open: bool
    factor: float
    """In SI units."""
    direction: str
    completion: int
    segment: int
    """It is 0 in a well that has no segments."""

    @property
    def cell(self) -> Cell:
        return self.i, self.j, self.k


@dataclass(frozen=True)
class ResolvedWell:
    is_open: bool
    """Flow runs a well whose status is AUTO as an open one."""
    reference_depth: float
    """In metres."""
    connections: tuple[Connection, ...]
    """Only those in active cells."""


ResolvedWells = dict[int, dict[str, ResolvedWell]]
"""The wells at the first report step that is simulated, and at each later one that has events."""


def resolve_wells(
    opened: OpenDeck,
    runspec: list[Block],
    schedule: list[Block],
    events: Sequence[Event],
    timeline: Timeline,
) -> ResolvedWells:
    """Raises OpmError."""
    first = timeline.index_at(timeline.first_day)
    steps = {first: True}
    for event in events:
        if event.step < len(timeline.steps):
            steps[event.step] = steps.get(event.step) or event.keyword not in CONTROL_KEYWORDS
    text = _after_restart(events, timeline) if timeline.first_day else join(schedule)
    count, found = opened.resolve_wells(join(runspec) + text, steps)
    if count != len(timeline.steps):
        raise OpmError("opm and resopt count different report steps; check TSTEP and DATES")
    shared: dict[int, tuple[Connection, ...]] = {}
    resolved: ResolvedWells = {step: {} for step in found}
    for step, wells in found.items():
        for name, (status, depth, connections) in wells.items():
            if id(connections) not in shared:
                shared[id(connections)] = tuple(Connection(*each) for each in connections)
            is_open = status in ("OPEN", "AUTO")
            resolved[step][name] = ResolvedWell(is_open, depth, shared[id(connections)])
    return resolved


def _after_restart(events: Sequence[Event], timeline: Timeline) -> str:
    """Give a schedule with the same wells, and with nothing that needs the restart file.

    opm's Python side does not open that file, and crashes on a record for a segment that only the
    file has. It also refuses a lift table or a UDQ that it has not seen, so those are left out.
    """
    by_step: list[list[Event]] = [[] for _ in range(len(timeline.steps) + 1)]
    for event in events:
        if event.keyword in SHAPING_WELLS and not event.action:
            by_step[event.step].append(event)
    steps = (text_of(map(_without_references, each)) + "TSTEP\n 1 /\n" for each in by_step[:-1])
    return "SCHEDULE\n" + "".join(steps)


def _without_references(event: Event) -> Writable:
    """Give a control record without its UDQs and its lift table."""
    if not event.keyword.startswith("WCON"):
        return event
    first_limit = 4 if event.keyword == "WCONINJE" else 3
    items = [
        1.0 if isinstance(item, str) and index >= first_limit else item
        for index, item in enumerate(event.items[: event.item_names.index("VFP_TABLE")])
    ]
    if event.keyword in ("WCONHIST", "WCONINJH"):
        return event.keyword, tuple(items)
    padded = [*items, *[None] * first_limit]
    items = padded[: event.item_names.index("THP")]
    items[first_limit - 1] = "GRUP"  # It is the one mode that needs no limit.
    return event.keyword, tuple(items)
