"""The tables and figures that compare algorithms on one deck."""

from math import ceil

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from resopt.common.arrays import Floats
from resopt.common.wording import counted
from resopt.decisions.space import DecisionSpace
from resopt.domain.controls import Kind
from resopt.experiments import statistics
from resopt.report.figures.drawing import BASE_COLOUR, algorithm_style, label_in_scale, new_figure
from resopt.report.figures.heatmaps import (
    control_label,
    controls_of,
    draw_grid,
    grid_of,
    no_wells,
    panel_height,
)
from resopt.report.tables.formatting import as_markdown
from resopt.runs.record import Record

Comparison = dict[str, list[Record]]
MOST_COLUMNS = 3
"""A heat map takes four inches, and more than three in a row are too wide for a screen."""
FLUCTUATIONS: dict[str, Kind] = {
    "injection_fluctuation": "injector",
    "production_fluctuation": "producer",
}


def fluctuation(space: DecisionSpace, point: Floats | None, kind: Kind) -> float:
    """Return a target's mean change between adjacent intervals, as a percentage of its range."""
    table = pd.DataFrame(
        [(v.name, v.kind, v.control, v.interval) for v in space.variables],
        columns=["well", "kind", "control", "interval"],
    ).assign(fraction=space.base_point() if point is None else point)
    of_kind = table[table["kind"] == kind].sort_values("interval")
    steps = of_kind.groupby(["well", "control"])[["interval", "fraction"]].diff()
    changes = steps.loc[steps["interval"] == 1, "fraction"].abs()
    return 100 * float(changes.mean()) if len(changes) else 0.0


def _measures(record: Record) -> dict[str, float]:
    setup, best = record.setup, record.best
    return {
        "seed": setup.seed,
        "simulations": len(record.simulations),
        "npv": best.npv if best.is_feasible else np.nan,
        **{name: fluctuation(setup.space, best.point, kind) for name, kind in FLUCTUATIONS.items()},
    }


def runs_table(comparison: Comparison) -> pd.DataFrame:
    """Return a row for each run. One that found no feasible schedule has no NPV."""
    return pd.DataFrame(
        {"algorithm": name, "run": run, **_measures(record)}
        for name, records in comparison.items()
        for run, record in enumerate(records, start=1)
    )


def summary_table(comparison: Comparison) -> pd.DataFrame:
    """Return a row for each algorithm, with a test of each of the others against the first."""
    reference, *others = comparison
    runs = runs_table(comparison).groupby("algorithm", sort=False)
    losses = {name: -npvs.to_numpy() for name, npvs in runs["npv"]}
    p_values = [statistics.signed_rank(losses[reference], losses[name])[1] for name in others]
    table = pd.DataFrame(
        {
            "mean_npv": runs["npv"].agg(statistics.mean),
            "std": runs["npv"].agg(statistics.deviation),
            "best_npv": runs["npv"].max(skipna=False),
            f"p_against_{reference}": ["", *(round(p_value, 4) for p_value in p_values)],
        }
    )
    return table.join(runs[list(FLUCTUATIONS)].mean().round(1)).reset_index()


def describe_infeasible_runs(comparison: Comparison) -> list[str]:
    lines = []
    for name, records in comparison.items():
        count = sum(not record.best.is_feasible for record in records)
        if count:
            lines.append(
                f"{name} found no feasible schedule in {count} of {counted(len(records), 'run')}, "
                "so it has no mean."
            )
    return lines


def summary_markdown(comparison: Comparison, budget: int) -> str:
    records = next(iter(comparison.values()))
    where = "the fast model" if len(records[0].model_search) else "the simulator"
    warning = statistics.too_few_runs(len(records))
    return (
        "# Comparison of algorithms\n\n"
        f"{counted(len(records), 'run')} each, of {counted(budget, 'evaluation')} on {where}. "
        f"Every {records[0].setup.objective_label.replace('Mean', 'mean')} is the simulator's; "
        f"the deck's own is {records[0].base.npv:,.0f}. "
        "Fluctuation is a target's mean change between intervals, as a percentage of its range. "
        "p is from Wilcoxon's signed-rank test.\n\n"
        + "".join(f"{line}\n\n" for line in describe_infeasible_runs(comparison))
        + (f"{warning}\n\n" if warning else "")
        + as_markdown(summary_table(comparison))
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
    """Draw each algorithm's best run. A control has one colour scale for all of them."""
    bests = {name: max(records, key=lambda r: r.best.rank) for name, records in comparison.items()}
    setup = next(iter(bests.values())).setup
    space = setup.space
    controls = controls_of(space, kind)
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
            image = draw_grid(axes, grid_of(space, record.best.point, kind, control))
        part.colorbar(image, ax=part.axes, label=control_label(control, setup.valuation.units))
    return figure
