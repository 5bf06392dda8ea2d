"""A deck, read and understood."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import prod
from pathlib import Path
from typing import NamedTuple

from resopt.deck.edits.splicing import Edits, spliced, tstep_text
from resopt.deck.edits.verification import verify
from resopt.deck.files.case import (
    SCRATCH_NAME,
    Case,
    Purpose,
    build_case,
    schedule_for,
    split_sections,
    without,
)
from resopt.deck.files.scanner import MAX_ARRAY_REPEAT, Block, scan
from resopt.deck.files.source import Source, Swap, read_source
from resopt.deck.parsing.opm_client import OpmError
from resopt.deck.parsing.parsed import Parsed, parse
from resopt.deck.parsing.restart import Restart, read_restart
from resopt.deck.schedule.event_reading import read_events
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.expansion import in_force
from resopt.deck.schedule.keyword_roles import unfollowed_warnings
from resopt.deck.schedule.resolved_wells import ResolvedWell, ResolvedWells, resolve_wells
from resopt.deck.schedule.timeline import (
    DEFAULT_START,
    Timeline,
    read_date,
    read_timeline,
    without_repeated_dates,
)
from resopt.deck.wells.control_records import ControlReader
from resopt.deck.wells.groups import Group
from resopt.deck.wells.history_end import history_end
from resopt.deck.wells.states import Controlled, Well
from resopt.deck.wells.well_history import TARGET_UDQ, read_wells_and_groups
from resopt.domain.units import UNIT_SYSTEMS, Units
from resopt.domain.zones import Zone
from resopt.errors import InputError


class UnreadableDeckError(InputError):
    """opm refused the deck. `case` lets the caller ask the simulator for its own reason."""

    def __init__(self, message: str, case: Case) -> None:
        super().__init__(message)
        self.case = case


class ReadSchedule(NamedTuple):
    blocks: list[Block]
    events: list[Event]
    timeline: Timeline


@dataclass(frozen=True, eq=False)
class Deck:
    source: Source
    schedule: list[Block]
    events: list[Event]
    """The events that Flow acts on, in order. After a restart, those from its file come first."""
    parsed: Parsed
    units: Units
    timeline: Timeline
    resolved: ResolvedWells
    wells: dict[str, Well]
    groups: dict[str, Group]
    """The groups with a GCONPROD or GCONINJE, by `group_label`."""
    reservoir_pressure: float | None
    warnings: tuple[str, ...]
    """Where Flow does not do what the deck seems to say, or resopt cannot tell what it does."""
    restart: Restart
    staging: Path
    """The folder that holds the copies of its attachments."""
    knows_fbhpdef: bool
    late_wells: tuple[str, ...] = ()
    """The wells whose set-up has been brought forward to the start of optimization."""
    zones: tuple[Zone, ...] = ()
    """Those of the configuration. They are the same on all realizations."""

    @property
    def path(self) -> Path:
        return self.source.path

    @cached_property
    def controlled(self) -> dict[str, Controlled]:
        """The wells and then the groups, by the names that targets have."""
        return {**self.wells, **self.groups}

    @cached_property
    def restored_wells(self) -> frozenset[str]:
        """The wells that can take targets on a restart's first day, and that only its file sets."""
        day = self.timeline.first_day
        names = []
        for well in self.wells.values():
            changes = [m.event for m in well.mentions if m.resets_well and m.day == day]
            is_from_file = len(changes) == 1 and changes[0].place is None
            if is_from_file and not well.obstacle(well.state_on(day), "bhp"):
                names.append(well.name)
        return frozenset(names)

    @cached_property
    def target_udqs(self) -> dict[str, str]:
        """The well of each UDQ that an earlier run of resopt wrote for a target."""
        return {
            item: event.pattern
            for event in self.events
            if event.subject == "well"
            for item in event.items
            if isinstance(item, str) and TARGET_UDQ.fullmatch(item)
        }

    def forecast_start(self) -> float | None:
        """The day on which history ends, or None if it never does."""
        return history_end(list(self.wells.values()), self.timeline)

    def events_of(self, well: str) -> list[Event]:
        """Give the well's events, including those in actions."""
        return [event for event in self.events if event.subject == "well" and well in event.owners]

    def resolved_on(self, day: float) -> dict[str, ResolvedWell]:
        steps = list(self.resolved)
        latest = bisect_right(steps, self.timeline.index_at(day)) - 1
        return self.resolved[steps[max(latest, 0)]]


def read_deck(
    path: Path, staging: Path, swap: Swap | None = None, knows_fbhpdef: bool = True
) -> Deck:
    """Read a deck, leaving in `staging` the copy of its attachments that runs will share."""
    source = read_source(path, swap)
    staging = staging.absolute()
    head, schedule = split_sections(source)
    _check_size_and_intent(source)
    runspec = _runspec(source)
    unit_keywords = [block.keyword for block in runspec if block.keyword in UNIT_SYSTEMS]
    units = UNIT_SYSTEMS[unit_keywords[-1] if unit_keywords else "METRIC"]
    starts = source.find("START")
    start = read_date(starts[-1].records[0]) if starts and starts[-1].records[0].items else None
    restart = read_restart(source)
    timeline = read_timeline(schedule, start or DEFAULT_START, units.time_in_days, restart.day)
    if not restart.day:  # A restart counts its report steps, even those of no length.
        schedule = without_repeated_dates(schedule, timeline)
    source = replace(source, blocks=[*head, *schedule])
    for name, attachment in source.attachments.items():
        attachment.copy_to(staging / name)
    case = build_case(source, Purpose.SEARCH)
    try:
        parsed = parse(case.write(staging))
        restart = restart.with_events(runspec, staging)
        read = _read_schedule(source, schedule, timeline, restart, staging)
        resolved = _resolve(source, parsed, read)
    except OpmError as error:
        reason = case.in_users_terms(str(error))
        raise UnreadableDeckError(f"{source} cannot be read: {reason}", case) from error
    keywords = [event.keyword for event in read.events]
    parsed = parsed.with_schedule_keywords([*keywords, *restart.other_keywords])
    reader = ControlReader(units, knows_fbhpdef)
    wells, groups = read_wells_and_groups(read.events, read.timeline, reader, resolved, restart)
    initial_pressure = parsed.initial_pressure()
    return Deck(
        source=replace(source, blocks=[*head, *read.blocks]),
        schedule=read.blocks,
        events=read.events,
        parsed=parsed,
        units=units,
        timeline=read.timeline,
        resolved=resolved,
        wells=wells,
        groups=groups,
        reservoir_pressure=restart.pressure
        or (initial_pressure and initial_pressure / units.pressure_in_pascal),
        warnings=(*reader.warnings.values(), *unfollowed_warnings(read.events)),
        restart=restart,
        staging=staging,
        knows_fbhpdef=knows_fbhpdef,
    )


def verified_schedule(deck: Deck, edits: Edits, label: str) -> ReadSchedule:
    """Write the edits into the SCHEDULE section, and read it again to check them."""
    blocks: list[Block] = []
    for block in spliced(deck.schedule, deck.events, deck.timeline, edits, label):
        is_ours = block.file is None and not block.keyword
        if is_ours:
            blocks += scan(block.text, None, in_schedule=True)
        else:
            blocks.append(block)
    with _blaming_the_edits(deck):
        read = _read_schedule(deck.source, blocks, deck.timeline, deck.restart, deck.staging)
    verify(str(deck.source), (deck.events, deck.timeline), edits, (read.events, read.timeline))
    return read


def with_edits(deck: Deck, edits: Edits, label: str) -> Deck:
    """Give the edited deck. Its grid and properties are not read again."""
    return _with_schedule(deck, verified_schedule(deck, edits, label))


