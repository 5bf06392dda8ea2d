"""Where the gain comes from, when it comes, and how it varies over the realizations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from resopt.problem.economics import FLUID_STREAMS, OPERATION, CashFlow
from resopt.problem.objective import Objective
from resopt.report.drawing import (
    BAD_COLOUR,
    BASE_COLOUR,
    BASE_LABEL,
    BEST_COLOUR,
    label_in_scale,
    literal,
    new_figure,
)
from resopt.runs.results import RealizationResult

SOURCES = {
    "FOPT": "Oil sales",
    "FWPT": "Water handling",
    "FWIT": "Water injection",
    "FGPT": "Gas sales",
    "FGIT": "Gas injection",
}
CURVE_POINTS = 400
"""That is a point every two or three pixels, so the curve looks smooth."""


def sources_table(
    objective: Objective, npvs: tuple[float, float], base: CashFlow, best: CashFlow
) -> pd.DataFrame:
    """Return the discounted money from each source, which adds up to the last row, `npvs`."""
    streams = {SOURCES[stream.vector]: stream for stream in FLUID_STREAMS}
    streams["Fixed costs"] = OPERATION
    rows = [(name, base.value_of(s), best.value_of(s)) for name, s in streams.items()]
    rows = [row for row in rows if any(row[1:])]
    if objective.kind != "mean" and objective.size > 1:
        rows.append(("Allowance for risk", npvs[0] - base.npv, npvs[1] - best.npv))
    table = pd.DataFrame([*rows, (objective.label, *npvs)], columns=["Discounted", "Base", "Best"])
    return table.assign(Gain=table["Best"] - table["Base"])


def sources_plot(sources: pd.DataFrame) -> Figure:
    names, gains = [*sources["Discounted"].iloc[:-1], "Total"], sources["Gain"]
    colours = [BEST_COLOUR if gain >= 0 else BAD_COLOUR for gain in gains.iloc[:-1]] + ["#263238"]
    figure = new_figure(8, 0.9 + 0.36 * len(gains))
    axes = figure.subplots()
    axes.barh(names, gains, color=colours, height=0.65)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.invert_yaxis()
    label_in_scale(axes.xaxis, "Gain over the deck's own schedule", gains.abs().max())
    axes.grid(axis="x", alpha=0.3)
    return figure


def cumulative_cash(base_flow: CashFlow, best_flow: CashFlow) -> Figure:
    figure = new_figure(8, 3.6)
    axes = figure.subplots()
    days = np.linspace(base_flow.start_days.min(), base_flow.end_days.max(), CURVE_POINTS)

    def earned(flow: CashFlow) -> list[float]:
        lengths, discounted = flow.end_days - flow.start_days, flow.net * flow.discount
        return [((day - flow.start_days) / lengths).clip(0, 1) @ discounted for day in days]

    base, best = earned(base_flow), earned(best_flow)
    axes.plot(days, base, color=BASE_COLOUR, label=BASE_LABEL)
    axes.plot(days, best, color=BEST_COLOUR, label="Best schedule")
    axes.set_xlabel("Day")
    label_in_scale(axes.yaxis, "Discounted cash", max(map(abs, base + best)))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def spread_plot(realizations: Sequence[RealizationResult]) -> Figure:
    realizations = sorted(realizations, key=lambda r: (r.held_out, -r.base_npv))
    base, best = np.array([(r.base_npv, r.best_npv) for r in realizations], dtype=float).T
    rows, held_out = np.arange(len(base)), np.array([r.held_out for r in realizations])
    figure = new_figure(8, 1.3 + len(rows) * (0.26 if len(rows) < 30 else 0.14))
    axes = figure.subplots()
    axes.hlines(rows, base, best, color="#cfd8dc", zorder=1)
    axes.plot(base, rows, "o", color=BASE_COLOUR, label=BASE_LABEL)
    axes.plot(best[~held_out], rows[~held_out], "o", color=BEST_COLOUR, label="Best schedule")
    if held_out.any():
        label = "Best schedule, held out"
        axes.plot(best[held_out], rows[held_out], "o", color=BEST_COLOUR, mfc="white", label=label)
    axes.set_yticks(
        rows, [literal(r.name[-30:]) for r in realizations], fontsize=9 if len(rows) < 30 else 7
    )
    axes.set_ylim(len(rows) - 0.5, -0.5)
    label_in_scale(axes.xaxis, "NPV", float(np.nanmax(np.abs([base, best]))))
    axes.grid(axis="x", alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
