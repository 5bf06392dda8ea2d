"""The field's rates, water cut and pressure over time, base against best."""

from collections.abc import Callable
from math import ceil

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resopt.arrays import Floats, Vectors
from resopt.deck.summary_keys import unit_of
from resopt.report.drawing import BAD_COLOUR, BASE_COLOUR, BASE_LABEL, BEST_COLOUR, new_figure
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
}
COLUMNS = 2


def _liquid(vectors: Vectors) -> Floats:
    return vectors["FOPR"] + vectors["FWPR"]


def _water_cut(vectors: Vectors) -> Floats:
    return vectors["FWPR"] / np.where(_liquid(vectors) > 0, _liquid(vectors), np.nan)


DERIVED: dict[str, Callable[[Vectors], Floats]] = {"FLPR": _liquid, "FWCT": _water_cut}


def field_history(record: Record) -> Figure:
    runs = record.base_vectors + record.best_vectors
    keys = [key for key in TITLES if key in DERIVED or all(key in run for run in runs)]
    keys = [key for key in keys if key[1] != "G" or any(run[key].any() for run in runs)]
    rows = ceil(len(keys) / COLUMNS)
    figure = new_figure(8, 0.7 + 2.1 * rows)
    handles: dict[str, Artist] = {}
    for index, key in enumerate(keys, start=1):
        axes = figure.add_subplot(rows, COLUMNS, index)
        unit = unit_of(key, record.setup.valuation.units)
        axes.set_title(f"{TITLES[key]} ({unit})" if unit else TITLES[key], fontsize=10)
        _draw(axes, record, key, record.base_vectors, BASE_COLOUR, BASE_LABEL)
        _draw(axes, record, key, record.best_vectors, BEST_COLOUR, "Best schedule")
        for constraint in record.setup.constraints.vectors:
            if constraint.name == key:
                axes.axhline(constraint.limit, color=BAD_COLOUR, linestyle="--", label="Limit")
        if key != "FPR":
            axes.set_ylim(0, 1.08 * axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1)
        if index > len(keys) - COLUMNS:
            axes.set_xlabel("Day")
        axes.grid(alpha=0.3)
        handles |= {str(line.get_label()): line for line in axes.lines}
    figure.legend(
        handles=list(handles.values()), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def _draw(
    axes: Axes, record: Record, key: str, runs: list[Vectors], colour: str, label: str
) -> None:
    """The weighted mean, with a band over the realizations' range."""
    days = np.unique(np.concatenate([run["DAYS"] for run in runs]))
    days, is_rate = days[days >= record.setup.valuation.start_day], key != "FPR"

    def on_days(run: Vectors) -> Floats:
        own = DERIVED[key](run) if key in DERIVED else run[key]
        if is_rate:
            return own.take(run["DAYS"].searchsorted(days), mode="clip")
        return np.asarray(np.interp(days, run["DAYS"], own))

    values = np.array([on_days(run) for run in runs])
    mean = np.array(record.setup.objective.weights) @ values
    axes.plot(
        days, mean, color=colour, label=label, drawstyle="steps-pre" if is_rate else "default"
    )
    if len(runs) > 1:
        low, high = values.min(axis=0), values.max(axis=0)
        axes.fill_between(
            days, low, high, step="pre" if is_rate else None, color=colour, alpha=0.2, linewidth=0
        )
