"""Schedules as files."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from resopt.bundled import format_number
from resopt.deck.model import Deck
from resopt.errors import InputError
from resopt.schedule import Target
from resopt.schedule_files.assembly import assemble
from resopt.schedule_files.gaps import gap_warnings
from resopt.schedule_files.headings import COLUMNS, WellNames
from resopt.schedule_files.rows import RowReader
from resopt.schedule_files.spreadsheet import as_text
from resopt.schedule_files.tables import find_table
from resopt.schedule_files.targets import TargetMaker
from resopt.schedule_files.titles import title_warnings
from resopt.units import Units


def schedule_text(targets: Iterable[Target], units: Units) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow((*COLUMNS, "unit"))
    for target in targets:
        numbers = map(format_number, (target.start_day, target.end_day, target.value))
        unit = units.of_control(target.control)
        writer.writerow((as_text(target.well), target.control, *numbers, unit))
    return text.getvalue()


def read_schedule(path: Path, deck: Deck, start_day: float) -> tuple[list[Target], list[str]]:
    """The targets of a CSV file or a workbook, in deck units, and warnings about them.

    No target may begin before `start_day`. Raises InputError for a file that is wrong.
    """
    table, warnings = find_table(path, WellNames(deck.wells))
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
