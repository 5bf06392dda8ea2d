"""Reads a run's summary files."""

import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from resdata.summary import Summary

from resopt.arrays import Vectors

_READING = threading.Lock()
RATE_OF_TOTAL = {"FOPT": "FOPR", "FWPT": "FWPR", "FWIT": "FWIR", "FGPT": "FGPR", "FGIT": "FGIR"}
GAS_VECTORS = {"FGPT", "FGIT", "FGPR", "FGIR"}


class BadSummaryError(Exception):
    pass


@dataclass(frozen=True)
class SummaryRequest:
    vectors: tuple[str, ...]
    """Those that the run did not report are left out."""
    first_day: float
    end_day: float
    end_tolerance_days: float
    time_in_days: float


def read_summary(case: Path, request: SummaryRequest) -> Vectors:
    """The vectors at every simulator step, after a first row for the simulation's start."""
    try:
        with _READING:
            summary = Summary(str(case), include_restart=False, lazy_load=False)
            days = summary.numpy_vector("TIME") * request.time_in_days
            vectors = {key: summary.numpy_vector(key) for key in request.vectors if key in summary}
    except (OSError, ValueError, KeyError, IndexError, RuntimeError) as error:
        raise BadSummaryError("wrote no readable summary") from error
    if not len(days) or abs(days[-1] - request.end_day) > request.end_tolerance_days:
        reached = days[-1] if len(days) else 0
        raise BadSummaryError(f"stopped at day {reached:g}, not {request.end_day:g}")
    vectors = {key: np.zeros(len(days)) for key in GAS_VECTORS} | vectors
    if missing := [key for pair in RATE_OF_TOTAL.items() for key in pair if key not in vectors]:
        raise BadSummaryError(f"did not report {missing[0]}")
    if not all(np.isfinite(vectors[key]).all() for key in RATE_OF_TOTAL):
        raise BadSummaryError("reported totals that are not numbers")
    later = days > request.first_day * (1 + np.finfo(np.float32).eps)
    days, vectors = days[later], {key: values[later] for key, values in vectors.items()}
    first_row = {key: values[0] for key, values in vectors.items()}
    first_step = (days[0] - request.first_day) / request.time_in_days
    for total, rate in RATE_OF_TOTAL.items():
        # A restart carries its totals over, but does not write them for its first day.
        carried_over = vectors[total][0] - vectors[rate][0] * first_step
        first_row[total] = carried_over if request.first_day else 0.0
    vectors = {key: np.insert(values, 0, first_row[key]) for key, values in vectors.items()}
    return {"DAYS": np.insert(days, 0, request.first_day), **vectors}
