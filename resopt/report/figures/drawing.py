"""What all figures share."""

import io
from typing import Any

from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from resopt.report.numbers import money_scale

BASE_COLOUR = "#7f7f7f"
BEST_COLOUR = "#1565c0"
BAD_COLOUR = "#c62828"
UNIFORM_COLOUR = "#ef6c00"
REACTIVE_COLOUR = "#2e7d32"
BASELINE_COLOURS = {
    "base": BASE_COLOUR,
    "undrilled": "#6a1b9a",
    "reactive": REACTIVE_COLOUR,
    "uniform": UNIFORM_COLOUR,
}
BEST_LABEL = "This plan"
DOTS_PER_INCH = 120
"""An 8-inch figure is then a little wider than the report's page, and so is never stretched."""


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def algorithm_style(index: int) -> dict[str, Any]:
    """Return a line style. The first is bold, and after nine more the colours repeat, dashed."""
    if index == 0:
        return {"color": "black", "linewidth": 2.0, "zorder": 3}
    cycle, colour = divmod(index - 1, 9)
    return {"color": f"C{colour}", "linewidth": 1.2, "linestyle": ("-", "--", ":")[cycle % 3]}


def literal(text: str) -> str:
    """Keep Matplotlib from reading a user's $ as mathematics."""
    return text.replace("$", r"\$")


def label_in_scale(axis: Axis, name: str, largest: float, currency: str = "") -> None:
    """Label an axis of money in thousands or millions, as suits its values."""
    scale, word = money_scale(largest)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / scale:,.8g}"))
    unit = ", ".join(filter(None, (literal(currency), word)))
    axis.set_label_text(f"{name} ({unit})" if unit else name)


def label_with_dates(axis: Axis, most_ticks: int = 7) -> None:
    locator = AutoDateLocator(minticks=2, maxticks=most_ticks)  # type: ignore[no-untyped-call]
    axis.set_major_locator(locator)
    axis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH)
    return buffer.getvalue()
