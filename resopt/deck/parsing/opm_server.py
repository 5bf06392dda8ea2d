"""Answers questions about decks with the opm library, in a process of its own.

opm crashes on some decks, and prints remarks on others. Neither may reach the user's process, so
this script is all that imports it. It imports nothing of resopt, and answers in plain Python values
and arrays. `opm_client.py` starts it.
"""

import os
import pickle
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from opm.io import action
from opm.io.deck import DeckItem
from opm.io.ecl_state import EclipseState
from opm.io.parser import ParseContext, Parser
from opm.io.schedule import Schedule

SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
RECORDS_OUTSIDE_PROPS = ("EQUIL", "AQUNUM", "ROCKCOMP", "SATOPTS", "FAULTS")
"""The client gets the records of these and of PROPS. Of other keywords it gets only the names."""
ADDING_UP = ("AQUNUM", "FAULTS")
"""A second such keyword adds to the first, where any other replaces it."""

is_defaulted = getattr(DeckItem, "__defaulted")
has_value = getattr(DeckItem, "__has_value")
parser = Parser()
states: dict[str, Any] = {}
"""The grid and properties of each open deck, by the client's key for it."""


def open_deck(key: str, path: str) -> dict[str, Any]:
    """Read all that comes before the schedule, and keep its grid for `resolve_wells`."""
    deck = parser.parse(path, _forgiving_context())
    sections: dict[str, list[str]] = {name: [] for name in SECTIONS}
    records: dict[str, list[Any]] = {}
    for section, keyword in _in_sections(deck):
        sections[section].append(keyword.name)
        is_wanted = section == "PROPS" or keyword.name in RECORDS_OUTSIDE_PROPS
        if is_wanted and not _is_cell_array(keyword):
            earlier = records.get(keyword.name, []) if keyword.name in ADDING_UP else []
            records[keyword.name] = [*earlier, *(list(map(_in_si, each)) for each in keyword)]
    pressures = np.asarray(deck["PRESSURE"].get_SI_array() if "PRESSURE" in deck else [])
    state = EclipseState(deck)
    grid = state.grid()
    states[key] = state
    return {
        "sections": sections,
        "records": records,
        "shape": (grid.nx, grid.ny, grid.nz),
        "top_depth": float(np.min(grid.getCellDepth())),
        "mean_pressure": float(pressures[pressures > 0].mean()) if pressures.any() else None,
    }


def schedule_keywords(folder: str, text: str) -> list[tuple[str, list[Any]]]:
    """Give each keyword of the SCHEDULE section with its records, in deck units.

    A record is its layout and its values. A layout is the items' names and their defaults.
    """
    layouts: dict[tuple[str, str, int], Any] = {}
    return [
        (keyword.name, [_record(keyword.name, record, layouts) for record in keyword])
        for section, keyword in _in_sections(_parse_text(folder, text))
        if section == "SCHEDULE"
    ]


def resolve_wells(
    key: str, folder: str, text: str, steps: dict[int, bool]
) -> tuple[int, dict[int, dict[str, Any]]]:
    """Give the number of report steps, and the wells at those in `steps`.

    `steps` says for each whether the connections may have changed. Reading them is slow.
    """
    schedule = Schedule(_parse_text(folder, text), states[key])
    count = len(schedule.reportsteps) - 1
    latest: dict[str, Any] = {}
    found = {}
    for step, has_changed in steps.items():
        wells = schedule.get_wells(step) if step < count else []
        for well in wells:
            if has_changed or well.name not in latest:
                completion = _completion(well)
                # An unchanged completion stays the same object, so that it is pickled only once.
                if completion != latest.get(well.name):
                    latest[well.name] = completion
        found[step] = {well.name: (well.status(), *latest[well.name]) for well in wells}
    return count, found


def is_valid(text: str) -> bool:
    try:
        parser.parse_string(text)
    except (RuntimeError, ValueError):
        return False
    return True


def _forgiving_context() -> Any:
    """Ignore all errors but a missing include, as it is for the simulator to refuse a deck."""
    return ParseContext([("*", action.ignore), ("PARSE_MISSING_INCLUDE", action.throw)])


def _parse_text(folder: str, text: str) -> Any:
    os.chdir(folder)  # The paths of the text's includes are relative to it.
    return parser.parse_string(text, _forgiving_context())


def _in_sections(deck: Any) -> Iterator[tuple[str, Any]]:
    section = SECTIONS[0]
    for keyword in deck:
        if keyword.name in SECTIONS:
            section = keyword.name
        else:
            yield section, keyword


def _is_cell_array(keyword: Any) -> bool:
    return len(keyword) == 1 and len(keyword[0]) == 1 and keyword[0][0].name() == "data"


def _in_si(item: Any) -> tuple[list[Any], list[bool]]:
    """Give the item's values, and whether each was defaulted."""
    indices = range(len(item))
    defaulted = [is_defaulted(item, index) for index in indices]
    if item.is_double():
        try:
            return item.get_SI_data_list(), defaulted
        except (RuntimeError, ValueError):  # It has no unit.
            return item.get_raw_data_list(), defaulted
    return [_value(item, index) for index in indices], defaulted


def _record(keyword: str, record: Any, layouts: dict[tuple[str, str, int], Any]) -> Any:
    items = list(record)
    first_name = items[0].name() if items else ""
    key = (keyword, first_name, len(items))
    if key not in layouts:
        layouts[key] = tuple(item.name() for item in items), {}
    layout = layouts[key]
    names, defaults = layout
    values: list[Any] = []
    for name, item in zip(names, items, strict=True):
        if len(item) > 1 and item.is_double():  # A table's row, or an array, has no defaults.
            values += item.get_raw_data_list()
            continue
        for index in range(len(item)):
            if not is_defaulted(item, index):
                values.append(_value(item, index))
                continue
            values.append(None)
            if name not in defaults:
                defaults[name] = _value(item, index)
    while values and values[-1] is None:
        values.pop()
    return layout, tuple(values)


def _value(item: Any, index: int) -> Any:
    if not has_value(item, index):
        return None
    if item.is_double():
        return item.get_raw(index)
    if item.is_int():
        return item.get_int(index)
    if not item.is_uda():
        return item.get_str(index).strip()
    value = item.get_uda(index)
    if value.is_string():
        return value.get_string()
    return value.get_double() if value.is_double() else None


def _completion(well: Any) -> tuple[float, tuple[Any, ...]]:
    """Give the well's reference depth and its connections."""
    connections = tuple(
        (
            *(each.i + 1, each.j + 1, each.k + 1),
            *(each.state == "OPEN", each.cf, each.direction, each.complnum, each.segment_number),
        )
        for each in well.connections()
    )
    depth = well.pos()[2] if connections else 0.0
    return depth, connections


def main() -> None:
    """Answer until the client closes its end. An answer is (error text, None) or (None, value)."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    functions: list[Any] = [open_deck, schedule_keywords, resolve_wells, is_valid]
    questions = {function.__name__: function for function in functions}
    while True:
        try:
            closed_keys, name, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        for key in closed_keys:
            states.pop(key, None)
        answer: tuple[str | None, Any]
        try:
            answer = None, questions[name](*arguments)
        except Exception as error:  # pybind11 turns C++ exceptions into many kinds.
            answer = str(error) or type(error).__name__, None
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    main()
