"""The field from above, with its wells: the permeability (the paper's Fig 6), and the oil left."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from resopt.arrays import Floats
from resopt.deck.well_heads import WellHead
from resopt.development import Development, Place
from resopt.report.drawing import BASE_LABEL, BEST_LABEL, literal, new_figure
from resopt.runs.record import Record

MARKERS = {"injector": ("v", "#29b6f6"), "producer": ("o", "#ef5350")}
FEW_WELLS, MANY_WELLS = 15, 40
"""With more, their names overlap on a small map, and at their usual size on a large one."""
LEAST_DIFFERENCE = 0.01
"""In saturation. A smaller scale would colour the rounding."""


def well_map(record: Record) -> Figure:
    permeability = 10**record.log_permeability
    known = permeability[np.isfinite(permeability)]
    low, high = (known.min() / 1.1, known.max() * 1.1) if len(known) else (1, 1000)
    figure = new_figure(7.5, 1.6 + 5.4 * _shape(permeability))
    axes = figure.subplots()
    heads = _delivered_heads(record)
    image = _draw(axes, permeability, heads, cmap="cividis", norm=LogNorm(low, high))
    _draw_abandoned(axes, record, heads)
    in_decades = LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,))
    ticks = in_decades if high > 5 * low else MaxNLocator(5)
    label = "PERMX (mD), geometric mean of the layers"
    bar = figure.colorbar(image, label=label, ticks=ticks, format="{x:,.4g}")
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    undrilled = record.development.undrilled if record.development else ()
    named = [*heads, *(head for head in record.setup.well_heads if head.name in undrilled)]
    _name_wells(axes, named, permeability.shape, 9)
    axes.set(xlabel="I", ylabel="J", title="Permeability and wells")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _delivered_heads(record: Record) -> list[WellHead]:
    """Give the wells as they stand at the end."""
    development = record.development or Development()
    places = {place.well: place for place in development.places}
    converted = {conversion.well for conversion in development.conversions}
    return [
        WellHead(head.name, "injector" if head.name in converted else head.kind, place.i, place.j)
        for head in record.setup.well_heads
        if head.name not in development.undrilled
        for place in [places.get(head.name, Place(head.name, head.i, head.j))]
    ]


def _draw_abandoned(axes: Axes, record: Record, heads: list[WellHead]) -> None:
    """Mark the wells that are not drilled, and the places that others have moved from."""
    new, own = {head.name: (head.i, head.j) for head in heads}, record.setup.well_heads
    if undrilled := [(head.i, head.j) for head in own if head.name not in new]:
        axes.plot(*np.transpose(undrilled), "X", color="white", mec="k", ms=8, label="Not drilled")
    moved = {h.name: (h.i, h.j) for h in own if new.get(h.name, (h.i, h.j)) != (h.i, h.j)}
    if moved:
        style: dict[str, Any] = {"color": "white", "mec": "k", "label": "The deck's place"}
        axes.plot(*np.transpose(list(moved.values())), "s", **style)
    for name, old in moved.items():
        arrow = {"arrowstyle": "-|>", "facecolor": "white", "shrinkA": 5, "shrinkB": 5}
        axes.annotate("", new[name], old, arrowprops=arrow)


def oil_maps(base: Floats, best: Floats, record: Record) -> Figure:
    """`base` and `best` are each column's saturation at the end."""
    heads = _delivered_heads(record)
    base, best = base.astype(float), best.astype(float)
    figure = new_figure(9, 1.5 + 2.7 * _shape(base))
    panels = figure.subplots(1, 3, sharey=True)
    scale = {"cmap": "YlGn", "vmin": np.nanmin([base, best]), "vmax": np.nanmax([base, best])}
    _draw(panels[0], base, record.setup.well_heads, **scale)
    image = _draw(panels[1], best, heads, **scale)
    place: dict[str, Any] = {"location": "bottom", "ticks": MaxNLocator(5)}
    figure.colorbar(image, ax=panels[:2], label="Oil saturation at the end", aspect=40, **place)
    reach = max(float(np.nanmax(np.abs(best - base))), LEAST_DIFFERENCE)
    image = _draw(panels[2], best - base, heads, cmap="RdBu_r", vmin=-reach, vmax=reach)
    place["ticks"] = MaxNLocator(4, symmetric=True)
    figure.colorbar(image, ax=panels[2], label="Blue: less oil is left", **place)
    _name_wells(panels[2], heads * (len(heads) <= FEW_WELLS), base.shape, 7)
    for axes, title in zip(panels, (BASE_LABEL, BEST_LABEL, "Difference"), strict=True):
        axes.set_title(title, fontsize=10)
    return figure


def _shape(values: Floats) -> float:
    return float(np.clip(values.shape[0] / values.shape[1], 0.35, 1.3))


def _draw(axes: Axes, values: Floats, heads: Sequence[WellHead], **colours: Any) -> AxesImage:
    rows, columns = values.shape
    extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
    image = axes.imshow(values, extent=extent, aspect="auto", **colours)
    for kind, (marker, colour) in MARKERS.items():
        if wells := [(well.i, well.j) for well in heads if well.kind == kind]:
            (i, j), label = np.transpose(wells), kind.capitalize()
            axes.scatter(
                i, j, 45, colour, marker=marker, edgecolors="k", label=label, clip_on=False
            )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return image


def _name_wells(axes: Axes, heads: Sequence[WellHead], shape: tuple[int, ...], size: int) -> None:
    is_crowded, (rows, columns) = len(heads) > MANY_WELLS, shape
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
            fontsize=size - 3 * is_crowded,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )
