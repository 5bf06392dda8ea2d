"""The dates that a cell could mean."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from resopt.deck.timeline import MONTHS

DATE_ORDERS = ("dmy", "mdy", "ymd")
CLOCK = re.compile(
    r"(?:T|\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([AP]M)?\s*(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?$"
)
WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*")
ORDINAL_ENDING = re.compile(r"(?<=\d)(ST|ND|RD|TH)\b")
COMPACT_DATE = re.compile(r"((?:19|2\d)\d\d)([01]\d)([0-3]\d)")
LONGEST_DATE = 60


def date_readings(cell: str, years: range) -> dict[str, datetime]:
    """The date under each order of day, month and year that fits the cell.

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
    readings = {order: date for order, date in readings.items() if date.year in years} or readings
    # A date that spells out its month or begins with its year says nothing of its neighbours.
    is_plain = len(parts[0]) == len("yyyy") or any(part.isalpha() for part in parts)
    if is_plain and readings:
        return dict.fromkeys(DATE_ORDERS, next(iter(readings.values())))
    return readings


def _split_clock(text: str) -> tuple[str, timedelta | None]:
    """The time is None if no clock shows it. A time zone is dropped, as decks have none."""
    if not (clock := CLOCK.search(text)):
        return text, timedelta()
    hours, minutes, seconds = int(clock[1]), int(clock[2]), float(clock[3] or 0)
    if hours > 24 or max(minutes, seconds) >= 60:
        return text, None
    if clock[4]:
        hours = hours % 12 + 12 * (clock[4] == "PM")
    return text[: clock.start()], timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _date(parts: dict[str, str], years: range) -> datetime:
    year = int(parts["y"])
    if len(parts["y"]) == len("yy"):
        earliest = (years.start + years.stop) // 2 - 50
        year = earliest + (year - earliest) % 100
    elif len(parts["y"]) != len("yyyy"):
        raise ValueError(parts["y"])
    return datetime(year, MONTHS.get(parts["m"][:3]) or int(parts["m"]), int(parts["d"]))
