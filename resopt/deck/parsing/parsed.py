"""A deck's keywords and properties, as the opm library reads them."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resopt.common.arrays import Floats
from resopt.deck.parsing.opm_client import OpenDeck, ask
from resopt.domain.interventions import Cell


class ParsedItem(NamedTuple):
    values: list[Any]
    """Numbers are in SI units. A defaulted one is its default, or else 0."""
    defaulted: list[bool]

    @property
    def value(self) -> Any:
        return self.values[0]

    def table(self, columns: int) -> Floats:
        """Like Flow, fill in a defaulted entry by interpolating in the first column."""
        table = np.array(self.values, dtype=float).reshape(-1, columns)
        is_missing = np.reshape(self.defaulted, table.shape)
        for column in np.flatnonzero(is_missing.any(axis=0) & ~is_missing.all(axis=0)):
            missing = is_missing[:, column]
            known = table[~missing]
            known = known[np.argsort(known[:, 0])]
            table[missing, column] = np.interp(table[missing, 0], known[:, 0], known[:, column])
        return table


@dataclass(frozen=True)
class Parsed:
    sections: dict[str, list[str]]
    """The names of each section's keywords."""
    _records: dict[str, list[list[ParsedItem]]]
    shape: tuple[int, int, int]
    """The number of cells along I, J and K."""
    top_depth: float
    """The depth of the highest cell's centre, in metres."""
    _mean_pressure: float | None
    opened: OpenDeck

    @cached_property
    def keywords(self) -> frozenset[str]:
        return frozenset(name for names in self.sections.values() for name in names)

    def has(self, keyword: str) -> bool:
        return keyword in self.keywords

    def with_schedule_keywords(self, names: list[str]) -> "Parsed":
        return replace(self, sections=self.sections | {"SCHEDULE": names})

    def records(self, keyword: str) -> list[list[ParsedItem]]:
        """Give the records of a keyword in PROPS, or of the few others in `opm_server.py`."""
        return self._records.get(keyword, [])

    def tables(self, keyword: str, columns: int) -> list[Floats]:
        """One table per region, in SI units. An empty table repeats the one before it."""
        tables: list[Floats] = []
        for item, *_ in self.records(keyword):
            tables.append(item.table(columns) if item.values else tables[-1])
        return tables

    def rows(self, keyword: str, items: int) -> list[Floats]:
        """The first items of each region's record, in SI units. An empty one repeats the last."""
        rows: list[Floats] = []
        for record in self.records(keyword):
            repeats = rows and all(item.defaulted[0] for item in record)
            rows.append(rows[-1] if repeats else np.array([item.value for item in record[:items]]))
        return rows

    def aquifer_cells(self) -> tuple[Cell, ...]:
        """Flow takes these cells for a numerical aquifer itself, so no well can go there."""
        return tuple((i.value, j.value, k.value) for _, i, j, k, *_ in self.records("AQUNUM"))

    def initial_pressure(self) -> float | None:
        """In pascal: the mean of the datum pressures, or of the PRESSURE array."""
        if records := self.records("EQUIL"):
            return float(np.mean([record[1].value for record in records]))
        return self._mean_pressure


def parse(path: Path) -> Parsed:
    """Raises OpmError."""
    opened = OpenDeck(path)
    facts = opened.read()
    records = {
        keyword: [[ParsedItem(*item) for item in record] for record in raw_records]
        for keyword, raw_records in facts["records"].items()
    }
    grid = facts["shape"], facts["top_depth"], facts["mean_pressure"]
    return Parsed(facts["sections"], records, *grid, opened)


@cache
def is_valid(text: str) -> bool:
    return bool(ask("is_valid", text))
