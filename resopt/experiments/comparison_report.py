"""The tables and figures that compare algorithms on one deck."""

from math import ceil

import numpy as np
from matplotlib.figure import Figure

from resopt.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.experiments import statistics
from resopt.report.drawing import BASE_COLOUR, algorithm_style, label_in_scale, new_figure
from resopt.report.heatmaps import (
    control_label,
    controls_of,
    draw_grid,
    grid_of,
    no_wells,
    panel_height,
)
from resopt.report.tables import Cell, Table
from resopt.runs.record import Record
from resopt.schedule import Kind

Comparison = dict[str, list[Record]]
MOST_COLUMNS = 3


def fluctuation(space: DecisionSpace, point: Floats | None, kind: Kind) -> float:
    """The mean change of a target from one interval to the next, as a percentage of its range."""
    fractions = space.base_point() if point is None else point
    by_slot = {
        (variable.well, variable.control, variable.interval): fraction
        for variable, fraction in zip(space.variables, fractions, strict=True)
        if variable.kind == kind
    }
    changes = [
        abs(fraction - by_slot[well, control, interval - 1])
        for (well, control, interval), fraction in by_slot.items()
        if (well, control, interval - 1) in by_slot
    ]
    return 100 * float(np.mean(changes)) if changes else 0.0


def _measures(record: Record) -> list[float]:
    space, point = record.setup.space, record.best.point
    return [
        record.best.npv if record.best.is_feasible else np.nan,
        fluctuation(space, point, "injector"),
        fluctuation(space, point, "producer"),
    ]


FLUCTUATIONS = ["injection_fluctuation", "production_fluctuation"]


def runs_table(comparison: Comparison) -> Table:
    rows: list[list[Cell]] = [
        [name, run, record.setup.seed, len(record.simulations), *_measures(record)]
        for name, records in comparison.items()
        for run, record in enumerate(records, start=1)
    ]
    return Table(["algorithm", "run", "seed", "simulations", "npv", *FLUCTUATIONS], rows)


def summary_table(comparison: Comparison) -> Table:
    measures = {
        name: np.array([_measures(r) for r in records]) for name, records in comparison.items()
    }
    reference = next(iter(measures))
    rows: list[list[Cell]] = []
    for name, table in measures.items():
        npvs, fluctuations = table[:, 0], table[:, 1:].mean(axis=0).round(1).tolist()
        p_value = statistics.signed_rank(-measures[reference][:, 0], -npvs)[1]
        spread = [float(npvs.mean()), statistics.deviation(npvs), float(npvs.max())]
        rows.append([name, *spread, "" if name == reference else round(p_value, 4), *fluctuations])
    return Table(
        ["algorithm", "mean_npv", "std", "best_npv", f"p_against_{reference}", *FLUCTUATIONS], rows
    )


def describe_infeasible_runs(comparison: Comparison) -> list[str]:
    return [
        f"{name} found no feasible schedule in {count} of {len(records)} runs, so it has no mean."
        for name, records in comparison.items()
        if (count := sum(not record.best.is_feasible for record in records))
    ]


def summary_markdown(comparison: Comparison, budget: int) -> str:
    records = next(iter(comparison.values()))
    where = "the fast model" if len(records[0].model_search) else "the simulator"
    warning = statistics.too_few_runs(len(records))
    return (
        "# Comparison of algorithms\n\n"
        f"{len(records)} runs each, of {budget:,} evaluations on {where}. "
        f"Every NPV is the simulator's; the deck's own is {records[0].base.npv:,.0f}. "
        "Fluctuation is a target's mean change between intervals, as a percentage of its range. "
        "p is from Wilcoxon's signed-rank test.\n\n"
        + "".join(f"{line}\n\n" for line in describe_infeasible_runs(comparison))
        + (f"{warning}\n\n" if warning else "")
        + summary_table(comparison).as_markdown()
    )


def convergence(comparison: Comparison) -> Figure:
    figure = new_figure(8, 4.8)
    axes = figure.subplots()
    first = next(iter(comparison.values()))[0]
    on_model = any(
        len(record.model_search) for records in comparison.values() for record in records
    )
    for index, (name, records) in enumerate(comparison.items()):
        tried = [r.model_search if len(r.model_search) else r.feasible_npvs() for r in records]
        length = max(map(len, tried))
        curves = [
            np.pad(np.fmax.accumulate(npvs), (0, length - len(npvs)), "edge") for npvs in tried
        ]
        style = algorithm_style(index)
        axes.plot(np.arange(1, length + 1), np.mean(curves, axis=0), label=name, **style)
        if on_model:
            axes.plot(length, np.mean([r.best.npv for r in records]), "o", color=style["color"])
    axes.axhline(first.base.npv, color=BASE_COLOUR, linestyle=":", label="The deck's own")
    title = (
        "Lines: the fast model's estimate. Dots: the simulator's NPV" if on_model else "Convergence"
    )
    axes.set(xlabel="Evaluations", title=title)
    label_in_scale(axes.yaxis, "Mean best NPV", abs(first.best.npv))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def heatmaps(comparison: Comparison, kind: Kind) -> Figure:
    """Each algorithm's best run. A control has one colour scale for all of them."""
    bests = {name: max(records, key=lambda r: r.best.rank) for name, records in comparison.items()}
    setup = next(iter(bests.values())).setup
    space, controls = setup.space, controls_of(setup.space, kind)
    if not controls:
        return no_wells(kind)
    columns = min(MOST_COLUMNS, len(bests))
    rows = ceil(len(bests) / columns)
    heights = [rows * panel_height(grid_of(space, None, kind, control)) for control in controls]
    figure = new_figure(4 * columns + 1, sum(heights))
    parts = figure.subfigures(len(controls), squeeze=False, height_ratios=heights)[:, 0]
    for part, control in zip(parts, controls, strict=True):
        for index, (name, record) in enumerate(bests.items(), start=1):
            axes = part.add_subplot(rows, columns, index, title=name)
            image = draw_grid(
                axes, grid_of(space, record.best.point, kind, control), space.boundaries
            )
        part.colorbar(image, ax=part.axes, label=control_label(control, setup.valuation.units))
    return figure
