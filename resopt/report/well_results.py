"""Which wells gain and which lose."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from resopt.arrays import Floats, Vectors
from resopt.development import Development
from resopt.problem.economics import CAPITAL, FLUID_STREAMS, Payment, Valuation
from resopt.report.numbers import brief, signed_brief
from resopt.runs.record import Record
from resopt.units import Units

TOTALS = [stream.vector for stream in FLUID_STREAMS]


def well_results(record: Record) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each well's `cash`, TOTALS and `bhp` in the base and in the best schedule.

    They are weighted means over the realizations. A well with no stored rates has no row.
    """
    setup = record.setup
    every = record.base_vectors + record.best_vectors
    wells = [h.name for h in setup.well_heads if all(f"WBHP:{h.name}" in run for run in every)]

    valuation = replace(setup.valuation, priced=())

    def mean(runs: list[Vectors], development: Development | None) -> pd.DataFrame:
        rows = [[_results(valuation, run, well) for well in wells] for run in runs]
        values = np.reshape(rows, (len(runs), len(wells), len(TOTALS) + 3))
        columns = ["cash", *TOTALS, "bhp_days", "days"]
        table = pd.DataFrame(np.tensordot(setup.objective.weights, values, 1), wells, columns)
        if (developments := setup.space.developments) and wells:
            for well, day, cost in developments.payments(development or developments.base):
                table.loc[table.index == well, "cash"] -= valuation.cost_of(
                    [Payment(CAPITAL, day, cost)]
                )
        return table.assign(bhp=table["bhp_days"] / table["days"])

    return mean(record.base_vectors, None), mean(record.best_vectors, record.development)


def _results(valuation: Valuation, vectors: Vectors, well: str) -> list[float]:
    days, totals = vectors["DAYS"], {key: _total(valuation, vectors, key, well) for key in TOTALS}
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
    """A run that stored only rates is short of the efficiency factors."""
    if (key := f"W{field_key[1:]}:{well}") in vectors:
        return vectors[key]
    times = np.diff(vectors["DAYS"], prepend=vectors["DAYS"][0]) / valuation.units.time_in_days
    return np.cumsum(vectors.get(f"W{field_key[1:3]}R:{well}", 0.0) * times)


def well_gains(base: pd.DataFrame, best: pd.DataFrame) -> "pd.Series[float]":
    """Of the wells that ever flow, the largest gain first."""
    flows = (base[TOTALS] + best[TOTALS]).any(axis=1)
    return (best["cash"] - base["cash"])[flows].sort_values(ascending=False, kind="stable")


def well_tables(base: pd.DataFrame, best: pd.DataFrame, units: Units) -> list[pd.DataFrame]:
    """Return those that produce and the others, as text. A cell goes from the base to the best."""
    gains = well_gains(base, best)
    produces = (base + best).loc[gains.index, ["FOPT", "FWPT", "FGPT"]].any(axis=1)
    parts = {"Producer": gains[produces], "Injector": gains[~produces]}
    return [_table(kind, own, base, best, units) for kind, own in parts.items() if len(own)]


def _table(
    kind: str, gains: "pd.Series[float]", base: pd.DataFrame, best: pd.DataFrame, units: Units
) -> pd.DataFrame:
    columns: dict[str, Callable[[pd.DataFrame], pd.Series[float]]] = {
        f"Oil ({units.liquid})": lambda t: t["FOPT"],
        "Water cut": lambda t: t["FWPT"] / (t["FOPT"] + t["FWPT"]),
        f"GOR ({units.gas}/{units.liquid})": lambda t: t["FGPT"] / t["FOPT"].where(t["FOPT"] > 0),
        f"Water in ({units.liquid})": lambda t: t["FWIT"],
        f"Gas in ({units.gas})": lambda t: t["FGIT"],
        f"BHP ({units.pressure})": lambda t: t["bhp"],
    }
    table = pd.DataFrame({kind: gains.index, "Gain": list(map(signed_brief, gains))})
    for heading, value_of in columns.items():
        write = "{:.0%}".format if heading == "Water cut" else brief
        pairs = np.transpose([value_of(side)[gains.index] for side in (base, best)])
        if np.nan_to_num(pairs).any():
            table[heading] = [_from_to(pair, write) for pair in pairs]
    return table


def _from_to(pair: Floats, write: Callable[[float], str]) -> str:
    if not np.nan_to_num(pair).any():
        return ""
    return " → ".join("none" if np.isnan(value) else write(value) for value in pair)
