"""Schedules as files."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from resopt.common.bundled import format_number
from resopt.deck.model import Deck
from resopt.domain.schedule import Target
from resopt.domain.units import Units
from resopt.errors import InputError
from resopt.schedule_files.assembly import assemble
from resopt.schedule_files.formats.sheets import ScheduleSource
from resopt.schedule_files.formats.spreadsheet import as_csv
from resopt.schedule_files.gaps import gap_warnings
from resopt.schedule_files.header.headings import COLUMNS, WellNames
from resopt.schedule_files.header.tables import find_table
from resopt.schedule_files.header.titles import title_warnings
from resopt.schedule_files.rows import RowReader
from resopt.schedule_files.targets import TargetMaker

if TYPE_CHECKING:
    import pandas as pd


class GivenSchedule(NamedTuple):
    targets: list[Target]
    """In deck units."""
    warnings: list[str]
    is_reactive: bool
    """The targets are to be run under reactive control."""


def schedule_table(
    targets: Iterable[Target], units: Units, is_reactive: bool = False
) -> "pd.DataFrame":
    """Return a row for each target, under the headings of schedule.csv. A zone has none."""
    # pandas is slow to load, and a schedule that is refused should not wait for it.
    import pandas as pd

    rows = [
        (t.well, t.control, t.start_day, t.end_day, t.value, units.of_control(t.control))
        for t in targets
        if not t.zone
    ]
    table = pd.DataFrame(rows, columns=[*COLUMNS, "unit"])
    table = table.astype(dict.fromkeys(("start_day", "end_day", "value"), float))
    return table.assign(reactive=True) if is_reactive else table


def schedule_text(targets: Iterable[Target], units: Units, is_reactive: bool = False) -> str:
    return as_csv(schedule_table(targets, units, is_reactive), format_number)


def read_schedule(path: ScheduleSource, deck: Deck, start_day: float) -> GivenSchedule:
    """Read a CSV file, a workbook or a DataFrame.

    No target may begin before `start_day`. Raises InputError for a file that is wrong.
    """
    table, warnings = find_table(path, WellNames(deck.controlled))
    name, layout = table.sheet.name, table.layout
    if not any(table.rows()):
        raise InputError(f"{name} has no rows under its header. Add one per well and interval.")
    rows = RowReader(table, deck, start_day)
    maker = TargetMaker(deck, skips_shut_wells=not (layout.well and layout.end))
    made, too_late = assemble(rows.settings(), maker, deck.timeline.end_day)
    if not made:
        raise InputError(
            f"{name} sets no target: its cells are empty, or fall on days when the deck has their "
            "wells shut or has ended. Give an open well a value."
        )
    targets = [target for target, _ in made]
    warnings += [*title_warnings(table, made, deck.units), *rows.warnings(), *maker.warnings()]
    warnings += [*too_late, *gap_warnings(name, targets, deck, start_day)]
    return GivenSchedule(targets, warnings, bool(rows.is_reactive))
