"""Turns a table's numbers into the text that the terminal, the report and Markdown show."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from resopt.report.numbers import amount, brief, signed_percent

Format = Callable[[Any], str]
AMOUNTS = "Base", "Uniform", "Best", "Gain", "Value", "Base NPV", "Best NPV", "Simulated NPV"
FORMATS: dict[str, Format] = {
    **dict.fromkeys((*AMOUNTS, "Mean target", "Mean achieved"), amount),
    "Change": signed_percent,
    "Model's error": "{:+.2%}".format,
    "Weight": "{:.1%}".format,
    "Violation": "{:.2%}".format,
    "On day": "{:.6g}".format,
    "Reached": lambda value: f"{value:,.0f}" if abs(value) >= 1e5 else f"{value + 0.0:,.6g}",
    "Time held": lambda share: f"{share:.0%}" if share >= 0.01 else "under 1%",
}
"""A column is written according to its heading."""
HEADINGS = {
    **dict.fromkeys(("Base", "Base NPV"), "The deck's own"),
    **dict.fromkeys(("Best", "Best NPV"), "This plan"),
}
MISSING = {"Weight": "held out", "Best NPV": "no result"}
"""Under these headings a missing number has a meaning. Under the others it is left blank."""


def shown(table: pd.DataFrame, **own_formats: Format) -> pd.DataFrame:
    """Return the table with every cell as text. A keyword replaces that heading's format."""
    formats = FORMATS | own_formats

    def written(heading: str) -> list[str]:
        write, missing = formats.get(heading, _plain), MISSING.get(heading, "")
        return [
            cell if isinstance(cell, str) else missing if pd.isna(cell) else write(cell)
            for cell in table[heading]
        ]

    return pd.DataFrame({heading: written(heading) for heading in table.columns})


def shown_briefly(table: pd.DataFrame, **own_formats: Format) -> pd.DataFrame:
    """The same for the report, with four digits of each amount."""
    floats = table.select_dtypes(float).columns
    amounts = (name for name in floats if name == "Reached" or FORMATS.get(name, amount) is amount)
    return shown(table, **dict.fromkeys(amounts, brief) | own_formats).rename(columns=HEADINGS)


def as_markdown(table: pd.DataFrame) -> str:
    lines = [list(table.columns), ["---"] * len(table.columns), *shown(table).to_numpy().tolist()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _plain(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:,.0f}" if 1e4 <= abs(cell) < 1e12 else f"{cell:.5g}"
