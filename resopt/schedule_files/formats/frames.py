"""Turns a DataFrame into a sheet."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from numbers import Real

import pandas as pd

from resopt.errors import InputError
from resopt.schedule_files.formats.sheets import Line, Sheet, StoredNumber


def sheet_of(table: object, argument: str) -> Sheet:
    """Return the DataFrame as a sheet, with its headings in row 0.

    An index counts as a column if it has a name or holds dates.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{argument} is of type {type(table).__name__}. Give a path or a pandas DataFrame."
        )
    frame = table
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.inferred_type in ("datetime64", "datetime", "date"):
        frame = frame.reset_index(names="date", allow_duplicates=True)
    headings = [_heading_text(heading) for heading in frame.columns]
    rows = [headings, *(list(map(_text, row)) for row in frame.itertuples(index=False))]

    def lines() -> Iterator[Line]:
        return (Line(number, cells) for number, cells in enumerate(rows) if any(cells))

    return Sheet(f"the DataFrame given as {argument}", lines)


def _heading_text(heading: object) -> str:
    """Join the levels of a MultiIndex's heading with spaces."""
    levels = heading if isinstance(heading, tuple) else (heading,)
    return " ".join(filter(None, map(_text, levels)))


def _text(cell: object) -> str:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, datetime):
        return str(cell.date() if cell.time() == time() else cell)
    if isinstance(cell, timedelta):
        return StoredNumber(cell / timedelta(days=1))
    return StoredNumber(cell) if isinstance(cell, Real) else str(cell).strip()
