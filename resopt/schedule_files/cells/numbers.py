"""Numbers with either decimal mark, and with a unit after them."""

import re
from collections.abc import Iterable, Iterator

from resopt.errors import InputError
from resopt.schedule_files.cells.conventions import Convention
from resopt.schedule_files.formats.sheets import Sheet, StoredNumber

SCIENTIFIC = r"(?:[eE][-+]?\d{1,2})?"
NUMBER_BY_DECIMAL_MARK = {
    ".": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){SCIENTIFIC}"),
    ",": re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){SCIENTIFIC}"),
}
NUMBER_AND_UNIT = re.compile(
    r"([-+\u2212]?[\d.,]+(?:[\s'\u2019][\d.,]+)*(?:[eE][-+]?\d+)?)\s*((?:[^\W\d]|[(\[%]).*)?"
)
THOUSANDS_SPACE = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
ADVICE = "Write it as 1234.50, with no thousands separator."


def split_number(cell: str) -> tuple[str, str]:
    """Return the digits and the words after them. Both are empty unless the cell has that form."""
    found = NUMBER_AND_UNIT.fullmatch(cell)
    return (found[1], found[2] or "") if found else ("", "")


class NumberReader:
    def __init__(self, sheet: Sheet, cells: Iterable[str]) -> None:
        """`cells` streams other cells of the table that may hold numbers."""
        marks = sheet.decimal_mark or NUMBER_BY_DECIMAL_MARK
        self._convention = Convention(marks, _survey(sheet, cells), "{:g}".format, ADVICE)

    def read(self, cell: str, subject: str) -> float:
        """Return the number with which the cell begins."""
        digits, _ = split_number(cell)
        if digits and isinstance(cell, StoredNumber):
            return float(digits)
        readings = _readings(digits)
        if not readings:
            raise InputError(f"{subject} is not a number. {ADVICE}")
        return self._convention.choose(readings, subject)


def _readings(digits: str) -> dict[str, float]:
    """Return the value under each decimal mark that fits."""
    compact = THOUSANDS_SPACE.sub("", digits).replace("\u2212", "-")
    readings = {}
    for mark, pattern in NUMBER_BY_DECIMAL_MARK.items():
        if pattern.fullmatch(compact):
            thousands_mark = "," if mark == "." else "."
            readings[mark] = float(compact.replace(thousands_mark, "").replace(",", "."))
    return readings


def _survey(sheet: Sheet, cells: Iterable[str]) -> Iterator[dict[str, float]]:
    """Yield the readings of the cells that may show which decimal mark the table uses."""
    any_comma = False
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, StoredNumber):
            digits, _ = split_number(cell)
            if "," in digits:
                any_comma = True
            yield _readings(digits)
    # Those who write decimal commas do not separate cells with commas.
    if sheet.delimiter == "," and not any_comma:
        yield {".": 0.0}
