"""How the NPV rose with the simulations."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from resopt.report.figures.drawing import (
    BAD_COLOUR,
    BASE_COLOUR,
    BEST_COLOUR,
    label_in_scale,
    new_figure,
)
from resopt.runs.record import Record
from resopt.runs.simulation import SHORTCUTS, UNEDITED


def convergence(record: Record) -> Figure:
    candidates = record.searched
    checks = sum(s.number == 0 and s.fidelity in (UNEDITED, SHORTCUTS) for s in record.simulations)
    spent = checks + np.cumsum([len(candidate.simulations) for candidate in candidates])
    npvs = np.array([candidate.npv for candidate in candidates])
    feasible = np.array([candidate.is_deliverable for candidate in candidates])
    sound = np.array([candidate.is_sound for candidate in candidates])
    failed = np.array(
        [any(run.failure for run in candidate.simulations) for candidate in candidates]
    )
    skips_tail = np.array([candidate.simulations[0].skips_tail for candidate in candidates])
    figure = new_figure(8, 4.2)
    axes = figure.subplots()
    if (lower := feasible & skips_tail).any():
        style: dict[str, Any] = {"color": BEST_COLOUR, "fillstyle": "none", "markersize": 4}
        axes.plot(spent[lower], npvs[lower], "s", label="Without its tail", **style)
        feasible &= ~skips_tail
    axes.plot(
        spent[feasible], npvs[feasible], ".", color=BEST_COLOUR, alpha=0.35, label="Each schedule"
    )
    leading = np.fmax.accumulate(np.where(feasible, npvs, np.nan))
    axes.step(spent, leading, where="post", color=BEST_COLOUR, label="Best so far")
    axes.axhline(
        record.baseline.candidate.npv, color=BASE_COLOUR, linestyle="--", label="The baseline"
    )
    broken = sound & ~feasible & ~lower & ~np.isnan(npvs)
    if broken.any():
        axes.plot(spent[broken], npvs[broken], "+", color="#ef6c00", label="Breaks a constraint")
    if not sound.all():
        axes.plot(spent[~sound], npvs[~sound], "2", color=BASE_COLOUR, label="Not counted")
    if failed.any():
        floor = np.full(failed.sum(), 0.02)
        on_axis = axes.get_xaxis_transform()
        axes.plot(spent[failed], floor, "x", color=BAD_COLOUR, transform=on_axis, label="Failed")
    _plot_whole_runs(axes, record, spent[-1])
    axes.set(xlabel="Simulations", title="Convergence")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    objective, currency = record.setup.objective_label, record.setup.valuation.economics.currency
    label_in_scale(axes.yaxis, objective, float(np.nanmax(np.abs(npvs))), currency)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9, columnspacing=1)
    return figure


def _plot_whole_runs(axes: Axes, record: Record, spent_on_search: int) -> None:
    """Add the schedules that were run again without shortcuts, after the search."""
    with_shortcuts = {each.number for each in record.searched[1:] if each.takes_shortcuts}
    confirmed = [
        candidate
        for candidate in record.candidates
        if candidate.number in with_shortcuts and not candidate.takes_shortcuts
    ]
    if confirmed:
        spent = spent_on_search + np.cumsum([len(each.simulations) for each in confirmed])
        npvs = [each.npv for each in confirmed]
        axes.plot(spent, npvs, "D", color=BEST_COLOUR, fillstyle="none", label="On the whole deck")
