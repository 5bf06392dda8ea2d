"""A deck as the opm library understands it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import opm.io.deck  # noqa: F401  (adds `value` and `defaulted` to deck items)
from opm.io import action
from opm.io.ecl_state import EclipseState
from opm.io.parser import ParseContext, Parser
from opm.io.schedule import Schedule

from resopt.arrays import Floats

OPM_ERRORS = (RuntimeError, ValueError, IndexError, KeyError, OverflowError, MemoryError)
"""What pybind11 makes of C++ exceptions."""


@dataclass(frozen=True)
class Parsed:
    """Read numbers in SI only: once opm has converted an item, its "raw" value is SI too."""

    keywords: Any
    state: Any
    schedule: Any

    def has(self, keyword: str) -> bool:
        return keyword in self.keywords

    def records(self, keyword: str) -> list[Any]:
        return list(self.keywords[keyword]) if self.has(keyword) else []

    def tables(self, keyword: str, columns: int) -> list[Floats]:
        """One table per region, in SI units. An empty table repeats the one before it."""
        tables: list[Floats] = []
        for record in self.records(keyword):
            values = np.array(record[0].get_SI_data_list()) if len(record[0]) else tables[-1]
            tables.append(values.reshape(-1, columns))
        return tables

    def rows(self, keyword: str, items: int) -> list[Floats]:
        """The first items of each region's record, in SI units. An empty one repeats the last."""
        rows: list[Floats] = []
        for record in self.records(keyword):
            repeats = rows and all(item.defaulted for item in record)
            rows.append(
                rows[-1] if repeats else np.array([record[i].get_SI(0) for i in range(items)])
            )
        return rows

    def with_schedule(self, path: Path) -> "Parsed":
        """The file needs only the RUNSPEC and SCHEDULE sections."""
        with _printing_to_standard_error():
            return replace(self, schedule=Schedule(_keywords_in(path), self.state))

    def open_wells(self, step: int) -> dict[str, bool]:
        return {well.name: well.status() == "OPEN" for well in self.schedule.get_wells(step)}

    def initial_pressure(self) -> float | None:
        """In pascal: the mean of the datum pressures, or of the PRESSURE array."""
        if records := self.records("EQUIL"):
            return float(np.mean([record[1].get_SI(0) for record in records]))
        if self.has("PRESSURE"):
            pressures = np.asarray(self.keywords["PRESSURE"].get_SI_array())
            return float(pressures[pressures > 0].mean())
        return None


def parse(path: Path) -> Parsed:
    with _printing_to_standard_error():
        keywords = _keywords_in(path)
        state = EclipseState(keywords)
        return Parsed(keywords, state, Schedule(keywords, state))


def _keywords_in(path: Path) -> Any:
    """Forgive all that can be forgiven: the simulator decides whether the deck runs."""
    context = ParseContext([("*", action.ignore), ("PARSE_MISSING_INCLUDE", action.throw)])
    return _parser().parse(str(path), context)


@cache
def _parser() -> Any:
    return Parser()


@contextmanager
def _printing_to_standard_error() -> Iterator[None]:
    """opm's C++ remarks on some decks, which would spoil the JSON that `evaluate` prints."""
    with ExitStack() as restoration:
        with suppress(OSError):  # Either stream may be closed.
            restoration.callback(os.close, saved := os.dup(1))
            restoration.callback(os.dup2, saved, 1)
            os.dup2(2, 1)
        yield


def is_valid(text: str) -> bool:
    try:
        _parser().parse_string(text)
    except OPM_ERRORS:
        return False
    return True
