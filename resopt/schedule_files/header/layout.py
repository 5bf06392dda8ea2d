"""Decides from a header which columns hold the wells, the times and the values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

from resopt.domain.unit_spellings import TIMES_IN_DAYS, Unit, read_unit, why_not_a_unit
from resopt.errors import InputError
from resopt.schedule_files.cells.dates import DATE_ORDERS
from resopt.schedule_files.formats.sheets import Line
from resopt.schedule_files.header.headings import (
    SYNONYMS,
    Heading,
    Role,
    Wanted,
    WellNames,
    read_heading,
    read_qualifier,
    read_wide_heading,
)

NAMES_OF_TIMES = [*SYNONYMS["start"].split(), *SYNONYMS["end"].split(), "duration", "year", "month"]
LIKELY_TYPO = 0.8
"""A heading that difflib finds this similar to the name of a time is taken for a typo of it."""


@dataclass(frozen=True)
class TimeColumn:
    heading: Heading
    days_each: float | None
    """The length in days of the unit in which the column counts, if the heading gives one."""
    holds_dates: bool
    date_order: str | None = None


@dataclass(frozen=True)
class ValueColumn:
    heading: Heading
    wanted: Wanted
    units: tuple[Unit, ...]


@dataclass(frozen=True)
class Layout:
    """A long table has a column of wells, and a wide one a column for each well."""

    well: Heading | None
    control: Heading | None
    unit: Heading | None
    reactive: Heading | None
    start: TimeColumn
    end: TimeColumn | None
    values: tuple[ValueColumn, ...]
    unused: tuple[Heading, ...]

    @property
    def times(self) -> tuple[TimeColumn, ...]:
        return (self.start, self.end) if self.end else (self.start,)


class Header:
    """A line of the file, read as if it were the header."""

    def __init__(self, line: Line, wells: WellNames) -> None:
        self.line = line
        self._wells = wells
        self.headings = [read_heading(*cell) for cell in enumerate(line.cells)]
        well = self._first("well")
        self.is_wide = not well or (well.text in wells.exact and not self._first("control"))
        if self.is_wide:
            self.headings = [read_wide_heading(*cell, wells) for cell in enumerate(line.cells)]
            # pandas leaves the column of its index without a heading.
            if not line.cells[0] and not self._first("start") and self._values():
                self.headings[0] = Heading(0, "", "start")

    @property
    def known_count(self) -> int:
        return sum(heading.is_known for heading in self.headings)

    def missing(self) -> list[str]:
        """Return the columns that the table needs and lacks."""
        if self.is_wide and self._values():
            return [] if self._first("start") else ["date"]
        has_control = self._first("control") or any(
            h.wanted != "deck_control" for h in self._values()
        )
        present = {
            "well": not self.is_wide,
            "control": has_control,
            "start_day or start_date": self._first("start"),
            "value": self._values() or self._first("value"),
        }
        return [name for name, found in present.items() if not found]

    def check_wells(self, where: str) -> None:
        """Refuse a wide table's heading that is no well: leaving it out would lose a target."""
        if not self.is_wide:
            return
        for heading in self.headings:
            if heading.text and not heading.well and heading.role in (None, "value"):
                raise InputError(
                    f"{where}: the deck has no well '{heading.text}'. "
                    f"{self._wells.advice(heading.text)} Head each column with a well, "
                    "as P1, P1:BHP or P1 ORAT (stb/day), or remove it."
                )

    def layout(self, where: str) -> Layout:
        """Return the layout of the columns. Call this only if no column is missing."""
        self.check_wells(where)
        self._check_repeats(where)
        roles: tuple[Role, ...] = ("well", "control", "unit", "reactive", "start", "end")
        chosen = [self._first(role) for role in roles]
        well, control, unit, reactive, start, end = chosen
        assert start is not None
        values = self._values()
        unused = tuple(h for h in self.headings if h not in (*chosen, *values))
        if well and not end:
            _check_no_lost_end(unused, where)
        return Layout(
            well,
            control,
            unit,
            reactive,
            _time_column(start, where),
            _time_column(end, where) if end else None,
            tuple(
                ValueColumn(h, h.wanted or "deck_control", _units(h.note, where)) for h in values
            ),
            unused,
        )

    def _ranked(self, role: Role) -> list[Heading]:
        return sorted((h for h in self.headings if h.role == role), key=_precedence)

    def _first(self, role: Role) -> Heading | None:
        return next(iter(self._ranked(role)), None)

    def _values(self) -> list[Heading]:
        if self.is_wide:
            return [heading for heading in self.headings if heading.well]
        if self._first("control"):
            return self._ranked("value")[:1]
        return [heading for heading in self.headings if heading.wanted]

    def _check_repeats(self, where: str) -> None:
        for role in SYNONYMS:
            rivals = self._ranked(role)
            if role == "remark" or len(rivals) < 2:
                continue
            if _precedence(rivals[0]) == _precedence(rivals[1]):
                raise InputError(f"{where}: remove one '{rivals[0].text}' column.")


