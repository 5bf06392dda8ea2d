"""A front's table and plot, from its store."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from resopt.common.bundled import format_number
from resopt.common.wording import capitalized
from resopt.deck.summary_keys import unit_of
from resopt.errors import InputError
from resopt.fronts.tracing import FRONT_FACT
from resopt.report.figures.drawing import (
    BASE_COLOUR,
    BEST_COLOUR,
    label_in_scale,
    literal,
    new_figure,
)
from resopt.report.folder import Contents, write_contents
from resopt.runs.record import Record, load_record
from resopt.runs.store import Store, open_for_reading
from resopt.schedule_files.formats.spreadsheet import as_csv

COLUMNS = ["npv", "value", "best_deck", "tail_npv"]


def write_front_report(folder: Path) -> list[Path]:
    return write_contents(folder, _contents)


def front_table(store: Store) -> pd.DataFrame:
    front = store.fact(FRONT_FACT)
    if front is None:
        raise InputError(f"{store.folder} is unfinished. Run the same `resopt pareto` again.")
    table = pd.DataFrame(front["points"])
    tails = table.pop("tail_npv") if "tail_npv" in table else 0.0
    return table.assign(tail_npv=tails).astype({"tail_npv": float})


def _contents(store: Store) -> Contents:
    table = front_table(store)
    yield "front.csv", as_csv(table[COLUMNS], format_number, missing="")
    with open_for_reading(store.folder / table["folder"].iloc[-1]) as run_store:
        yield "front.png", _plot(table, store.fact(FRONT_FACT)["against"], load_record(run_store))


def _plot(table: pd.DataFrame, key: str, record: Record) -> Figure:
    valuation, objective = record.setup.valuation, record.setup.objective
    base = np.dot(objective.weights, [run[key][-1] for run in record.base_vectors])
    table = table.assign(npv=table["npv"] + table["tail_npv"].fillna(0))
    figure = new_figure(8, 4.6)
    axes = figure.subplots()
    axes.plot(table["value"], table["npv"], "o-", color=BEST_COLOUR, label="The best found")
    axes.plot(
        base,
        record.base.npv,
        "s",
        color=BASE_COLOUR,
        label=capitalized(record.comparison.baselines[0].label),
    )
    for name, value, npv in zip(table["folder"], table["value"], table["npv"], strict=True):
        axes.annotate(name, (value, npv), (6, -12), textcoords="offset points", fontsize=9)
    axes.margins(0.1)
    label_in_scale(
        axes.xaxis, literal(key), table["value"].abs().max(), unit_of(key, valuation.units)
    )
    label_in_scale(
        axes.yaxis,
        record.setup.objective_label,
        table["npv"].abs().max(),
        valuation.economics.currency,
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
