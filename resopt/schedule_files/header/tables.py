"""Finds the schedule's table among a file's sheets and lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from resopt.errors import InputError
from resopt.schedule_files.formats.file_kinds import open_sheets
from resopt.schedule_files.formats.sheets import Line, ScheduleSource, Sheet
from resopt.schedule_files.header.headings import COLUMNS, Heading, WellNames
from resopt.schedule_files.header.layout import Header, Layout, with_subheadings
from resopt.schedule_files.header.wrong_tables import refuse_without_header

MOST_LINES_BEFORE_HEADER = 1000
MOST_SUBHEADING_LINES = 2
"""A header may have a line of controls and a line of units under it."""
MOST_CELLS_SURVEYED = 50_000
"""These take about a second to read, so an ambiguous cell never holds up a long file's error."""
SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|[A-Z/0]+!)")


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Line
    layout: Layout
    wells: WellNames
    titles: tuple[Line, ...]
    """The lines above the header."""
    subheadings: tuple[Line, ...] = ()

    def rows(self) -> Iterator[Line]:
        repeats = [line.cells for line in (self.header, *self.subheadings)]
        for line in self.sheet.lines():
            is_below = line.number > self.header.number
            if is_below and line.cells not in repeats and not _is_comment(line, self.wells):
                yield line

    def first_cells(self, headings: list[Heading]) -> Iterator[str]:
        """Yield enough cells of these columns to show how they are written."""
        cells = (line.cell(heading.index) for line in self.rows() for heading in headings)
        return islice(cells, MOST_CELLS_SURVEYED)


def find_table(path: ScheduleSource, wells: WellNames) -> tuple[Table, list[str]]:
    """Return the table, and warnings about other sheets that look like one."""
    sheets = [path] if isinstance(path, Sheet) else open_sheets(path)
    tops = {sheet: list(islice(sheet.lines(), MOST_LINES_BEFORE_HEADER)) for sheet in sheets}
    candidates = {sheet: _candidates(lines, wells) for sheet, lines in tops.items()}
    headers: dict[Sheet, Header] = {}
    for sheet, lines in candidates.items():
        if found := _header(lines, wells):
            headers[sheet] = found
    if not headers:
        refuse_without_header(path, candidates, wells)
    sheet = max(headers, key=lambda sheet: headers[sheet].known_count)
    others = [] if sheet.delimiter else [other for other in tops if other is not sheet]
    rivals = [other.name.removeprefix(f"{path}, ") for other in others if other in headers]
    if rivals:
        raise InputError(
            f"{sheet.name} holds a schedule, and so does {' and '.join(rivals)}. Hide or remove "
            "all but one, or save that one as CSV."
        )
    warnings = [
        f"{other.name} is not read, as it has no complete header. Mend it if it holds targets."
        for other in others
        if any(Header(line, wells).known_count > 1 for line in candidates[other])
    ]
    header = headers[sheet].line
    titles = tuple(line for line in tops[sheet] if line.number < header.number)
    table = Table(sheet, header, headers[sheet].layout(sheet.where(header)), wells, titles)
    for line in list(islice(table.rows(), MOST_SUBHEADING_LINES)):
        if not _is_subheading(line, table):
            break
        layout = with_subheadings(table.layout, line, sheet.where(line))
        table = replace(table, layout=layout, subheadings=(*table.subheadings, line))
    return table, warnings


def _candidates(lines: list[Line], wells: WellNames) -> list[Line]:
    return [line for line in lines if not _is_comment(line, wells)]


def _header(lines: list[Line], wells: WellNames) -> Header | None:
    """Find a line with resopt's own headings, or else the first line that is a complete header."""
    standard_lines = [
        line
        for line in lines
        if set(COLUMNS) <= {re.sub(r"[\s-]+", "_", cell.lower()) for cell in line.cells}
    ]
    lines_with_words = (line for line in lines if any(cell[:1].isalpha() for cell in line.cells))
    for line in standard_lines or lines_with_words:
        if len(line.cells) > 1:
            header = Header(line, wells)
            if not header.missing():
                return header
    return None


def _is_comment(line: Line, wells: WellNames) -> bool:
    first = line.cells[0]
    return first[:1] == "#" and first not in wells.exact and not SPREADSHEET_ERROR.fullmatch(first)


def _is_subheading(line: Line, table: Table) -> bool:
    layout = table.layout
    if layout.well and table.wells.find(line.cell(layout.well.index)):
        return False
    times = [line.cell(column.heading.index) for column in layout.times]
    values = [line.cell(column.heading.index) for column in layout.values]
    has_data = re.search(r"\d", "".join(times)) or any(re.fullmatch(r"[\d.,]+", v) for v in values)
    return any(times + values) and not has_data
