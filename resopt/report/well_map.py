"""The paper's Fig 6: log permeability, with the wells."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from resopt.report.drawing import literal, new_figure
from resopt.runs.record import Record

MARKERS = {"injector": ("v", "#29b6f6"), "producer": ("o", "#ef5350")}
MANY_WELLS = 40
"""With more, names at their usual size overlap."""


def well_map(record: Record) -> Figure:
    log_permeability, heads = record.log_permeability, record.setup.well_heads
    rows, columns = log_permeability.shape
    figure = new_figure(7.5, 1.6 + 5.4 * float(np.clip(rows / columns, 0.35, 1.3)))
    axes = figure.subplots()
    extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
    image = axes.imshow(log_permeability, "cividis", extent=extent, aspect="auto")
    figure.colorbar(image, label="log10 of PERMX in mD, mean over the layers")
    for kind, (marker, colour) in MARKERS.items():
        if wells := [well for well in heads if well.kind == kind]:
            i, j = [well.i for well in wells], [well.j for well in wells]
            axes.scatter(
                i,
                j,
                60,
                colour,
                marker=marker,
                edgecolors="black",
                label=kind.capitalize(),
                clip_on=False,
            )
    is_crowded = len(heads) > MANY_WELLS
    for well in heads:
        on_left, on_top = well.i <= columns / 2, well.j <= rows / 2
        # Labels that point inwards would meet in the middle of a crowded map.
        across, align = (0, "center") if is_crowded else (5, "left") if on_left else (-5, "right")
        on_top |= is_crowded
        axes.annotate(
            literal(well.name),
            (well.i, well.j),
            (across, -5 if on_top else 5),
            textcoords="offset points",
            ha=align,
            va="top" if on_top else "bottom",
            fontsize=6 if is_crowded else 9,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )
    axes.set(xlabel="I", ylabel="J", title="Permeability and wells")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
