"""Lines of cells, whichever kind of file they come from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

MAX_MEGABYTES = 50


class StoredNumber(str):
    """A workbook's numeric cell. Its decimal mark is a point, however the sheet shows it."""


class UncomputedFormula(str):
    """A workbook's formula whose result was not saved."""


class Line(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """A workbook's sheet, or a text file as one delimiter splits it."""

    name: str
    lines: Callable[[], Iterator[Line]]
    """Each call streams the lines that are not blank, from the top."""
    delimiter: str | None = None
    decimal_mark: str | None = None
    """This is set if the file's format allows only one decimal mark."""

    def __str__(self) -> str:
        return self.name

    def where(self, line: Line) -> str:
        return f"{self.name}, {'line' if self.delimiter else 'row'} {line.number}"


ScheduleSource = Path | Sheet
"""A file, or a table that is already in memory."""
