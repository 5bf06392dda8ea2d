"""Checks the options that every way of calling resopt shares."""

import re
from numbers import Integral

from resopt.errors import InputError

SECONDS_PER_UNIT = {"d": 86400, "h": 3600, "m": 60, "min": 60, "s": 1}
DURATION_PART = re.compile(r"(\d+\.?\d*|\.\d+)(min|[dhms])")


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of {least} or more.")
    return int(value)


def optional_count(name: str, value: object) -> int | None:
    return None if value is None else whole_number(name, value, 1)


def duration_seconds(duration: str | float) -> float:
    """Read a duration from a number of seconds, or from text such as 90s, 45m, 2h or 1h30m."""
    text = str(duration).lower().replace(" ", "")
    if re.fullmatch(r"[\d.]+", text):
        text += "s"
    seconds = sum(float(n) * SECONDS_PER_UNIT[unit] for n, unit in DURATION_PART.findall(text))
    if DURATION_PART.sub("", text) or not seconds:
        raise InputError(f"The time limit '{duration}' is not a duration. Write 90s, 45m or 2h.")
    return seconds


def whole_numbers(name: str, listed: str, allowed: tuple[int, ...]) -> tuple[int, ...]:
    """Read a list such as 1,5,9, and drop any repeats."""
    parts = [part.strip() for part in listed.split(",")]
    if wrong := [part for part in parts if part not in map(str, allowed)]:
        raise InputError(
            f"{name} cannot be '{wrong[0]}'. Choose from: {', '.join(map(str, allowed))}."
        )
    return tuple(dict.fromkeys(map(int, parts)))
