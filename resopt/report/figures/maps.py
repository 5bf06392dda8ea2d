"""The field from above, with its wells: the permeability (the paper's Fig 6), and the oil left."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from resopt.common.arrays import Floats
from resopt.deck.wells.well_heads import WellHead
from resopt.domain.development import Development, Place
from resopt.report.figures.drawing import BEST_LABEL, literal, new_figure
from resopt.runs.record import Record

MARKERS = {"injector": ("v", "#29b6f6"), "producer": ("o", "#ef5350")}
FEW_WELLS = 15
"""With more wells than this, a small map leaves out their names, which would overlap."""
MANY_WELLS = 40
"""With more wells than this, a large map writes their names smaller."""
LEAST_DIFFERENCE = 0.01
"""The least range of saturation on the map of differences. Less would colour rounding errors."""


def well_map(record: Record) -> Figure:
    permeability = 10**record.log_permeability
    known = permeability[np.isfinite(permeability)]
    low, high = (known.min() / 1.1, known.max() * 1.1) if len(known) else (1, 1000)
    figure = new_figure(7.5, 1.6 + 5.4 * aspect_ratio(permeability))
    axes = figure.subplots()
    heads = _delivered_heads(record)
    image = draw_map(axes, permeability, heads, cmap="cividis", norm=LogNorm(low, high))
    _draw_abandoned(axes, record, heads)
    in_decades = LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,))
    ticks = in_decades if high > 5 * low else MaxNLocator(5)
    label = "PERMX (mD), geometric mean of the layers"
    bar = figure.colorbar(image, label=label, ticks=ticks, format="{x:,.4g}")
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    undrilled = record.development.undrilled if record.development else ()
    named = [*heads, *(head for head in record.setup.well_heads if head.name in undrilled)]
    name_wells(axes, named, permeability.shape, 9)
    axes.set(xlabel="I", ylabel="J", title="Permeability and wells")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _delivered_heads(record: Record) -> list[WellHead]:
    """Give the wells as they stand at the end."""
    development = record.development or Development()
    places = {place.well: place for place in development.places}
    converted = {conversion.well for conversion in development.conversions}
    heads = []
    for head in record.setup.well_heads:
        if head.name in development.undrilled:
            continue
        place = places.get(head.name, Place(head.name, head.i, head.j))
        kind = "injector" if head.name in converted else head.kind
        heads.append(WellHead(head.name, kind, place.i, place.j))
    return heads


def _draw_abandoned(axes: Axes, record: Record, heads: list[WellHead]) -> None:
    """Mark the wells that are not drilled, and the places that others have moved from."""
    new_places = {head.name: (head.i, head.j) for head in heads}
    undrilled = []
    moved = {}
    for head in record.setup.well_heads:
        deck_place = (head.i, head.j)
        if head.name not in new_places:
            undrilled.append(deck_place)
        elif new_places[head.name] != deck_place:
            moved[head.name] = deck_place
    if undrilled:
        axes.plot(*np.transpose(undrilled), "X", color="white", mec="k", ms=8, label="Not drilled")
    if moved:
        style: dict[str, Any] = {"color": "white", "mec": "k", "label": "The deck's place"}
        axes.plot(*np.transpose(list(moved.values())), "s", **style)
    for name, deck_place in moved.items():
        arrow = {"arrowstyle": "-|>", "facecolor": "white", "shrinkA": 5, "shrinkB": 5}
        axes.annotate("", new_places[name], deck_place, arrowprops=arrow)


def oil_maps(base: Floats, best: Floats, record: Record) -> Figure:
    """Map the oil left. `base` and `best` hold the final saturation of each column of cells."""
    heads = _delivered_heads(record)
    base, best = base.astype(float), best.astype(float)
    figure = new_figure(9, 1.5 + 2.7 * aspect_ratio(base))
    panels = figure.subplots(1, 3, sharey=True)
    scale = {"cmap": "YlGn", "vmin": np.nanmin([base, best]), "vmax": np.nanmax([base, best])}
    draw_map(panels[0], base, record.setup.well_heads, **scale)
    image = draw_map(panels[1], best, heads, **scale)
    bar_style: dict[str, Any] = {"location": "bottom", "ticks": MaxNLocator(5)}
    figure.colorbar(image, ax=panels[:2], label="Oil saturation at the end", aspect=40, **bar_style)
    largest = max(float(np.nanmax(np.abs(best - base))), LEAST_DIFFERENCE)
    image = draw_map(panels[2], best - base, heads, cmap="RdBu_r", vmin=-largest, vmax=largest)
    bar_style["ticks"] = MaxNLocator(4, symmetric=True)
    figure.colorbar(image, ax=panels[2], label="Blue: less oil is left", **bar_style)
    if len(heads) <= FEW_WELLS:
        name_wells(panels[2], heads, base.shape, 7)
    for axes, title in zip(panels, (record.baseline_title, BEST_LABEL, "Difference"), strict=True):
        axes.set_title(title, fontsize=10)
    return figure


def aspect_ratio(values: Floats) -> float:
    return float(np.clip(values.shape[0] / values.shape[1], 0.35, 1.3))


def _one_per_column(heads: Sequence[WellHead]) -> list[WellHead]:
    """Wells in one column, such as a well and its RFT twin, share the first's mark and a label."""
    by_column: dict[tuple[int, int], list[WellHead]] = {}
    for head in heads:
        by_column.setdefault((head.i, head.j), []).append(head)
    return [
        replace(wells[0], name=", ".join(well.name for well in wells))
        for wells in by_column.values()
    ]


def draw_map(axes: Axes, values: Floats, heads: Sequence[WellHead], **colours: Any) -> AxesImage:
    rows, columns = values.shape
    extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
    image = axes.imshow(values, extent=extent, aspect="auto", **colours)
    for kind, (marker, colour) in MARKERS.items():
        if wells := [(well.i, well.j) for well in _one_per_column(heads) if well.kind == kind]:
            i, j = np.transpose(wells)
            label = kind.capitalize()
            axes.scatter(
                i, j, 45, colour, marker=marker, edgecolors="k", label=label, clip_on=False
            )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return image


def name_wells(axes: Axes, heads: Sequence[WellHead], shape: tuple[int, ...], size: int) -> None:
    rows, columns = shape
    is_crowded = len(heads) > MANY_WELLS
    for well in _one_per_column(heads):
        # Labels point inwards, except on a crowded map, where they would meet in the middle.
        if is_crowded:
            across, align = 0, "center"
        elif well.i <= columns / 2:
            across, align = 5, "left"
        else:
            across, align = -5, "right"
        is_below_well = is_crowded or well.j <= rows / 2
        axes.annotate(
            literal(well.name),
            (well.i, well.j),
            (across, -5 if is_below_well else 5),
            textcoords="offset points",
            ha=align,
            va="top" if is_below_well else "bottom",
            fontsize=size - 3 if is_crowded else size,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )
