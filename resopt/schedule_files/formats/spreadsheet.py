"""Writes tables that a spreadsheet will open."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@")


def as_csv(
    table: "pd.DataFrame", float_format: Callable[[Any], str] | None = None, missing: str = "nan"
) -> str:
    """Return the table as CSV. Without `float_format`, numbers keep all their digits."""
    return table.map(as_text).to_csv(
        index=False, lineterminator="\n", na_rep=missing, float_format=float_format
    )


def as_text(cell: object) -> object:
    """Keep a spreadsheet from running a cell of text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
