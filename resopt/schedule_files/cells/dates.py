"""The dates that a cell could mean."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from resopt.deck.schedule.timeline import MONTHS

DATE_ORDERS = ("dmy", "mdy", "ymd")
CLOCK = re.compile(
    r"(?:T|\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([AP]M)?\s*(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?$"
)
WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*")
ORDINAL_ENDING = re.compile(r"(?<=\d)(ST|ND|RD|TH)\b")
COMPACT_DATE = re.compile(r"((?:19|2\d)\d\d)([01]\d)([0-3]\d)")
LONGEST_DATE = 60


def date_readings(cell: str, years: range) -> dict[str, datetime]:
    """Return the date under each order of day, month and year that fits the cell.

    `years` are those of the schedule, and give a year of two digits its century.
    """
    if len(cell) > LONGEST_DATE:
        return {}
    text, time_of_day = _split_clock(cell.upper().rstrip(" /"))
    text = ORDINAL_ENDING.sub("", WEEKDAY.sub("", text))
    compact = COMPACT_DATE.fullmatch(text)
    parts = list(compact.groups()) if compact else re.findall(r"\d+|[^\W\d_]+", text)
    if len(parts) != len("dmy") or time_of_day is None:
        return {}
    # Nobody who writes a date with points puts the month first.
    orders = ("dmy", "ymd") if re.fullmatch(r"[\d. ]+\.[\d. ]+", text) else DATE_ORDERS
    readings = {}
    for order in orders:
        with suppress(ValueError, OverflowError):
            readings[order] = _date(dict(zip(order, parts, strict=True)), years) + time_of_day
    within_schedule = {order: date for order, date in readings.items() if date.year in years}
    if within_schedule:
        readings = within_schedule
    # A date that spells out its month or begins with its year says nothing of its neighbours.
    is_unambiguous = len(parts[0]) == len("yyyy") or any(part.isalpha() for part in parts)
    if is_unambiguous and readings:
        return dict.fromkeys(DATE_ORDERS, next(iter(readings.values())))
    return readings


def _split_clock(text: str) -> tuple[str, timedelta | None]:
    """Split the text into its date and its time of day, which is None if it is not a valid time.

    A time zone is dropped, as decks have none.
    """
    clock = CLOCK.search(text)
    if not clock:
        return text, timedelta()
    hours, minutes, seconds = int(clock[1]), int(clock[2]), float(clock[3] or 0)
    if hours > 24 or max(minutes, seconds) >= 60:
        return text, None
    if clock[4]:
        hours %= 12
    if clock[4] == "PM":
        hours += 12
    return text[: clock.start()], timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _date(parts: dict[str, str], years: range) -> datetime:
    year = int(parts["y"])
    if len(parts["y"]) == len("yy"):
        earliest = (years.start + years.stop) // 2 - 50
        year = earliest + (year - earliest) % 100
    elif len(parts["y"]) != len("yyyy"):
        raise ValueError(parts["y"])
    month = MONTHS.get(parts["m"][:3]) or int(parts["m"])
    return datetime(year, month, int(parts["d"]))
