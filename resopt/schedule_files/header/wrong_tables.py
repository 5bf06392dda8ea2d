"""Says why a file has no header that makes it a schedule."""

import re
from typing import NoReturn

from resopt.errors import InputError
from resopt.schedule_files.formats.file_kinds import other_kind_of_text
from resopt.schedule_files.formats.sheets import Line, ScheduleSource, Sheet
from resopt.schedule_files.header.headings import COLUMNS, WellNames
from resopt.schedule_files.header.layout import Header

FORMS = f"{','.join(COLUMNS)}, or a date and then a column for each well"
LINES_TO_JUDGE = 30
SHOWN_CHARACTERS = 80


def refuse_without_header(
    path: ScheduleSource, tops: dict[Sheet, list[Line]], wells: WellNames
) -> NoReturn:
    """Raise the error that best explains the file.

    `tops` has the first lines of each sheet, without comments.
    """
    for sheet, lines in tops.items():
        # Text that is no table seldom holds a "|", so this delimiter leaves its lines whole.
        if sheet.delimiter != "|":
            continue
        for line in lines:
            if kind := other_kind_of_text(line.cells[0]):
                raise InputError(f"{path} {kind}")
    headers = [
        (sheet, Header(line, wells))
        for sheet, lines in tops.items()
        for line in lines[:LINES_TO_JUDGE]
    ]
    if not headers:
        raise InputError(f"{path} is empty, or has only comments. Add a header and the targets.")
    for sheet, header in headers:
        words = " ".join(header.line.cells).split()
        is_spaced = sheet.delimiter == "," and len(header.line.cells) == 1 and words
        if is_spaced and not Header(Line(0, words), wells).missing():
            raise InputError(
                f"{sheet.where(header.line)}: only spaces separate the columns. Use commas, "
                "semicolons or tabs."
            )
    sheet, header = max(headers, key=lambda pair: _likeness(pair[1]))
    _refuse(sheet.where(header.line), header, wells)


def _likeness(header: Header) -> tuple[int, int]:
    """Score how much a line looks like a header: by its roles, and then by its filled cells."""
    roles = {heading.role for heading in header.headings} - {None, "remark"}
    return len(roles), sum(map(bool, header.line.cells))


def _refuse(where: str, header: Header, wells: WellNames) -> NoReturn:
    cells = [cell for cell in header.line.cells if cell]
    roles = {heading.role for heading in header.headings} - {None, "remark"}
    shown = ", ".join(cells)[:SHOWN_CHARACTERS]
    numbers = [cell for cell in cells if re.match(r"\d", cell) and not wells.find(cell)]
    if any(re.search(r"cash|npv", cell.lower()) for cell in cells) and "well" not in roles:
        raise InputError(
            f"{where}: this is a table of results, such as a run's cash flow, not a schedule. A "
            "run's targets are in its schedule.csv."
        )
    if {"zone", "opening"} <= {cell.lower() for cell in cells}:
        raise InputError(
            f"{where}: this is a run's table of zones, not a schedule. Give that run's folder, "
            "which has both its targets and its openings."
        )
    if "well" in roles and len(numbers) > len(cells) - len(roles) - 1 and numbers:
        raise InputError(
            f"{where}: the times run across the table. Transpose it, so that each well has a "
            "column and each date a row."
        )
    if not roles and numbers and (len(numbers) == len(cells) or any(map(wells.find, cells))):
        raise InputError(f"{where}: the table has no header line. Add one that reads {FORMS}.")
    if roles and roles <= {"start", "end", "unit"}:
        header.check_wells(where)
    if len(roles) > 1 or header.known_count > 1:
        raise InputError(
            f"{where}: the header has no column for {' or for '.join(header.missing())}. "
            f"It has: {shown}. Add or rename one; a schedule has {FORMS}."
        )
    raise InputError(f"{where}: '{shown}' is not the header of a schedule, which has {FORMS}.")
