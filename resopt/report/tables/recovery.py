"""The recovery factor and the voidage replacement."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from resopt.common.arrays import Floats, Vectors
from resopt.report.numbers import brief
from resopt.runs.pressure import lowest_pressure
from resopt.runs.record import Record


def recovery_factors(vectors: Vectors) -> Floats:
    """Return the oil produced since the deck's start, as a share of what was then in place."""
    initial_oil = vectors["FOIP"][-1] + vectors["FOPT"][-1]
    return np.asarray(vectors["FOPT"] / (initial_oil or np.nan))


def voidage_replacements(vectors: Vectors) -> Floats:
    """Return the ratio of the reservoir volumes injected and produced, in each step."""
    return vectors["FVIR"] / np.where(vectors["FVPR"] > 0, vectors["FVPR"], np.nan)


def recovery_table(record: Record) -> pd.DataFrame:
    """Return a row of text for each measure whose vectors the run stored, with the tails."""
    valuation, weights = record.setup.valuation, record.setup.objective.weights
    schedules = {record.baseline_title: record.baseline.with_tails, "Best": record.plan.with_tails}

    def mean(runs: list[Vectors], value_of: Callable[[Vectors], float]) -> float:
        return float(np.dot(weights, list(map(value_of, runs))))

    def final_recovery(vectors: Vectors) -> float:
        return float(recovery_factors(vectors)[-1])

    def overall_replacement(vectors: Vectors) -> float:
        days = np.diff(vectors["DAYS"].clip(valuation.start_day))
        return float(vectors["FVIR"][1:] @ days / (vectors["FVPR"][1:] @ days or np.nan))

    def has(*keys: str) -> bool:
        return all(key in run for runs in schedules.values() for run in runs for key in keys)

    rows = []
    if has("FOIP") and not valuation.oil_is_brine:
        values = [mean(runs, final_recovery) for runs in schedules.values()]
        rows.append(_row("Recovery factor", values, "{:.1%}".format))
    if has("FVIR", "FVPR"):
        values = [mean(runs, overall_replacement) for runs in schedules.values()]
        rows.append(_row("Voidage replacement", values, "{:.2f}".format))
    if has("FPR"):
        values = [lowest_pressure(runs, valuation.start_day) for runs in schedules.values()]
        rows.append(_row(f"Lowest field pressure ({valuation.units.pressure})", values, brief))
    return pd.DataFrame(rows, columns=["", *schedules])


def _row(name: str, values: list[float], write: Callable[[float], str]) -> list[str]:
    return [name, *("" if np.isnan(value) else write(value) for value in values)]