def with_subheadings(layout: Layout, line: Line, where: str) -> Layout:
    """Add a line of units or of controls that stands under the header."""

    def time(column: TimeColumn) -> TimeColumn:
        note = line.cell(column.heading.index).strip("()[]- ")
        return _time_column(replace(column.heading, note=note), where) if note else column

    def value(column: ValueColumn) -> ValueColumn:
        cell = line.cell(column.heading.index).strip("- ")
        wanted, note = read_qualifier(cell) or ("deck_control", cell)
        if wanted in ("deck_control", "deck_rate") and column.wanted != "deck_control":
            wanted = column.wanted
        elif column.wanted not in ("deck_control", "deck_rate", wanted):
            raise InputError(f"{where}: '{cell}' contradicts {column.heading.label}. Change one.")
        return ValueColumn(column.heading, wanted, column.units + _units(note, where))

    return replace(
        layout,
        start=time(layout.start),
        end=time(layout.end) if layout.end else None,
        values=tuple(map(value, layout.values)),
    )


def known_unit(spelling: str, where: str) -> Unit:
    unit = read_unit(spelling)
    if not unit:
        raise InputError(f"{where}: {why_not_a_unit(spelling)}")
    return unit


def _units(note: str, where: str) -> tuple[Unit, ...]:
    return (known_unit(note, where),) if note else ()


def _precedence(heading: Heading) -> tuple[int, bool]:
    return heading.rank, bool(heading.note)


def _time_column(heading: Heading, where: str) -> TimeColumn:
    name, note = heading.text.lower(), heading.note.lower()
    order = "".join(dict.fromkeys(re.findall("[dmy]", note)))
    if order in DATE_ORDERS and re.fullmatch(r"[dmyhs\W]+", note):
        return TimeColumn(heading, None, holds_dates=True, date_order=order)
    if days_each := TIMES_IN_DAYS.get(note.partition(" ")[0]):
        return TimeColumn(heading, days_each, holds_dates=False)
    if re.match(r"(year|yr|month|week)s?\b|[ya]$", note):
        raise InputError(f"{where}: resopt does not count time in {note}. Give days or dates.")
    days_each = 1.0 if "day" in name else None
    return TimeColumn(heading, days_each, holds_dates="date" in name or "date" in note)


def _check_no_lost_end(unused: Iterable[Heading], where: str) -> None:
    """Refuse an unread column that seems to hold the ends: without them, values last too long."""
    for heading in unused:
        name = re.sub(r"[\W_]", "", heading.text.lower())
        if name.startswith(("end", "duration")) or (
            get_close_matches(name, NAMES_OF_TIMES, cutoff=LIKELY_TYPO)
        ):
            raise InputError(
                f"{where}: {heading.label} seems to hold times, but is not read. Give the ends "
                "under end_day or end_date, or remove it."
            )
