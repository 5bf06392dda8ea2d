"""Splits text into lines of cells."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from resopt.errors import InputError
from resopt.schedule_files.formats.sheets import Line, Sheet

DELIMITERS = ",;\t|"
QUOTED_DECIMAL_COMMA = re.compile(r'"(?<![^,\n ]")[^",]*,\d')
"""An opening quote, and a comma before a digit inside it."""


def split_text(text: str, name: str) -> list[Sheet]:
    """Return a sheet for each possible delimiter. Only the header can show which is right."""
    # Between commas, a decimal comma would need quotes.
    marks = {} if QUOTED_DECIMAL_COMMA.search(text) else {",": "."}
    return [
        Sheet(name, partial(_lines, text, delimiter, name), delimiter, marks.get(delimiter))
        for delimiter in DELIMITERS
    ]


def _lines(text: str, delimiter: str, name: str) -> Iterator[Line]:
    # The blank line that is added ends up in a cell only if a quote is never closed.
    lines = chain((found[0] for found in re.finditer(r".*\n|.+", text)), ["\n"])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last_line = text.count("\n")
    if not text.endswith("\n"):
        last_line += 1
    number = 1
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if reader.line_num > last_line and stripped and "\n" in stripped[-1]:
                raise csv.Error("a quote is never closed")
            if any(stripped):
                yield Line(number, stripped)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {number}: {error}. Check its quotes.") from error
