"""The field's rates, pressure and recovery over time, the best baseline against the plan."""

from collections.abc import Callable, Sequence
from math import ceil

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resopt.common.arrays import Floats, Vectors
from resopt.deck.summary_keys import unit_of
from resopt.problem.economics.valuation import BRINE_INJECTED, Valuation
from resopt.report.figures.drawing import (
    BAD_COLOUR,
    BASE_COLOUR,
    BEST_COLOUR,
    BEST_LABEL,
    label_with_dates,
    new_figure,
)
from resopt.report.tables.recovery import recovery_factors, voidage_replacements
from resopt.runs.record import Record

TITLES = {
    "FOPR": "Oil produced",
    "FWPR": "Water produced",
    "FWIR": "Water injected",
    "FLPR": "Liquid produced",
    "FGPR": "Gas produced",
    "FGIR": "Gas injected",
    "FWCT": "Water cut",
    "FPR": "Field pressure",
    "FOIP": "Recovery factor",
    "FVPR": "Voidage replacement",
}
"""Each panel's title, by the key of its vector or of the vector that it is derived from."""
LEVELS = ("FPR", "FOIP")
"""These are values at an instant. The other vectors hold for the whole of a time step."""
MOST_REPLACEMENT = 3
"""The axis of voidage replacement ends here: when little is produced, the ratio can be huge."""
COLUMNS = 2
"""More panels than this are too narrow to read on the report's page."""


def _liquid(vectors: Vectors) -> Floats:
    return vectors["FOPR"] + vectors["FWPR"]


def _water_cut(vectors: Vectors) -> Floats:
    return vectors["FWPR"] / np.where(_liquid(vectors) > 0, _liquid(vectors), np.nan)


DERIVED: dict[str, Callable[[Vectors], Floats]] = {
    "FLPR": _liquid,
    "FWCT": _water_cut,
    "FOIP": recovery_factors,
    "FVPR": voidage_replacements,
}


def _brine_as_water(vectors: Vectors) -> Vectors:
    """Move the oil phase's rates to the water's, as the cash flow does with the totals."""
    days = vectors["DAYS"]
    # The summary's times have single precision, so a very short step may have no length.
    lengths = np.where(np.diff(days) > 0, np.diff(days), np.inf)
    injected = np.diff(vectors.get(BRINE_INJECTED, np.zeros_like(days))) / lengths
    return vectors | {
        "FOPR": np.zeros_like(days),
        "FWPR": _liquid(vectors),
        "FWIR": vectors["FWIR"] + np.append(0, injected),
    }


def field_history(record: Record) -> Figure:
    """Draw a panel for each rate, over the deck's own days."""
    setup, base, best = record.setup, record.baseline.vectors, record.plan.vectors
    valuation = setup.valuation
    weights = setup.objective.weights
    keys = list(TITLES)
    limits = [(constraint.name, constraint) for constraint in setup.constraints.vectors]
    if valuation.oil_is_brine:
        base = [_brine_as_water(run) for run in base]
        best = [_brine_as_water(run) for run in best]
        keys = [key for key in keys if key not in ("FOPR", "FWCT", "FOIP")]
        limits = [("FWPR" if name == "FOPR" else name, limit) for name, limit in limits]
    runs = base + best
    keys = [key for key in keys if key in ("FLPR", "FWCT") or all(key in run for run in runs)]
    keys = [
        key for key in keys if key not in ("FGPR", "FGIR") or any(run[key].any() for run in runs)
    ]
    rows = ceil(len(keys) / COLUMNS)
    figure = new_figure(8, 0.7 + 2.1 * rows)
    handles: dict[str, Artist] = {}
    for index, key in enumerate(keys, start=1):
        axes = figure.add_subplot(rows, COLUMNS, index)
        unit = "" if key == "FVPR" else unit_of(key, valuation.units)
        axes.set_title(f"{TITLES[key]} ({unit})" if unit else TITLES[key], fontsize=10)
        _draw(axes, key, base, weights, valuation, BASE_COLOUR, record.baseline_title)
        _draw(axes, key, best, weights, valuation, BEST_COLOUR, BEST_LABEL)
        for name, limit in limits:
            if name == key and key not in ("FOIP", "FVPR"):
                for span in limit.spans:
                    dates = valuation.dates_of(np.array(span))
                    axes.plot(dates, [limit.limit] * 2, "--", color=BAD_COLOUR, label="Limit")
        if key != "FPR":
            highest = min(axes.dataLim.y1, MOST_REPLACEMENT if key == "FVPR" else np.inf)
            axes.set_ylim(0, 1.08 * highest if highest > 0 else 1)
        label_with_dates(axes.xaxis)
        axes.grid(alpha=0.3)
        handles |= {str(line.get_label()): line for line in axes.lines}
    figure.legend(
        handles=list(handles.values()), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def _draw(
    axes: Axes,
    key: str,
    runs: list[Vectors],
    weights: Sequence[float],
    valuation: Valuation,
    colour: str,
    label: str,
) -> None:
    """Draw the weighted mean, with a band over the realizations' range."""
    days = np.unique(np.concatenate([run["DAYS"] for run in runs]))
    days = days[days >= valuation.start_day]
    is_rate = key not in LEVELS

    def on_days(run: Vectors) -> Floats:
        vector = DERIVED[key](run) if key in DERIVED else run[key]
        if is_rate:
            return vector.take(run["DAYS"].searchsorted(days), mode="clip")
        return np.asarray(np.interp(days, run["DAYS"], vector))

    values = np.array([on_days(run) for run in runs])
    mean = np.array(weights) @ values
    dates = valuation.dates_of(days)
    axes.plot(
        dates, mean, color=colour, label=label, drawstyle="steps-pre" if is_rate else "default"
    )
    if len(runs) > 1:
        low, high = values.min(axis=0), values.max(axis=0)
        axes.fill_between(
            dates, low, high, step="pre" if is_rate else None, color=colour, alpha=0.2, linewidth=0
        )
