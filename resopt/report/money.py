"""Where the gain comes from, when it comes, and how it varies over the realizations."""

import numpy as np
from matplotlib.figure import Figure

from resopt.problem.economics import FLUID_STREAMS, OPERATION, CashFlow
from resopt.report.drawing import (
    BAD_COLOUR,
    BASE_COLOUR,
    BASE_LABEL,
    BEST_COLOUR,
    label_in_scale,
    literal,
    new_figure,
)
from resopt.report.tables import Cell, Table, amount
from resopt.runs.record import Record

SOURCES = {
    "FOPT": "Oil sales",
    "FWPT": "Water handling",
    "FWIT": "Water injection",
    "FGPT": "Gas sales",
    "FGIT": "Gas injection",
}
CURVE_POINTS = 400


def gain_sources(record: Record) -> dict[str, tuple[float, float]]:
    """Discounted money in the base and in the best. Each adds up to its objective."""
    base, best = record.base_flow, record.best_flow
    sources = {
        SOURCES[stream.vector]: (base.value_of(stream), best.value_of(stream))
        for stream in FLUID_STREAMS
        if base.value_of(stream) or best.value_of(stream)
    }
    if base.value_of(OPERATION):
        sources["Fixed costs"] = (base.value_of(OPERATION), best.value_of(OPERATION))
    if record.setup.objective.kind != "mean" and record.setup.objective.size > 1:
        sources["Allowance for risk"] = (record.base.npv - base.npv, record.best.npv - best.npv)
    return sources


def sources_table(record: Record) -> Table:
    total = {record.setup.objective.label: (record.base.npv, record.best.npv)}
    rows: list[list[Cell]] = [
        [name, amount(base), amount(best), f"{'+' * (best > base)}{amount(best - base)}"]
        for name, (base, best) in (gain_sources(record) | total).items()
    ]
    return Table(["Discounted", "Base", "Best", "Gain"], rows)


def sources_plot(record: Record) -> Figure:
    gains = {name: best - base for name, (base, best) in gain_sources(record).items()}
    colours = [BEST_COLOUR if gain >= 0 else BAD_COLOUR for gain in gains.values()] + ["#263238"]
    gains["Total"] = record.best.npv - record.base.npv
    figure = new_figure(8, 0.9 + 0.36 * len(gains))
    axes = figure.subplots()
    axes.barh(list(gains), list(gains.values()), color=colours, height=0.65)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.invert_yaxis()
    label_in_scale(axes.xaxis, "Gain over the deck's own schedule", max(map(abs, gains.values())))
    axes.grid(axis="x", alpha=0.3)
    return figure


def cumulative_cash(record: Record) -> Figure:
    figure = new_figure(8, 3.6)
    axes = figure.subplots()
    days = np.linspace(
        record.base_flow.start_days.min(), record.base_flow.end_days.max(), CURVE_POINTS
    )

    def earned(flow: CashFlow) -> list[float]:
        lengths, discounted = flow.end_days - flow.start_days, flow.net * flow.discount
        return [((day - flow.start_days) / lengths).clip(0, 1) @ discounted for day in days]

    base, best = earned(record.base_flow), earned(record.best_flow)
    axes.plot(days, base, color=BASE_COLOUR, label=BASE_LABEL)
    axes.plot(days, best, color=BEST_COLOUR, label="Best schedule")
    axes.set_xlabel("Day")
    label_in_scale(axes.yaxis, "Discounted cash", max(map(abs, base + best)))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def spread_plot(record: Record) -> Figure:
    realizations = sorted(record.realizations(), key=lambda r: (r.held_out, -r.base_npv))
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
