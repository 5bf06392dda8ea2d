"""Schedules as in the paper's Figs 7-8: intervals across, wells down."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.variable import Variable
from resopt.domain.controls import CONTROLS, PRESSURES, Control, Kind
from resopt.domain.units import Units
from resopt.problem.economics.valuation import Valuation
from resopt.report.figures.drawing import literal, new_figure

COLOURS = colormaps["viridis"].with_extremes(bad="#eeeeee")
MOST_LABELLED_INTERVALS = 12
"""With more, the numbers in the cells run into each other."""
MOST_DATES = 7
MOST_LABELLED_CELLS = 400
"""With more, the numbers in the cells hide the pattern of the colours."""
ACTIVITY = {"injector": "Injection", "producer": "Production"}


@dataclass(frozen=True)
class Grid:
    """A grid holds one control's time-averaged targets, with NaN where a well has none."""

    wells: list[str]
    values: Floats
    low: float
    high: float


def controls_of(space: DecisionSpace, kind: Kind) -> list[Control]:
    variables = space.target_variables
    return list(dict.fromkeys(v.control for v in variables if v.kind == kind and v.pieces))


def control_label(control: Control, units: Units) -> str:
    name = control.upper() if control in PRESSURES else control.replace("_", " ").capitalize()
    return (
        name
        if CONTROLS[control].quantity == "fraction"
        else f"{name} ({units.of_control(control)})"
    )


def grid_of(space: DecisionSpace, point: Floats | None, kind: Kind, control: Control) -> Grid:
    chosen = {
        index: variable
        for index, variable in enumerate(space.variables)
        if variable.pieces and variable.kind == kind and variable.control == control
    }
    wells = list(dict.fromkeys(variable.name for variable in chosen.values()))
    values = np.full((len(wells), len(space.boundaries) - 1), np.nan)
    for index, variable in chosen.items():
        fraction = None if point is None else float(point[index])
        values[wells.index(variable.name), variable.interval] = _mean_target(variable, fraction)
    pieces = [piece for variable in chosen.values() for piece in variable.pieces]
    return Grid(wells, values, min(p.low for p in pieces), max(p.high for p in pieces))


def _mean_target(variable: Variable, fraction: float | None) -> float:
    values = [p.base if fraction is None else p.value_at(fraction) for p in variable.pieces]
    days = [piece.end_day - piece.start_day for piece in variable.pieces]
    return float(np.average(np.array(values, dtype=float), weights=days))


def draw_grid(axes: Axes, grid: Grid) -> AxesImage:
    wells, intervals = grid.values.shape
    extent = (0.5, intervals + 0.5, wells - 0.5, -0.5)
    image = axes.imshow(
        grid.values, COLOURS, vmin=grid.low, vmax=grid.high, aspect="auto", extent=extent
    )
    axes.set_yticks(range(wells), map(literal, grid.wells), fontsize=9 if wells < 30 else 7)
    axes.set_xlabel("Interval")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if intervals > MOST_LABELLED_INTERVALS:
        return image
    for (row, column), value in np.ndenumerate(grid.values):
        if np.isfinite(value) and grid.values.size <= MOST_LABELLED_CELLS:
            colour = "white" if value < (grid.low + grid.high) / 2 else "black"
            text = f"{value:.0f}" if grid.high >= 100 else f"{value:.3g}"
            axes.text(column + 1, row, text, ha="center", va="center", color=colour, fontsize=8)
    return image


def panel_height(grid: Grid) -> float:
    return 1.3 + len(grid.wells) * (0.33 if len(grid.wells) < 30 else 0.15)


def no_wells(kind: Kind) -> Figure:
    figure = new_figure(8, 1)
    figure.text(0.5, 0.5, f"No {kind} was optimized", ha="center", va="center")
    return figure


def heatmap(space: DecisionSpace, point: Floats | None, kind: Kind, valuation: Valuation) -> Figure:
    """Draw one panel for each control that wells of this kind have."""
    grids = {control: grid_of(space, point, kind, control) for control in controls_of(space, kind)}
    if not grids:
        return no_wells(kind)
    heights = [max(2.6, panel_height(grid)) for grid in grids.values()]
    figure = new_figure(8, sum(heights))
    figure.suptitle(f"{ACTIVITY[kind]} targets")
    marked = range(0, len(space.boundaries), ceil(len(space.boundaries) / MOST_DATES))
    dates = valuation.dates_in_words(space.boundaries[index] for index in marked)
    panels = figure.subplots(len(grids), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (control, grid) in zip(panels, grids.items(), strict=True):
        image = draw_grid(axes, grid)
        label = control_label(control, valuation.units)
        axes.set_xticks(np.add(marked, 0.5), dates, fontsize=9 if len(dates[0]) <= 10 else 6)
        axes.set_xlabel("")
        figure.colorbar(image, label=label, aspect=5 * panel_height(grid))
    return figure
