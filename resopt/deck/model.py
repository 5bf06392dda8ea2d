"""A deck, read and understood."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory

from resopt.deck.case import SCRATCH_NAME, Case, Purpose, build_case, split_sections
from resopt.deck.control_records import ControlReader
from resopt.deck.groups import Group
from resopt.deck.parsed import OPM_ERRORS, Parsed, parse
from resopt.deck.restart import Restart, read_restart
from resopt.deck.scanner import MAX_ARRAY_REPEAT, Block
from resopt.deck.source import Source, Swap, read_source
from resopt.deck.timeline import (
    DEFAULT_START,
    Timeline,
    read_date,
    read_timeline,
    without_idle_dates,
)
from resopt.deck.well_history import read_wells_and_groups
from resopt.deck.wells import Controlled, Well
from resopt.errors import InputError
from resopt.units import UNIT_SYSTEMS, Units


class UnreadableDeckError(InputError):
    """opm refused the deck. `case` lets the caller ask the simulator for its own reason."""

    def __init__(self, message: str, case: Case) -> None:
        super().__init__(message)
        self.case = case


@dataclass(frozen=True)
class Deck:
    source: Source
    schedule: list[Block]
    parsed: Parsed
    units: Units
    timeline: Timeline
    wells: dict[str, Well]
    groups: dict[str, Group]
    """Those with a GCONPROD or GCONINJE, by `group_label`."""
    reservoir_pressure: float | None
    steps_before_restart: int
    """opm counts these report steps too."""
    warnings: tuple[str, ...]
    """Where Flow does not do what the deck seems to say."""
    restart: Restart
    staging: Path
    """The folder with its attachments."""
    knows_fbhpdef: bool

    @property
    def path(self) -> Path:
        return self.source.path

    @cached_property
    def controlled(self) -> dict[str, Controlled]:
        """The wells and then the groups, by the names that targets have."""
        return {**self.wells, **self.groups}

    @cached_property
    def restored_wells(self) -> frozenset[str]:
        """Those that can take targets on a restart's first day, on controls from its file alone."""
        day = self.timeline.first_day
        return frozenset(
            well.name
            for well in self.wells.values()
            if [m.place for m in well.mentions if m.is_news and m.day == day] == [None]
            and not well.obstacle(well.state_on(day), "bhp")
        )

    def forecast_start(self) -> float | None:
        """The day on which history ends, or None if it never does."""
        periods = [period for well in self.wells.values() for period in well.periods]
        history = [p for p in periods if p.state.mode == "HIST" and p.state.is_open]
        if not history:
            return self.timeline.first_day
        # A well may be left on its last historical rate while the forecast goes on.
        last_record = max(period.state.defined_at for period in history)
        first_forecasts = [
            period.start_day
            for period in periods
            if period.state.kind == "producer"
            and period.state.mode != "HIST"
            and period.state.defined_at > last_record
        ]
        day = min([max(period.end_day for period in history), *first_forecasts])
        return max(day, self.timeline.first_day) if day < self.timeline.end_day else None


def read_deck(
    path: Path, staging: Path, swap: Swap | None = None, knows_fbhpdef: bool = True
) -> Deck:
    """Read a deck, leaving in `staging` the copy of its attachments that runs will share."""
    source = read_source(path, swap)
    _, schedule = split_sections(source)
    _check_size_and_intent(source)
    unit_keywords = [block.keyword for block in _runspec(source) if block.keyword in UNIT_SYSTEMS]
    units = UNIT_SYSTEMS[unit_keywords[-1] if unit_keywords else "METRIC"]
    starts = source.find("START")
    start = read_date(starts[-1].records[0]) if starts and starts[-1].records[0].items else None
    restart = _read_restart(source)
    restart_day = restart.day
    timeline = read_timeline(schedule, start or DEFAULT_START, units, restart_day)
    if not restart_day:  # A restart counts its report steps, idle or not.
        schedule = source.blocks[-len(schedule) :] = without_idle_dates(schedule, timeline)
        timeline = read_timeline(schedule, timeline.start, units, restart_day)

    for name, attachment in source.attachments.items():
        attachment.copy_to(staging / name)
    case, reader = build_case(source, Purpose.SEARCH), ControlReader(units, knows_fbhpdef)
    with_wells = _with_restored_wells(case, timeline, restart)
    try:
        parsed = parse(with_wells.write(staging))
        skipped = len(parsed.schedule.reportsteps) - 1 - len(timeline.steps)
        if skipped and not restart_day:
            raise ValueError("opm and resopt count different report steps; check TSTEP and DATES")
        wells, groups = read_wells_and_groups(
            schedule, timeline, restart.wells, reader, lambda i: parsed.open_wells(i + skipped)
        )
        initial_pressure = parsed.initial_pressure()
    except OPM_ERRORS as error:
        reason = with_wells.in_users_terms(str(error))
        case.write(staging)
        raise UnreadableDeckError(f"{source} cannot be read: {reason}", case) from error
    pressure = restart.pressure or (
        initial_pressure and initial_pressure / units.pressure_in_pascal
    )
    warnings = tuple(reader.warnings.values())
    read = source, schedule, parsed, units, timeline, wells, groups, pressure, skipped, warnings
    return Deck(*read, restart, staging, knows_fbhpdef)


