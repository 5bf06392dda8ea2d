"""The recovery factor and the voidage replacement."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from resopt.arrays import Floats, Vectors
from resopt.report.numbers import brief
from resopt.runs.pressure import lowest_pressure
from resopt.runs.record import Record


def recovery_factors(vectors: Vectors) -> Floats:
    """The oil produced since the deck's start, as a share of what was then in place."""
    at_first = vectors["FOIP"][-1] + vectors["FOPT"][-1]
    return np.asarray(vectors["FOPT"] / (at_first or np.nan))


def voidage_replacements(vectors: Vectors) -> Floats:
    """The reservoir volume injected over that produced, in each step."""
    return vectors["FVIR"] / np.where(vectors["FVPR"] > 0, vectors["FVPR"], np.nan)


def recovery_table(record: Record) -> pd.DataFrame:
    """It has the rows for which the run stored vectors, as text."""
    valuation, weights = record.setup.valuation, record.setup.objective.weights
    sides = {"Base": record.base_vectors, "Uniform": record.uniform_vectors}
    sides = {name: runs for name, runs in (sides | {"Best": record.best_vectors}).items() if runs}

    def mean(runs: list[Vectors], value_of: Callable[[Vectors], float]) -> float:
        return float(np.dot(weights, list(map(value_of, runs))))

    def replaced(vectors: Vectors) -> float:
        days = np.diff(vectors["DAYS"].clip(valuation.start_day))
        return float(vectors["FVIR"][1:] @ days / (vectors["FVPR"][1:] @ days or np.nan))

    def has(*keys: str) -> bool:
        return all(key in run for runs in sides.values() for run in runs for key in keys)

    rows: dict[str, tuple[Callable[[list[Vectors]], float], Callable[[float], str]]] = {}
    if has("FOIP") and not valuation.oil_is_brine:
        rows["Recovery factor"] = (
            lambda r: mean(r, lambda v: recovery_factors(v)[-1]),
            "{:.1%}".format,
        )
    if has("FVIR", "FVPR"):
        rows["Voidage replacement"] = lambda runs: mean(runs, replaced), "{:.2f}".format
    if has("FPR"):
        name = f"Lowest field pressure ({valuation.units.pressure})"
        rows[name] = lambda runs: lowest_pressure(runs, valuation.start_day), brief
    cells = [
        [
            name,
            *("" if np.isnan(value) else write(value) for value in map(value_of, sides.values())),
        ]
        for name, (value_of, write) in rows.items()
    ]
    return pd.DataFrame(cells, columns=["", *sides])
