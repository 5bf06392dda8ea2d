"""Schedules as files."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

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


def schedule_table(targets: Iterable[Target], units: Units) -> "pd.DataFrame":
    """Return a row for each target, under the headings of schedule.csv."""
    # pandas is slow to load, and a schedule that is refused should not wait for it.
    import pandas as pd

    rows = [
        (t.well, t.control, t.start_day, t.end_day, t.value, units.of_control(t.control))
        for t in targets
    ]
    table = pd.DataFrame(rows, columns=[*COLUMNS, "unit"])
    return table.astype(dict.fromkeys(("start_day", "end_day", "value"), float))


def schedule_text(targets: Iterable[Target], units: Units) -> str:
    return as_csv(schedule_table(targets, units), format_number)


def read_schedule(
    path: ScheduleSource, deck: Deck, start_day: float
) -> tuple[list[Target], list[str]]:
    """Return the targets of a CSV file, workbook or DataFrame, in deck units, and any warnings.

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
    return targets, [*warnings, *too_late, *gap_warnings(name, targets, deck, start_day)]
