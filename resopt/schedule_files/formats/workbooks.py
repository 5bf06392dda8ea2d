"""Reads the sheets of an .xlsx file."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from resopt.common.files import MEGABYTE
from resopt.domain.unit_spellings import read_unit
from resopt.errors import InputError
from resopt.schedule_files.formats.sheets import Line, Sheet, StoredNumber, UncomputedFormula

MAX_UNPACKED_MEGABYTES = 500
WORKBOOK_PART = "xl/workbook.xml"


def read_workbook(path: Path) -> list[Sheet]:
    """Return the sheets that are not hidden."""
    # openpyxl is slow to load, and most schedules are CSV.
    from openpyxl import load_workbook

    with _refusing_damage(path):
        content = path.read_bytes()
        never_computed = _was_never_computed(path, ZipFile(io.BytesIO(content)))
        # openpyxl gives either the results or the formulas, and only both tell a blank from a
        # formula that has no result.
        result_sheets, formula_sheets = (
            load_workbook(io.BytesIO(content), read_only=True, data_only=data_only).worksheets
            for data_only in (True, False)
        )
    sheets = []
    for results, formulas in zip(result_sheets, formula_sheets, strict=True):
        if results.sheet_state == "visible":
            lines = partial(_lines, path, results, formulas, never_computed)
            sheets.append(Sheet(f"{path}, sheet '{results.title}'", lines))
    return sheets


def _was_never_computed(path: Path, archive: ZipFile) -> bool:
    """Whether a script wrote the workbook, and left its formulas for a spreadsheet to compute."""
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MEGABYTES * MEGABYTE:
        raise InputError(
            f"{path} unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES} MB. Copy the "
            "schedule to a workbook of its own."
        )
    if WORKBOOK_PART not in archive.namelist():
        raise InputError(f"{path} is a zip archive with no workbook in it. Save it as .xlsx.")
    return bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(WORKBOOK_PART)))


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        # openpyxl warns only of styles and extensions that it would lose on saving.
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile, zlib or its parser raises.
        raise InputError(
            f"{path} is a damaged workbook ({error}). Save it again from the spreadsheet."
        ) from error


def _lines(path: Path, results: Any, formulas: Any, never_computed: bool) -> Iterator[Line]:
    # Some programs state a size that is smaller than the sheet.
    results.reset_dimensions()
    formulas.reset_dimensions()
    rows = enumerate(zip(results.iter_rows(), formulas.iter_rows(), strict=True), start=1)
    while True:
        with _refusing_damage(path):
            row = next(rows, None)
            if row is None:
                return
            number, (result_cells, formula_cells) = row
            cells = [
                _text(result, formula, never_computed)
                for result, formula in zip(result_cells, formula_cells, strict=True)
            ]
        if any(cells):
            yield Line(number, cells)


def _text(result: Any, formula: Any, never_computed: bool) -> str:
    value = result.value
    if formula.data_type == "f":
        is_missing = value is None and result.data_type != "str"
        if is_missing or (never_computed and value == 0):
            return UncomputedFormula(getattr(formula.value, "text", formula.value))
    if value is None:
        return ""
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() else value)
    if result.data_type == "n":
        return _number_text(value, result.number_format)
    return str(value).replace("\xa0", " ").strip()


def _number_text(value: float, number_format: str) -> str:
    """Return the number with the unit or the percent sign that the cell's format shows."""
    unit = "".join(re.findall(r'"([^"]*)"', number_format.partition(";")[0])).strip()
    if read_unit(unit):
        return StoredNumber(f"{value} {unit}")
    return f"{100 * value:g}%" if "%" in number_format else StoredNumber(value)
