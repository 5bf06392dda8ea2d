"""One table, as CSV and as Markdown."""

import csv
import io
from dataclasses import dataclass
from math import isnan

Cell = str | int | float


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[Cell]]

    def as_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([self.headings, *self.rows])
        return text.getvalue()

    def shown_rows(self) -> list[list[str]]:
        return [[_shown(cell) for cell in row] for row in self.rows]

    def as_markdown(self) -> str:
        lines = [self.headings, ["---"] * len(self.headings), *self.shown_rows()]
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def amount(value: float) -> str:
    return f"{value + 0.0:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"


def change(before: float, after: float) -> str:
    return f"{(after - before) / abs(before):+.1%}" if before else ""


def _shown(cell: Cell) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if isnan(cell):
        return ""
    return f"{cell:,.0f}" if 1e4 <= abs(cell) < 1e12 else f"{cell:.5g}"