def with_schedule(deck: Deck, schedule: list[Block]) -> Deck:
    """Give the deck with another SCHEDULE section. Its grid and properties are not read again."""
    source = replace(deck.source, blocks=[*deck.source.blocks[: -len(deck.schedule)], *schedule])
    timeline = read_timeline(schedule, deck.timeline.start, deck.units, deck.restart.day)
    short = Case(source, SCRATCH_NAME, [*_runspec(source), schedule[0]], schedule[1:])
    short = _with_restored_wells(short, timeline, deck.restart)
    reader, skipped = ControlReader(deck.units, deck.knows_fbhpdef), deck.steps_before_restart
    with TemporaryDirectory(dir=deck.staging.parent) as name:
        for attached in {Path(path).parts[0] for path in source.attachments}:
            Path(name, attached).symlink_to(deck.staging.absolute() / attached)
        try:
            parsed = deck.parsed.with_schedule(short.write(Path(name)))
        except OPM_ERRORS as error:
            raise InputError(
                f"{source} cannot be read with its wells drilled, moved or converted: "
                f"{short.in_users_terms(str(error))}\nDefine the groups and tables that those "
                "wells use by the start of optimization."
            ) from error
    wells, groups = read_wells_and_groups(
        schedule, timeline, deck.restart.wells, reader, lambda i: parsed.open_wells(i + skipped)
    )
    return replace(
        deck,
        source=source,
        schedule=schedule,
        parsed=parsed,
        timeline=timeline,
        wells=wells,
        groups=groups,
    )


def _with_restored_wells(case: Case, timeline: Timeline, restart: Restart) -> Case:
    """For opm alone, whose Python side does not open the restart file."""
    if not restart.wells:
        return case
    first = timeline.index_at(timeline.first_day)
    after_the_past = timeline.steps[first - 1].block if first else 0
    position = min(after_the_past, timeline.steps[first].block - 1)
    earlier = case.schedule[:position]
    specified = {r[0] for block in earlier if block.keyword == "WELSPECS" for r in block.records}
    text = restart.udqs
    for block in restart.wells:
        # A second WELSPECS or COMPDAT would clash with a well's segments.
        is_structure = block.keyword in ("WELSPECS", "COMPDAT")
        records = [r.text for r in block.records if not (is_structure and r[0] in specified)]
        text += f"{block.keyword}\n{''.join(records)}/\n" if records else ""
    groups = "" if specified else restart.groups
    return replace(case, schedule=[*earlier, Block(groups + text), *case.schedule[position:]])


def _runspec(source: Source) -> list[Block]:
    grids = source.find("GRID")
    return source.blocks[: source.blocks.index(grids[0])] if grids else source.blocks


def _check_size_and_intent(source: Source) -> None:
    for block in source.find("NOSIM"):
        raise InputError(f"{block.where}: NOSIM turns the simulation off. Remove it.")
    for block in source.find("DIMENS"):
        if prod(block.records[0].number(axis) for axis in range(3)) > MAX_ARRAY_REPEAT:
            raise InputError(
                f"{block.where}: the grid is over the limit of {MAX_ARRAY_REPEAT:,} cells. "
                "Check DIMENS."
            )


def _read_restart(source: Source) -> Restart:
    if not source.restart_files:
        return Restart()
    record = source.find("RESTART")[-1].records[0]
    step = int(record.number(1))
    try:
        return read_restart(source.restart_files[0], step)
    except OPM_ERRORS as error:
        raise InputError(
            f"{record.where}: {source.restart_files[0]} has no report step {step}. "
            "Run the base case with RPTRST so that it writes one."
        ) from error
