"""Reads a simulation's summary files."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from resdata.summary import Summary
from resfo import ResfoParsingError

from resopt.common.arrays import Floats, Vectors
from resopt.deck.summary_keys import (
    FUEL_TOTAL,
    LIFT_GAS_RATE,
    LIFT_GAS_TOTAL,
    WELL_STATUS,
    is_cumulative,
    is_in_place,
    rate_of,
)
from resopt.deck.wells.fuel import FuelUse
from resopt.simulators.long_names import cut_names, read_by_position

_READING = threading.Lock()
RATE_OF_TOTAL = {"FOPT": "FOPR", "FWPT": "FWPR", "FWIT": "FWIR", "FGPT": "FGPR", "FGIT": "FGIR"}
GAS_VECTORS = {"FGPT", "FGIT", "FGPR", "FGIR"}


class BadSummaryError(Exception):
    pass


@dataclass(frozen=True)
class SummaryRequest:
    vectors: tuple[str, ...]
    """The summary keys to read. Those that the simulation did not report are left out."""
    first_day: float
    end_day: float
    """The deck's last day, on which a step must end. A tail may follow it."""
    end_tolerance_days: float
    time_in_days: float
    wells: tuple[str, ...] = ()
    """The names of all the deck's wells."""
    possible_lag_days: float = 0.0
    """Flow 2022.10 starts a restart's clock at the midnight before it."""
    totals: tuple[str, ...] = ()
    """The totals whose growth in the first step counts, though they may have no rate vector."""
    efficiencies: Mapping[str, float] = field(default_factory=dict)
    """The efficiency factors on a restart's first day, under keys such as W:P1 for well P1."""
    fuel: tuple[FuelUse, ...] = ()


def _well_in(key: str) -> str:
    return key.partition(":")[2].partition(":")[0]


def read_summary(case: Path, request: SummaryRequest) -> tuple[Vectors, float]:
    """Return the vectors at every simulator step, after a first row for the simulation's start.

    Also return the days by which the simulator's clock lagged. `DAYS` is corrected for that.
    """
    cut = cut_names(request.wells)
    by_position = [key for key in request.vectors if key[0] in "WC" and _well_in(key) in cut]
    by_name = sorted(set(request.vectors) - set(by_position))
    if LIFT_GAS_TOTAL in by_name:
        by_name.append(LIFT_GAS_RATE)
    try:
        with _READING:
            summary = Summary(str(case), include_restart=False, lazy_load=False)
            days = summary.numpy_vector("TIME") * request.time_in_days
            vectors = {key: summary.numpy_vector(key) for key in by_name if key in summary}
        if by_position:
            vectors |= read_by_position(case, by_position, request.wells)
    except (OSError, ValueError, KeyError, IndexError, RuntimeError, ResfoParsingError) as error:
        raise BadSummaryError("wrote no readable summary") from error
    reached = days[-1] if len(days) else 0

    def miss(lag: float) -> float:
        return float(np.abs(days + lag - request.end_day).min(initial=np.inf))

    lag = min(0.0, request.possible_lag_days, key=miss)
    if miss(lag) > request.end_tolerance_days:
        raise BadSummaryError(f"stopped at day {reached:g}, not {request.end_day:g}")
    days = days + lag
    vectors = {key: np.zeros(len(days)) for key in GAS_VECTORS} | vectors
    if missing := [key for pair in RATE_OF_TOTAL.items() for key in pair if key not in vectors]:
        raise BadSummaryError(f"did not report {missing[0]}")
    statuses = [key for key in request.vectors if key.startswith(f"{WELL_STATUS}:")]
    if statuses and vectors.keys().isdisjoint(statuses):
        raise BadSummaryError(f"did not report {WELL_STATUS}, so the wells cannot be checked")
    if not all(np.isfinite(vectors[key]).all() for key in RATE_OF_TOTAL):
        raise BadSummaryError("reported totals that are not numbers")
    later = days > request.first_day * (1 + np.finfo(np.float32).eps)
    days = days[later]
    vectors = {key: values[later] for key, values in vectors.items()}
    first_row = {key: values[0] for key, values in vectors.items()}
    first_step = (days[0] - request.first_day) / request.time_in_days
    for total in request.totals:
        if total not in vectors:
            continue
        first_row[total] = 0.0
        if (request.first_day or is_in_place(total)) and len(days) > 1:
            growth = (vectors[total][1] - vectors[total][0]) / (days[1] - days[0] or np.inf)
            first_row[total] = vectors[total][0] - growth * (days[0] - request.first_day)
    for total in filter(is_cumulative, vectors):
        rate = rate_of(total)
        if rate not in vectors:
            continue
        # A restart carries its totals over, but does not write them for its first day.
        efficiency = request.efficiencies.get(total[0] + total[4:], 1.0)
        carried_over = vectors[total][0] - vectors[rate][0] * efficiency * first_step
        first_row[total] = carried_over if request.first_day else 0.0
    vectors = {key: np.insert(values, 0, first_row[key]) for key, values in vectors.items()}
    days = np.insert(days, 0, request.first_day)
    if LIFT_GAS_TOTAL in by_name and LIFT_GAS_RATE in vectors:
        lengths = np.diff(days, prepend=days[0]) / request.time_in_days
        vectors[LIFT_GAS_TOTAL] = np.cumsum(vectors[LIFT_GAS_RATE] * lengths)
    if FUEL_TOTAL in by_name:
        vectors[FUEL_TOTAL] = _fuel_total(days, vectors, request)
    return {"DAYS": days, **vectors}, lag


def _fuel_total(days: Floats, vectors: Vectors, request: SummaryRequest) -> Floats:
    """A field burns no more than it produces."""
    middles, rates = (days[:-1] + days[1:]) / 2, np.zeros(len(days) - 1)
    for use in request.fuel:
        if isinstance(use.rate, str) and use.rate not in vectors:
            raise BadSummaryError(f"did not report {use.rate}, which gives the fuel of GCONSUMP")
        rate = vectors[use.rate][1:] if isinstance(use.rate, str) else use.rate
        rates += rate * use.uptime * ((use.start_day < middles) & (middles < use.end_day))
    burnt = np.minimum(rates, vectors["FGPR"][1:]) * np.diff(days) / request.time_in_days
    return np.append(0.0, np.cumsum(burnt))