def with_later_steps(deck: Deck, days: Sequence[float], keywords: str = "") -> Deck:
    """Give the deck with more report steps. `days` begin with its last, and end each of them.

    Any records after its last step never come into force in it, so they are left out.
    `keywords` take their place.
    """
    lengths = [round((b - a) / deck.timeline.time_in_days, 8) for a, b in pairwise(days)]
    steps = scan(keywords + tstep_text(lengths), None, in_schedule=True)
    blocks = [*deck.schedule[: deck.timeline.steps[-1].block + 1], *steps]
    with _blaming_the_edits(deck):
        read = _read_schedule(deck.source, blocks, deck.timeline, deck.restart, deck.staging)
    return _with_schedule(deck, read)


def _with_schedule(deck: Deck, read: ReadSchedule) -> Deck:
    with _blaming_the_edits(deck):
        resolved = _resolve(deck.source, deck.parsed, read)
    reader = ControlReader(deck.units, deck.knows_fbhpdef)
    wells, groups = read_wells_and_groups(
        read.events, read.timeline, reader, resolved, deck.restart
    )
    keywords = [event.keyword for event in read.events]
    blocks = [*deck.source.blocks[: -len(deck.schedule)], *read.blocks]
    return replace(
        deck,
        source=replace(deck.source, blocks=blocks),
        schedule=read.blocks,
        events=read.events,
        parsed=deck.parsed.with_schedule_keywords([*keywords, *deck.restart.other_keywords]),
        timeline=read.timeline,
        resolved=resolved,
        wells=wells,
        groups=groups,
    )


@contextmanager
def _blaming_the_edits(deck: Deck) -> Iterator[None]:
    try:
        yield
    except OpmError as error:
        raise InputError(f"{deck.source} cannot be read with resopt's edits: {error}") from error


def _read_schedule(
    source: Source, schedule: list[Block], earlier: Timeline, restart: Restart, staging: Path
) -> ReadSchedule:
    """`earlier` gives the start and the unit of time."""
    with _in_users_lines(source, schedule):
        blocks, events = read_events(_runspec(source), schedule, staging, source.included_tables)
    timeline = read_timeline(blocks, earlier.start, earlier.time_in_days, restart.day)
    return ReadSchedule(blocks, in_force(events, restart.events, timeline), timeline)


def _resolve(source: Source, parsed: Parsed, read: ReadSchedule) -> ResolvedWells:
    # opm's wheel refuses a PYACTION, which the simulator may well run.
    blocks = without(schedule_for(Purpose.SEARCH, read.blocks), {"PYACTION"})
    with _in_users_lines(source, [] if read.timeline.first_day else blocks):
        return resolve_wells(parsed.opened, _runspec(source), blocks, read.events, read.timeline)


@contextmanager
def _in_users_lines(source: Source, schedule: list[Block]) -> Iterator[None]:
    """Make opm's errors name the user's files and lines.

    opm is given RUNSPEC and these blocks as one text, so its line numbers count in that text.
    """
    try:
        yield
    except OpmError as error:
        case = Case(source, SCRATCH_NAME, [*_runspec(source), *schedule], [], Purpose.SEARCH)
        message = str(error).replace("<memory string>", case.deck_file)
        raise OpmError(case.in_users_terms(message)) from error


def _runspec(source: Source) -> list[Block]:
    end = next(index for index, block in enumerate(source.blocks) if block.keyword == "GRID")
    return source.blocks[:end]


def _check_size_and_intent(source: Source) -> None:
    if nosim := source.find("NOSIM"):
        raise InputError(f"{nosim[0].where}: NOSIM turns the simulation off. Remove it.")
    for block in source.find("DIMENS"):
        if prod(block.records[0].number(axis) for axis in range(3)) > MAX_ARRAY_REPEAT:
            raise InputError(
                f"{block.where}: the grid is over the limit of {MAX_ARRAY_REPEAT:,} cells. "
                "Check DIMENS."
            )
