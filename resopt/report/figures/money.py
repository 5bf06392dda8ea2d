"""Where the gain comes from, when it comes, and how it varies over the realizations."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from resopt.common.wording import capitalized
from resopt.problem.economics.valuation import (
    ABANDONMENT,
    CAPITAL,
    CHANGES,
    FLUID_STREAMS,
    LIFT_GAS,
    OPERATION,
    WELLS,
    ZONES,
)
from resopt.report.figures.drawing import (
    BAD_COLOUR,
    BASELINE_COLOURS,
    BEST_COLOUR,
    BEST_LABEL,
    label_in_scale,
    label_with_dates,
    literal,
    new_figure,
)
from resopt.runs.comparison import Comparison
from resopt.runs.record import Record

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


def sources_table(comparison: Comparison) -> pd.DataFrame:
    """Return the discounted money from each source, with the tails. The last row is their sum."""
    outcomes = comparison.baseline, comparison.plan
    base, objective = comparison.baseline.flow, comparison.plan.setup.objective
    streams = {SOURCES[stream.vector]: stream for stream in FLUID_STREAMS}
    streams |= {
        stream.name: stream for stream in base.cash if stream.vector and not stream.price_key
    }
    streams["Lift gas"] = LIFT_GAS
    streams |= {"Fixed costs": OPERATION, "Well costs": WELLS, "Changes of targets": CHANGES}
    streams |= {"Capital cost": CAPITAL, "Work on zones": ZONES, "Abandonment": ABANDONMENT}
    flows = [each.flow for each in outcomes] + [each.forecast_flow for each in outcomes]
    values = {
        name: [flow.value_of(stream) for flow in flows]
        for name, stream in streams.items()
        if stream in base.cash
    }
    npvs = [each.candidate.npv for each in outcomes] + [
        each.candidate.forecast_npv for each in outcomes
    ]
    if objective.kind != "mean" and objective.size > 1:
        values["Allowance for risk"] = [
            npv - flow.npv for npv, flow in zip(npvs, flows, strict=True)
        ]
    values = {name: row for name, row in values.items() if any(row)} | {objective.label: npvs}
    baseline, best, baseline_forecast, best_forecast = np.transpose(list(values.values()))
    gains, in_forecast = best - baseline, best_forecast - baseline_forecast
    table = pd.DataFrame(
        {"Discounted": list(values), "Baseline": baseline, "Best": best, "Gain": gains}
    )
    if any(each.candidate.tail_npv for each in outcomes):
        table = table.assign(Forecast=in_forecast, Tail=gains - in_forecast)
    return table


def sources_plot(sources: pd.DataFrame, record: Record) -> Figure:
    names = [*sources["Discounted"].iloc[:-1], "Total"]
    figure = _gain_bars(pd.Series(sources["Gain"].to_numpy(), names), 0.36, record)
    figure.axes[0].patches[-1].set_color("#263238")
    return figure


def wells_plot(gains: "pd.Series[float]", record: Record) -> Figure:
    ranks = gains.abs().rank(method="first", ascending=False)
    return _gain_bars(gains[ranks <= MOST_BARS], 0.22, record)


def _gain_bars(gains: "pd.Series[float]", inches_each: float, record: Record) -> Figure:
    currency = record.setup.valuation.economics.currency
    figure = new_figure(8, 0.9 + inches_each * len(gains))
    axes = figure.subplots()
    rows = range(len(gains))
    axes.barh(rows, gains, color=np.where(gains >= 0, BEST_COLOUR, BAD_COLOUR), height=0.65)
    axes.set_yticks(rows, map(literal, gains.index))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_ylim(len(gains) - 0.4, -0.6)
    label_in_scale(
        axes.xaxis, f"Gain over {record.comparison.best.label}", gains.abs().max(), currency
    )
    axes.grid(axis="x", alpha=0.3)
    return figure


def cumulative_cash(comparison: Comparison) -> Figure:
    """Draw what each schedule has earned so far, and below that the plan's lead."""
    valuation, plan = comparison.plan.setup.valuation, comparison.plan.flow
    currency = valuation.economics.currency
    curves = [(o.flow, BASELINE_COLOURS[name], label) for name, label, o in comparison.labelled()]
    curves.append((plan, BEST_COLOUR, BEST_LABEL))
    end_day = max(flow.end_days.max() for flow, _, _ in curves)
    days = np.linspace(valuation.start_day, end_day, CURVE_POINTS)
    figure = new_figure(8, 5.4)
    earned, lead = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    for flow, colour, label in curves:
        earned.plot(
            valuation.dates_of(days), flow.earned_by(days), color=colour, label=capitalized(label)
        )
    gains = plan.earned_by(days) - comparison.baseline.flow.earned_by(days)
    lead.plot(valuation.dates_of(days), gains, color=BEST_COLOUR)
    lead.axhline(0, color="black", linewidth=0.8)
    for axes, name in ((earned, "Discounted cash"), (lead, "Gain")):
        label_in_scale(axes.yaxis, name, float(np.abs(axes.dataLim.intervaly).max()), currency)
        axes.grid(alpha=0.3)
        if valuation.tail and end_day > valuation.tail.start_day + 1:
            dates = valuation.dates_of(np.array([valuation.tail.start_day, end_day]))
            axes.axvspan(
                *dates, color="#eceff1", zorder=0, label="The tail" if axes is earned else ""
            )
    label_with_dates(lead.xaxis, 12)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def spread_plot(record: Record) -> Figure:
    setup = record.setup
    held_out = np.arange(len(setup.realizations)) >= setup.objective.size
    order = np.lexsort((-record.life_npvs(record.base), held_out))
    best, held_out, rows = (
        record.life_npvs(record.best)[order],
        held_out[order],
        np.arange(len(order)),
    )
    figure = new_figure(8, 1.5 + len(rows) * (0.26 if len(rows) < 30 else 0.14))
    axes = figure.subplots()
    axes.hlines(
        rows, record.life_npvs(record.baseline.candidate)[order], best, color="#cfd8dc", zorder=1
    )
    for name, label, outcome in record.comparison.labelled():
        npvs = record.life_npvs(outcome.candidate)[order]
        axes.plot(npvs, rows, "d", color=BASELINE_COLOURS[name], label=capitalized(label))
    axes.plot(best[~held_out], rows[~held_out], "o", color=BEST_COLOUR, label=BEST_LABEL)
    if held_out.any():
        label = f"{BEST_LABEL}, held out"
        axes.plot(best[held_out], rows[held_out], "o", color=BEST_COLOUR, mfc="white", label=label)
    names = [literal(setup.realizations[index][-30:]) for index in order]
    axes.set_yticks(rows, names, fontsize=9 if len(rows) < 30 else 7)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    name = "NPV with its tail" if setup.valuation.tail else "NPV"
    largest = float(np.abs(axes.dataLim.intervalx).max())
    label_in_scale(axes.xaxis, name, largest, setup.valuation.economics.currency)
    axes.grid(axis="x", alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
