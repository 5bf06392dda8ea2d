"""Reads each row of the table into settings."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from resopt.config.control_names import (
    CONTROL_BY_NAME,
    INJECTED_RATE_NAME,
    plain_name,
    why_not_a_control,
)
from resopt.deck.model import Deck
from resopt.domain.unit_spellings import Unit, read_unit
from resopt.errors import InputError
from resopt.schedule_files.cells.numbers import NumberReader, split_number
from resopt.schedule_files.cells.times import TimeReader
from resopt.schedule_files.formats.sheets import Line, StoredNumber, UncomputedFormula
from resopt.schedule_files.header.headings import Heading, Wanted
from resopt.schedule_files.header.layout import TimeColumn, ValueColumn, known_unit
from resopt.schedule_files.header.tables import Table

SHOWN_CHARACTERS = 60
TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True, slots=True)
class Setting:
    """One value as the file gives it, before the deck decides its control and its unit."""

    where: str
    line: int
    well: str
    wanted: Wanted
    start_day: float
    end_day: float | None
    """None if the value holds until the well's next setting, or to the end of the schedule."""
    value: float
    units: tuple[Unit, ...]
    """Every unit that the file states for the value. They all agree."""


class RowReader:
    def __init__(self, table: Table, deck: Deck, first_day: float) -> None:
        self._table = table
        self._layout = table.layout
        self._timeline = deck.timeline
        self._first_day = first_day
        self._deck_units = deck.units
        times = [column.heading for column in self._layout.times]
        values = [column.heading for column in self._layout.values]
        self._numbers = NumberReader(table.sheet, table.first_cells(times + values))
        self._times = TimeReader(
            deck, first_day, self._layout, self._numbers, table.first_cells(times)
        )
        self._ignored: dict[Heading, None] = {}
        self._begun: set[tuple[str, int]] = set()
        self._first_blank: str | None = None
        self.is_reactive: bool | None = None
        """What the rows so far say in the column `reactive`, if they say anything."""

    def settings(self) -> Iterator[Setting]:
        for line in self._table.rows():
            yield from self._read(line, self._table.sheet.where(line))

    def warnings(self) -> Iterator[str]:
        """Yield the warnings about the rows that have been read so far."""
        if self._ignored:
            yield (
                f"{self._table.sheet.name}: resopt does not read "
                f"{', '.join(heading.label for heading in self._ignored)}. Check that the values "
                "mean the same without. A column headed 'note' draws no warning."
            )
        if self._first_blank:
            yield (
                f"{self._first_blank} is empty. An empty cell changes nothing, so the well's "
                "previous value holds on. Write 0 to stop a rate."
            )

    def _read(self, line: Line, where: str) -> Iterator[Setting]:
        layout = self._layout
        if any(line.cells[len(self._table.header.cells) :]):
            delimiter = self._table.sheet.delimiter
            fix = f"Put quotes round any value that holds '{delimiter}'"
            raise InputError(
                f"{where}: there are more cells than columns. "
                f"{fix if delimiter else 'Give each column a heading'}."
            )
        row_well = self._well(_cell(line, layout.well, where), where) if layout.well else ""
        control = _control(_cell(line, layout.control, where), where) if layout.control else None
        start, end = self._span(line, where)
        if layout.reactive:
            self._read_reactive(layout.reactive, _cell(line, layout.reactive, where), where)
        for column in layout.values:
            heading = column.heading
            well = heading.well or row_well
            cell = _cell(line, heading, where)
            if not cell and (heading.well or len(layout.values) > 1):
                if end is None and (well, heading.index) in self._begun:
                    self._first_blank = self._first_blank or f"{where}: {heading.label}"
                continue
            self._begun.add((well, heading.index))
            subject = _subject(where, heading, cell)
            if plain_name(cell) in ("shut", "stop", "off", "closed"):
                raise InputError(f"{subject} is not a number. Write a rate of 0 to stop a well.")
            value = self._numbers.read(cell, subject)
            units = self._units(line, column, where)
            wanted = column.wanted
            if control and wanted in ("deck_control", "deck_rate"):
                wanted = control
            yield Setting(where, line.number, well, wanted, start, end, value, units)

    def _read_reactive(self, heading: Heading, cell: str, where: str) -> None:
        if not cell:
            return
        subject = _subject(where, heading, cell)
        is_reactive = TRUTHS.get(cell.lower().removesuffix(".0"))
        if is_reactive is None:
            raise InputError(f"{subject} is neither true nor false. Write one of those.")
        if self.is_reactive not in (None, is_reactive):
            raise InputError(
                f"{subject} contradicts an earlier row. Reactive control is for the whole field, "
                "so write the same in every row."
            )
        self.is_reactive = is_reactive

    def _well(self, cell: str, where: str) -> str:
        wells = self._table.wells
        well = wells.find(cell)
        if not well:
            if cell:
                problem = f"the deck has no well {cell[:SHOWN_CHARACTERS]!r}"
            else:
                problem = "the row names no well"
            raise InputError(f"{where}: {problem}. {wells.advice(cell)}")
        return well

    def _span(self, line: Line, where: str) -> tuple[float, float | None]:
        def day(column: TimeColumn) -> float:
            cell = _cell(line, column.heading, where)
            return self._times.read(cell, column, _subject(where, column.heading, cell))

        layout = self._layout
        first, last = self._first_day, self._timeline.end_day
        start = day(layout.start)
        end = day(layout.end) if layout.end and line.cell(layout.end.heading.index) else None
        fits = first <= start <= last if end is None else first <= start < end <= last
        if not fits:
            cells = " to ".join(filter(None, (line.cell(c.heading.index) for c in layout.times)))
            fix = "a time" if end is None else "a start before the end, both"
            raise InputError(
                f"{where}: {cells} does not fit. Give {fix} within days {first:g} to {last:g}, "
                f"which are {self._timeline.date_of(first):%Y-%m-%d} to "
                f"{self._timeline.date_of(last):%Y-%m-%d}."
            )
        return start, end

    def _units(self, line: Line, column: ValueColumn, where: str) -> tuple[Unit, ...]:
        _, after_number = split_number(_cell(line, column.heading, where))
        in_column = _cell(line, self._layout.unit, where) if self._layout.unit else ""
        if re.fullmatch(r"\d+", in_column):
            raise InputError(
                f"{where}: the unit is '{in_column}'. Check that a decimal comma has not split "
                "the value."
            )
        units = column.units + tuple(known_unit(s, where) for s in (after_number, in_column) if s)
        for other in units[1:]:
            if not other.agrees_with(units[0]):
                raise InputError(
                    f"{where}: the value is given both in {units[0].spelling} and in "
                    f"{other.spelling}. Remove one."
                )
        self._check_unused(line, units, where)
        return units

    def _check_unused(self, line: Line, units: tuple[Unit, ...], where: str) -> None:
        for heading in self._layout.unused:
            cell = line.cell(heading.index)
            stray = None if units else read_unit(cell)
            if stray and not stray.is_among(self._deck_units):
                raise InputError(
                    f"{where}: {heading.label} holds the unit '{cell}', but is not read. Head it "
                    "'unit', or remove it."
                )
            if cell and heading.role != "remark":
                self._ignored[heading] = None


def _cell(line: Line, heading: Heading, where: str) -> str:
    cell = line.cell(heading.index)
    if isinstance(cell, UncomputedFormula):
        raise InputError(
            f"{where}: {heading.label} holds the formula {cell}, but not its result. Open the "
            "workbook in a spreadsheet and save it, or paste the values."
        )
    return cell if isinstance(cell, StoredNumber) else cell.removeprefix("'")


def _subject(where: str, heading: Heading, cell: str) -> str:
    return f"{where}: {heading.text or heading.label} {cell[:SHOWN_CHARACTERS]!r}"


def _control(cell: str, where: str) -> Wanted:
    name = plain_name(cell)
    if name == INJECTED_RATE_NAME:
        return "injected_rate"
    if name not in CONTROL_BY_NAME:
        raise InputError(f"{where}: {why_not_a_control(cell[:SHOWN_CHARACTERS])}")
    return CONTROL_BY_NAME[name]
