"""Turns a table's numbers into the text that the terminal, the report and Markdown show."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from resopt.report.numbers import amount, brief, signed_percent

Format = Callable[[Any], str]
AMOUNTS = "Baseline", "Best", "Gain", "Value", "Base NPV", "Best NPV", "Simulated NPV", "Forecast"
REACHED = "Reached", "At short steps"
FORMATS: dict[str, Format] = {
    **dict.fromkeys((*AMOUNTS, "Tail", "Gain with tail", "Reactive NPV"), amount),
    **dict.fromkeys(("Mean target", "Mean achieved"), amount),
    **dict.fromkeys(("Change", "In the forecast"), signed_percent),
    "Model's error": "{:+.2%}".format,
    "Weight": "{:.1%}".format,
    "Violation": "{:.2%}".format,
    **dict.fromkeys(("On day", "Ends on day"), "{:.6g}".format),
    **dict.fromkeys(REACHED, lambda v: f"{v:,.0f}" if abs(v) >= 1e5 else f"{v + 0.0:,.6g}"),
    "Time held": lambda share: f"{share:.0%}" if share >= 0.01 else "under 1%",
}
"""A column is written according to its heading."""
HEADINGS = {
    "Base NPV": "Base case",
    **dict.fromkeys(("Best", "Best NPV"), "This plan"),
}
MISSING = {"Weight": "held out", "Best NPV": "no result"}
"""Under these headings a missing number has a meaning. Under the others it is left blank."""


def shown(table: pd.DataFrame, **overrides: Format) -> pd.DataFrame:
    """Return the table with every cell as text. A keyword replaces that heading's format."""
    formats = FORMATS | overrides

    def written(cell: Any, heading: str) -> str:
        if isinstance(cell, str):
            return cell
        if pd.isna(cell):
            return MISSING.get(heading, "")
        write = formats.get(heading, _plain)
        return write(cell)

    return pd.DataFrame(
        {heading: [written(cell, heading) for cell in table[heading]] for heading in table.columns}
    )


def shown_briefly(table: pd.DataFrame, **overrides: Format) -> pd.DataFrame:
    """Return the table as text for the report, with four significant digits in each amount."""
    floats = table.select_dtypes(float).columns
    amounts = (name for name in floats if name in REACHED or FORMATS.get(name, amount) is amount)
    formats = dict.fromkeys(amounts, brief) | overrides
    return shown(table, **formats).rename(columns=HEADINGS)


def as_markdown(table: pd.DataFrame) -> str:
    lines = [list(table.columns), ["---"] * len(table.columns), *shown(table).to_numpy().tolist()]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _plain(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:,.0f}" if 1e4 <= abs(cell) < 1e12 else f"{cell:.5g}"
