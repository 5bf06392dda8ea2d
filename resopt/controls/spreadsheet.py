"""Reads a CSV file that has been through a spreadsheet."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from resopt.errors import InputError
from resopt.files import read_text

MAX_CSV_MEGABYTES = 50
DELIMITERS = ",;\t|"
FORMULA_STARTS = ("=", "+", "-", "@")
SCIENTIFIC = r"(?:[eE][-+]?\d{1,2})?"
NUMBER_BY_DECIMAL_MARK = {
    ".": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){SCIENTIFIC}"),
    ",": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){SCIENTIFIC}"),
}


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if cell.startswith(FORMULA_STARTS) else cell


@dataclass(frozen=True)
class Row:
    where: str
    cells: dict[str, str]
    decimal_mark: str | None

    def text(self, column: str) -> str:
        return self.cells.get(column, "").removeprefix("'")

    def number(self, column: str) -> float:
        readings = _readings(self.text(column))
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self.decimal_mark in readings:
            return readings[self.decimal_mark]
        problem = "is not a number"
        if readings:
            problem = "could be " + " or ".join(f"{value:g}" for value in readings.values())
        raise InputError(
            f"{self.where}: {column} '{self.text(column)}' {problem}. Write it as 1234.50, "
            "with no thousands separator or unit."
        )


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it."""
    compact = re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", cell).replace("\u2212", "-")
    return {
        mark: float(compact.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in NUMBER_BY_DECIMAL_MARK.items()
        if pattern.fullmatch(compact)
    }


def read_rows(path: Path, required: tuple[str, ...], numeric: tuple[str, ...]) -> list[Row]:
    """The rows under the first line that names all the required columns."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is a workbook. Save the sheet as CSV.")
    text = read_text(path, MAX_CSV_MEGABYTES)
    for delimiter in DELIMITERS:
        lines = _split(text, delimiter, path)
        for index, (number, cells) in enumerate(lines):
            header = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
            if set(required) <= set(header):
                if twice := [name for name in required if header.count(name) > 1]:
                    raise InputError(f"{path}, line {number}: remove one '{twice[0]}' column.")
                body = [line for line in lines[index + 1 :] if line[1] != cells]
                return _rows(path, header, body, delimiter, numeric)
    raise InputError(f"{path} has no header line. Add one that reads: {','.join(required)}")


def _split(text: str, delimiter: str, path: Path) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from error
    return [(n, cells) for n, cells in lines if any(cells) and not cells[0].startswith("#")]


def _rows(
    path: Path,
    header: list[str],
    lines: list[tuple[int, list[str]]],
    delimiter: str,
    numeric: tuple[str, ...],
) -> list[Row]:
    for number, cells in lines:
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {number}: there are more cells than columns. "
                f"Put quotes round any value that holds '{delimiter}'."
            )
    tables = {number: dict(zip(header, cells, strict=False)) for number, cells in lines}
    readings = [_readings(cells.get(column, "")) for cells in tables.values() for column in numeric]
    marks = {next(iter(reading)) for reading in readings if len(reading) == 1}
    if not marks and delimiter == "," and not any("," in c for _, cells in lines for c in cells):
        marks = {"."}
    mark = marks.pop() if len(marks) == 1 else None
    return [Row(f"{path}, line {number}", cells, mark) for number, cells in tables.items()]
