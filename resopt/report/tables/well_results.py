"""Which wells gain and which lose."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from resopt.common.arrays import Floats, Vectors
from resopt.domain.development import Development
from resopt.domain.units import Units
from resopt.problem.economics.valuation import CAPITAL, FLUID_STREAMS, Payment, Valuation
from resopt.report.numbers import brief, signed_brief
from resopt.runs.record import Record

TOTALS = [stream.vector for stream in FLUID_STREAMS]


def well_results(record: Record) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each well's `cash`, TOTALS and `bhp` under the best baseline and the plan, with tails.

    They are weighted means over the realizations. A well with no stored rates has no row.
    """
    setup = record.setup
    all_runs = record.baseline.with_tails + record.plan.with_tails
    wells = [
        head.name
        for head in setup.well_heads
        if all(f"WBHP:{head.name}" in run for run in all_runs)
    ]

    valuation = replace(setup.valuation, priced=())

    def mean(runs: list[Vectors], development: Development | None) -> pd.DataFrame:
        rows = [[_results(valuation, run, well) for well in wells] for run in runs]
        values = np.reshape(rows, (len(runs), len(wells), len(TOTALS) + 3))
        columns = ["cash", *TOTALS, "bhp_days", "days"]
        table = pd.DataFrame(np.tensordot(setup.objective.weights, values, 1), wells, columns)
        developments = setup.space.developments
        if developments and wells:
            for well, day, cost in developments.expenses(development or developments.base):
                table.loc[table.index == well, "cash"] -= valuation.cost_of(
                    [Payment(CAPITAL, day, cost)]
                )
        return table.assign(bhp=table["bhp_days"] / table["days"])

    outcomes = record.baseline, record.plan
    baseline, plan = (mean(each.with_tails, each.candidate.development) for each in outcomes)
    return baseline, plan


def _results(valuation: Valuation, vectors: Vectors, well: str) -> list[float]:
    """Return the well's cash, its TOTALS, its BHP summed over time, and the days that it flows."""
    days = vectors["DAYS"]
    totals = {key: _total(valuation, vectors, key, well) for key in TOTALS}
    flow = valuation.cash_flow(totals | {"DAYS": days})
    bhp = vectors[f"WBHP:{well}"][1:]
    flowing = np.diff(days.clip(valuation.start_day)) * (bhp > 0)
    return [
        sum(map(flow.value_of, FLUID_STREAMS)),
        *(flow.volumes[stream].sum() for stream in FLUID_STREAMS),
        bhp @ flowing,
        flowing.sum(),
    ]


def _total(valuation: Valuation, vectors: Vectors, field_key: str, well: str) -> Floats:
    """Return the well's part of a field total.

    If the run stored only rates, they are integrated, which leaves out the efficiency factors.
    """
    key = f"W{field_key[1:]}:{well}"
    if key in vectors:
        return vectors[key]
    times = np.diff(vectors["DAYS"], prepend=vectors["DAYS"][0]) / valuation.units.time_in_days
    return np.cumsum(vectors.get(f"W{field_key[1:3]}R:{well}", 0.0) * times)


def well_gains(base: pd.DataFrame, best: pd.DataFrame) -> "pd.Series[float]":
    """Return the gain of each well that ever flows, the largest first."""
    flows = (base[TOTALS] + best[TOTALS]).any(axis=1)
    return (best["cash"] - base["cash"])[flows].sort_values(ascending=False, kind="stable")


def well_tables(base: pd.DataFrame, best: pd.DataFrame, units: Units) -> list[pd.DataFrame]:
    """Return a table of the producers and one of the injectors. Each cell reads "base → best"."""
    gains = well_gains(base, best)
    produces = (base + best).loc[gains.index, ["FOPT", "FWPT", "FGPT"]].any(axis=1)
    parts = {"Producer": gains[produces], "Injector": gains[~produces]}
    return [_table(kind, part, base, best, units) for kind, part in parts.items() if len(part)]


def _table(
    kind: str, gains: "pd.Series[float]", base: pd.DataFrame, best: pd.DataFrame, units: Units
) -> pd.DataFrame:
    base_columns = _columns(base, units)
    best_columns = _columns(best, units)
    table = pd.DataFrame({kind: gains.index, "Gain": list(map(signed_brief, gains))})
    for heading in base_columns:
        write = "{:.0%}".format if heading == "Water cut" else brief
        pairs = np.transpose(
            [base_columns[heading][gains.index], best_columns[heading][gains.index]]
        )
        if np.nan_to_num(pairs).any():
            table[heading] = [_from_to(pair, write) for pair in pairs]
    return table


def _columns(results: pd.DataFrame, units: Units) -> dict[str, "pd.Series[float]"]:
    oil, water, gas = results["FOPT"], results["FWPT"], results["FGPT"]
    return {
        f"Oil ({units.liquid})": oil,
        "Water cut": water / (oil + water),
        f"GOR ({units.gas}/{units.liquid})": gas / oil.where(oil > 0),
        f"Water in ({units.liquid})": results["FWIT"],
        f"Gas in ({units.gas})": results["FGIT"],
        f"BHP ({units.pressure})": results["bhp"],
    }


def _from_to(pair: Floats, write: Callable[[float], str]) -> str:
    if not np.nan_to_num(pair).any():
        return ""
    return " → ".join("none" if np.isnan(value) else write(value) for value in pair)
