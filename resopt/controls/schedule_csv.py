"""Schedules as CSV."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from resopt.bundled import format_number
from resopt.controls.spreadsheet import Row, as_text, read_rows
from resopt.deck.model import Deck
from resopt.errors import InputError, suggest
from resopt.schedule import CONTROLS, Target
from resopt.units import Units

NUMERIC_COLUMNS = ("start_day", "end_day", "value")
COLUMNS = ("well", "control", *NUMERIC_COLUMNS)
SPREADSHEET_ROUNDING_DAYS = 0.006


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
    """The targets, and warnings about them."""
    rows = read_rows(path, COLUMNS, NUMERIC_COLUMNS)
    if not rows:
        raise InputError(f"{path} has no rows under its header. Add one per well and interval.")
    targets = []
    earlier: dict[tuple[str, str], list[Target]] = defaultdict(list)
    for row in rows:
        target = _read_target(row, deck, start_day)
        _check_against_deck(target, row, deck, start_day)
        for other in earlier[target.well, target.control]:
            if other.start_day < target.end_day and target.start_day < other.end_day:
                raise InputError(
                    f"{row.where}: {target.well} already has a {target.control} from day "
                    f"{other.start_day:g} to {other.end_day:g}. Remove the overlap."
                )
        earlier[target.well, target.control].append(target)
        targets.append(target)
    return targets, []


def _read_target(row: Row, deck: Deck, start_day: float) -> Target:
    well, control_name = row.text("well"), row.text("control").lower().replace(" ", "_")
    if well not in deck.wells:
        raise InputError(f"{row.where}: the deck has no well '{well}'. {suggest(well, deck.wells)}")
    control = next((name for name in CONTROLS if name == control_name), None)
    if control is None:
        hint = suggest(control_name, CONTROLS)
        raise InputError(f"{row.where}: '{control_name}' is not a control. {hint}")

    def day(column: str) -> float:
        written = row.number(column)
        known_days = (deck.timeline.nearest_report_day(written), start_day)
        close = (day for day in known_days if abs(day - written) < SPREADSHEET_ROUNDING_DAYS)
        return min(close, key=lambda day: abs(day - written), default=written)

    return Target(well, control, day("start_day"), day("end_day"), row.number("value"))


def _check_against_deck(target: Target, row: Row, deck: Deck, start_day: float) -> None:
    unit = deck.units.of_control(target.control)
    if row.text("unit").lower() not in ("", unit.lower()):
        raise InputError(
            f"{row.where}: the unit is '{row.text('unit')}', but the deck's is {unit}. Convert "
            "the value, or check that a decimal comma has not split it."
        )
    if target.value < 0 or (target.control == "bhp" and target.value == 0):
        raise InputError(f"{row.where}: give a rate of 0 or more, or a BHP above 0.")
    if not start_day <= target.start_day < target.end_day <= deck.timeline.end_day:
        raise InputError(
            f"{row.where}: days {target.start_day:g} to {target.end_day:g} do not fit. Give a "
            f"start before the end, both within days {start_day:g} to {deck.timeline.end_day:g}."
        )
    well = deck.wells[target.well]
    periods = well.periods_within(target.start_day, target.end_day)
    obstacles = [well.obstacle(period.state, target.control) for period in periods]
    blocking = [reason for reason in obstacles if reason and reason != "shut"]
    if blocking or all(obstacles):
        reason = blocking[0] if blocking else "shut" if obstacles else "not yet drilled"
        raise InputError(
            f"{row.where}: {well.name} cannot take a {target.control} on those days: it is "
            f"{reason}. Remove or shorten the row."
        )
