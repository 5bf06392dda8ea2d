"""Turns a cell with a day or a date into days since the deck's START."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from resopt.deck.model import Deck
from resopt.domain.unit_spellings import TIMES_IN_DAYS
from resopt.errors import InputError
from resopt.schedule_files.cells.conventions import Convention
from resopt.schedule_files.cells.dates import COMPACT_DATE, DATE_ORDERS, date_readings
from resopt.schedule_files.cells.numbers import NumberReader, split_number
from resopt.schedule_files.header.layout import Layout, TimeColumn

SPREADSHEET_ROUNDING_DAYS = 0.006
"""A sheet that shows two decimals may save a day that far off."""
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
DATE_ADVICE = "Write dates as 2030-01-31, or give their order in the heading, as (dd/mm/yyyy)."


class TimeReader:
    def __init__(
        self,
        deck: Deck,
        first_day: float,
        layout: Layout,
        numbers: NumberReader,
        cells: Iterable[str],
    ) -> None:
        """`cells` streams other cells of the table that may hold dates."""
        timeline = deck.timeline
        self._timeline = timeline
        self._deck_counts_days = deck.units.time_in_days == 1
        self._first_day = first_day
        self._numbers = numbers
        self._years = range(timeline.start.year, timeline.date_of(timeline.end_day).year + 2)
        self._could_be_years = True
        stated = {column.date_order for column in layout.times if column.date_order}
        survey = (date_readings(cell, self._years) for cell in cells)
        self._dates = Convention(stated or DATE_ORDERS, survey, _in_words, DATE_ADVICE)

    def read(self, cell: str, column: TimeColumn, subject: str) -> float:
        digits, unit = split_number(cell)
        is_count = digits.count(".") < 2 and unit.lower() in ("", *TIMES_IN_DAYS)
        if digits and is_count and not COMPACT_DATE.fullmatch(digits):
            count = self._numbers.read(cell, subject)
            days_each = TIMES_IN_DAYS.get(unit.lower(), column.days_each)
            day = count * days_each if days_each else self._bare_number(count, column, subject)
        elif readings := date_readings(cell, self._years):
            day = self._timeline.day_of(self._dates.choose(readings, subject))
        else:
            raise InputError(
                f"{subject} is neither a day nor a date. Write it as 360, or as 2030-01-31."
            )
        exact_days = (self._timeline.nearest_report_day(day), self._first_day)
        nearest = min(exact_days, key=lambda exact_day: abs(exact_day - day))
        return nearest if abs(nearest - day) < SPREADSHEET_ROUNDING_DAYS else day

    def _bare_number(self, count: float, column: TimeColumn, subject: str) -> float:
        """Return the day for a number whose heading does not say what it counts."""
        # A spreadsheet saves a date that has lost its format as days since its own epoch.
        as_serial = count - (self._timeline.start - SPREADSHEET_EPOCH) / timedelta(days=1)
        if 0 <= as_serial <= self._timeline.end_day < count:
            return as_serial
        if column.holds_dates:
            raise InputError(
                f"{subject} is not a date within the schedule. Write it as 2030-01-31. For days "
                "since START, put 'day' in the heading."
            )
        if count not in self._years:
            self._could_be_years = False
        if self._could_be_years or not self._deck_counts_days:
            other = "a year" if self._could_be_years else "in hours, as the deck's times are"
            raise InputError(
                f"{subject} could be a day or {other}. Add (days) or (hours) to the heading, or "
                "write dates such as 2030-01-31."
            )
        return count


def _in_words(date: datetime) -> str:
    return f"{date.day} {date:%B %Y}"
