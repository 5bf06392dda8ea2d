"""Where the gain comes from, when it comes, and how it varies over the realizations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from resopt.problem.economics.valuation import (
    ABANDONMENT,
    CAPITAL,
    CHANGES,
    FLUID_STREAMS,
    LIFT_GAS,
    OPERATION,
    WELLS,
    ZONES,
    CashFlow,
    Valuation,
)
from resopt.problem.objective import Objective
from resopt.report.figures.drawing import (
    BAD_COLOUR,
    BASE_COLOUR,
    BASE_LABEL,
    BEST_COLOUR,
    BEST_LABEL,
    REACTIVE_COLOUR,
    REACTIVE_LABEL,
    UNIFORM_COLOUR,
    UNIFORM_LABEL,
    label_in_scale,
    label_with_dates,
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
MOST_BARS = 24
"""With more wells than this, only those that gain or lose the most are drawn."""
CURVE_POINTS = 400
"""That is a point every two or three pixels, so the curve looks smooth."""


def sources_table(
    objective: Objective, npvs: tuple[float, float], base: CashFlow, best: CashFlow
) -> pd.DataFrame:
    """Return the discounted money from each source, which adds up to the last row, `npvs`."""
    streams = {SOURCES[stream.vector]: stream for stream in FLUID_STREAMS}
    streams |= {
        stream.name: stream for stream in base.cash if stream.vector and not stream.price_key
    }
    streams["Lift gas"] = LIFT_GAS
    streams |= {"Fixed costs": OPERATION, "Well costs": WELLS, "Changes of targets": CHANGES}
    streams |= {"Capital cost": CAPITAL, "Work on zones": ZONES, "Abandonment": ABANDONMENT}
    rows = []
    for name, stream in streams.items():
        if stream in base.cash:
            base_value, best_value = base.value_of(stream), best.value_of(stream)
            if base_value or best_value:
                rows.append((name, base_value, best_value))
    if objective.kind != "mean" and objective.size > 1:
        rows.append(("Allowance for risk", npvs[0] - base.npv, npvs[1] - best.npv))
    table = pd.DataFrame([*rows, (objective.label, *npvs)], columns=["Discounted", "Base", "Best"])
    return table.assign(Gain=table["Best"] - table["Base"])


def sources_plot(sources: pd.DataFrame, currency: str) -> Figure:
    names = [*sources["Discounted"].iloc[:-1], "Total"]
    figure = _gain_bars(pd.Series(sources["Gain"].to_numpy(), names), 0.36, currency)
    figure.axes[0].patches[-1].set_color("#263238")
    return figure


def wells_plot(gains: "pd.Series[float]", currency: str) -> Figure:
    ranks = gains.abs().rank(method="first", ascending=False)
    return _gain_bars(gains[ranks <= MOST_BARS], 0.22, currency)


def _gain_bars(gains: "pd.Series[float]", inches_each: float, currency: str) -> Figure:
    figure = new_figure(8, 0.9 + inches_each * len(gains))
    axes = figure.subplots()
    rows = range(len(gains))
    axes.barh(rows, gains, color=np.where(gains >= 0, BEST_COLOUR, BAD_COLOUR), height=0.65)
    axes.set_yticks(rows, map(literal, gains.index))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_ylim(len(gains) - 0.4, -0.6)
    label_in_scale(axes.xaxis, "Gain over the deck's own schedule", gains.abs().max(), currency)
    axes.grid(axis="x", alpha=0.3)
    return figure


def cumulative_cash(
    valuation: Valuation,
    base: CashFlow,
    best: CashFlow,
    uniform: CashFlow | None,
    reactive: CashFlow | None,
) -> Figure:
    figure = new_figure(8, 3.6)
    axes = figure.subplots()
    days = np.linspace(base.start_days.min(), base.end_days.max(), CURVE_POINTS)
    curves = [(base, BASE_COLOUR, BASE_LABEL), (best, BEST_COLOUR, BEST_LABEL)]
    if uniform:
        curves.append((uniform, UNIFORM_COLOUR, UNIFORM_LABEL))
    if reactive:
        curves.append((reactive, REACTIVE_COLOUR, REACTIVE_LABEL))
    for flow, colour, label in curves:
        lengths = np.maximum(flow.end_days - flow.start_days, np.finfo(float).eps)
        shares = (((day - flow.start_days) / lengths).clip(0, 1) for day in days)
        discounted = flow.net * flow.discount
        earned = [share @ discounted for share in shares]
        axes.plot(valuation.dates_of(days), earned, color=colour, label=label)
    label_with_dates(axes.xaxis, 12)
    largest = float(np.abs(axes.dataLim.intervaly).max())
    label_in_scale(axes.yaxis, "Discounted cash", largest, valuation.economics.currency)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def spread_plot(realizations: Sequence[RealizationResult], currency: str) -> Figure:
    realizations = sorted(realizations, key=lambda r: (r.held_out, -r.base_npv))
    base, best = np.array([(r.base_npv, r.best_npv) for r in realizations], dtype=float).T
    rows = np.arange(len(base))
    held_out = np.array([r.held_out for r in realizations])
    figure = new_figure(8, 1.3 + len(rows) * (0.26 if len(rows) < 30 else 0.14))
    axes = figure.subplots()
    axes.hlines(rows, base, best, color="#cfd8dc", zorder=1)
    axes.plot(base, rows, "o", color=BASE_COLOUR, label=BASE_LABEL)
    reactive = np.array([r.reactive_npv for r in realizations], dtype=float)
    if not np.isnan(reactive).all():
        axes.plot(reactive, rows, "d", color=REACTIVE_COLOUR, label=REACTIVE_LABEL)
    axes.plot(best[~held_out], rows[~held_out], "o", color=BEST_COLOUR, label=BEST_LABEL)
    if held_out.any():
        label = f"{BEST_LABEL}, held out"
        axes.plot(best[held_out], rows[held_out], "o", color=BEST_COLOUR, mfc="white", label=label)
    axes.set_yticks(
        rows, [literal(r.name[-30:]) for r in realizations], fontsize=9 if len(rows) < 30 else 7
    )
    axes.set_ylim(len(rows) - 0.5, -0.5)
    label_in_scale(axes.xaxis, "NPV", float(np.nanmax(np.abs([base, best]))), currency)
    axes.grid(axis="x", alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
