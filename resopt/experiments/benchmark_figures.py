"""The paper's Figs 2, 4 and 5 (convergence) and Fig 3 (search history)."""

from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from resopt.common.arrays import Floats
from resopt.experiments.benchmark import Experiment
from resopt.experiments.benchmark_runs import Outcome
from resopt.experiments.trials import curve_evaluations
from resopt.optimizers.population import SIZE
from resopt.optimizers.search import BOUND
from resopt.report.figures.drawing import BAD_COLOUR, BEST_COLOUR, algorithm_style, new_figure

SMALLEST_ERROR = 1e-8
"""The CEC rules count anything less as zero."""
SCALABILITY_FUNCTIONS = (1, 13, 15, 19)
"""The paper's Fig 2 shows these."""
MOST_COLUMNS = 5
"""The 30 functions of CEC 2017 then fill a page, in six rows."""
MOST_DOTS = 3000
"""More dots than this hide the contours under them."""


def _error(experiment: Experiment, function: int, values: Floats) -> Floats:
    return np.maximum(values - experiment.suite.optima[function - 1], SMALLEST_ERROR)


def _draw_curves(axes: Axes, outcome: Outcome, dimension: int, function: int) -> None:
    experiment = outcome.experiment
    means = outcome.curves[dimension][:, experiment.functions.index(function)].mean(axis=1)
    for index, (name, mean) in enumerate(zip(experiment.algorithms, means, strict=True)):
        errors = _error(experiment, function, mean)
        axes.semilogy(
            curve_evaluations(experiment.budget), errors, label=name, **algorithm_style(index)
        )
    axes.set_title(f"F{function}, D = {dimension}", fontsize=10)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.tick_params(which="both", labelsize=8)


def _curve_grid(outcome: Outcome, panels: list[tuple[int, int]], columns: int) -> Figure:
    rows = ceil(len(panels) / columns)
    figure = new_figure(max(3 * columns, 6), 2.4 * rows + 1.2)
    for index, panel in enumerate(panels, start=1):
        _draw_curves(figure.add_subplot(rows, columns, index), outcome, *panel)
    figure.supxlabel("Evaluations")
    figure.supylabel("Mean error")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside upper center", ncols=max(4, columns + 1), frameon=False
    )
    return figure


def convergence(outcome: Outcome, dimension: int) -> Figure:
    functions = outcome.experiment.functions
    columns = min(MOST_COLUMNS, ceil(len(functions) ** 0.5))
    return _curve_grid(outcome, [(dimension, function) for function in functions], columns)


def scalability(outcome: Outcome) -> Figure:
    experiment = outcome.experiment
    has_functions_of_paper = set(SCALABILITY_FUNCTIONS) <= set(experiment.functions)
    functions = SCALABILITY_FUNCTIONS if has_functions_of_paper else experiment.functions[:4]
    panels = [
        (dimension, function) for dimension in experiment.dimensions for function in functions
    ]
    return _curve_grid(outcome, panels, len(functions))


def search_history(outcome: Outcome) -> Figure:
    experiment = outcome.experiment
    rows = len(outcome.histories)
    figure = new_figure(13, 2.7 * rows + 0.4)
    figure.suptitle(f"{experiment.algorithms[0]} on {experiment.suite.name}, D = 2")
    for row, (function, history) in enumerate(outcome.histories.items()):
        points = history["points"]
        errors = _error(experiment, function, history["values"])
        axis = np.linspace(-BOUND, BOUND, len(history["landscape"]))
        surface = figure.add_subplot(rows, 4, 4 * row + 1, projection="3d")
        surface.plot_surface(*np.meshgrid(axis, axis), history["landscape"], cmap="viridis")
        surface.set(title=f"F{function}: landscape", xticks=[], yticks=[], zticks=[])
        top_view, trajectory, fitness = (
            figure.add_subplot(rows, 4, 4 * row + column) for column in (2, 3, 4)
        )
        top_view.contour(axis, axis, history["landscape"], 12, linewidths=0.6)
        dots = points[:: ceil(len(points) / MOST_DOTS)]
        top_view.plot(*dots.T, "k.", markersize=2)
        top_view.plot(*points[errors.argmin()], "o", color=BAD_COLOUR)
        top_view.set(title="Points tried, and the best (red)", xlabel="$x_1$", ylabel="$x_2$")
        starts = np.arange(0, len(points), SIZE)
        trajectory.plot(starts, points[starts, 0], color=BEST_COLOUR, linewidth=0.7)
        trajectory.set(
            title="Trajectory of the first individual", xlabel="Evaluations", ylabel="$x_1$"
        )
        means = np.add.reduceat(errors, starts) / np.diff(starts, append=len(errors))
        fitness.semilogy(starts, means, color=BEST_COLOUR, linewidth=0.7)
        fitness.set(title=f"Mean error of {SIZE} trials", xlabel="Evaluations")
    return figure
