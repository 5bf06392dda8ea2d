"""The figures of the report on opportunities."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from resopt.common.arrays import Floats
from resopt.domain.interventions import KINDS
from resopt.opportunity_search.findings import Confirmation, Findings
from resopt.report.figures.drawing import (
    BAD_COLOUR,
    BASE_COLOUR,
    BEST_COLOUR,
    label_in_scale,
    literal,
    new_figure,
)
from resopt.report.figures.maps import aspect_ratio, draw_map, name_wells

MARKERS = dict(zip(KINDS, "ov^sXD", strict=True))
MOST_WELLS = 10
"""The other wells' changes in oil are added up."""
LEAST_SHARE = 0.002
"""A change in oil of less than this share of the largest has no bar."""


def worth_map(findings: Findings, role: str, gains: Floats, faults: Floats) -> Figure:
    """Blue pays and red does not, so the colours have a scale of their own on each side of zero."""
    figure = new_figure(7.5, 1.8 + 5.2 * aspect_ratio(gains))
    axes = figure.subplots()
    axes.set_facecolor("#9e9e9e")
    largest = float(np.nanmax(np.abs(gains))) or 1.0
    low, high = min(np.nanmin(gains), -0.05 * largest), max(np.nanmax(gains), 0.05 * largest)
    image = draw_map(axes, gains, findings.wells, cmap="RdBu", norm=TwoSlopeNorm(0, low, high))
    if len(faults):
        axes.add_collection(LineCollection(list(faults), colors="k", linewidths=1, label="Fault"))
    own = [
        (rank, each.column)
        for rank, (each, _) in enumerate(findings.confirmed, 1)
        if each.role == role
    ]
    if own:
        i, j = np.transpose([column for _, column in own])
        label = "Simulated, with its rank"
        axes.scatter(i, j, 150, "gold", marker="*", edgecolors="k", label=label, clip_on=False)
    for rank, column in own:
        outline = [withStroke(linewidth=2.5, foreground="white")]
        axes.annotate(
            str(rank),
            column,
            (6, 5),
            textcoords="offset points",
            weight="bold",
            path_effects=outline,
        )
    name_wells(axes, findings.wells, gains.shape, 8)
    bar = figure.colorbar(image)
    bar.ax.set_yscale("linear")
    label_in_scale(bar.ax.yaxis, "Predicted gain, net of the cost", largest, findings.currency)
    axes.set(xlabel="I", ylabel="J", title=f"What a new {role} is worth")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def predicted_against_confirmed(findings: Findings) -> Figure:
    figure = new_figure(7, 5)
    axes = figure.subplots()
    for index, kind in enumerate(KINDS):
        if points := [gains for each, *gains in findings.simulated if each == kind]:
            label = kind.replace("_", " ").capitalize()
            axes.plot(*np.transpose(points), MARKERS[kind], color=f"C{index}", label=label)
    gains = np.array([gains for _, *gains in findings.simulated])
    ends = [min(gains.min(), 0), max(gains.max(), 0)]
    axes.plot(ends, ends, "--", color=BASE_COLOUR, label="As predicted", zorder=1)
    axes.axhline(0, color="k", linewidth=0.6)
    largest = float(np.abs(gains).max())
    label_in_scale(axes.xaxis, "Predicted before its simulation", largest, findings.currency)
    label_in_scale(axes.yaxis, "Confirmed by the simulator", largest, findings.currency)
    axes.set_title("Gains, net of their costs")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def oil_changes(confirmation: Confirmation, unit: str) -> Figure:
    bars = [*_largest(confirmation.oil_by_well), ("Whole field", confirmation.oil)]
    names, changes = zip(*bars, strict=True)
    figure = new_figure(7, 0.9 + 0.24 * len(bars))
    axes = figure.subplots()
    colours = [BEST_COLOUR if change > 0 else BAD_COLOUR for change in changes[:-1]]
    axes.barh(
        range(len(bars)), changes, color=[*colours, "k"], tick_label=list(map(literal, names))
    )
    axes.invert_yaxis()
    axes.axvline(0, color="k", linewidth=0.6)
    label_in_scale(axes.xaxis, "Change in the oil produced", float(np.abs(changes).max()), unit)
    axes.grid(axis="x", alpha=0.3)
    return figure


def _largest(changes: Sequence[tuple[str, float]]) -> list[tuple[str, float]]:
    by_size = sorted(changes, key=lambda pair: -abs(pair[1]))
    least = LEAST_SHARE * abs(by_size[0][1]) if by_size else 0.0
    shown = [pair for pair in by_size[:MOST_WELLS] if abs(pair[1]) > least]
    others = sum(change for _, change in by_size[len(shown) :])
    rest = [("Other wells", others)] if abs(others) > least else []
    return sorted(shown, key=lambda pair: -pair[1]) + rest
