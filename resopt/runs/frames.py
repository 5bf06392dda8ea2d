"""A run's schedule, actions, time series and history as tables."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
import pandas as pd

from resopt.common.arrays import Vectors
from resopt.decisions.development.developments import Developments
from resopt.domain.schedule import Target
from resopt.problem.economics.shut_down import rows_until
from resopt.problem.economics.valuation import Valuation
from resopt.runs.action_rows import WellRates, actions_table
from resopt.runs.candidates import Candidate
from resopt.runs.decided_wells import decided_wells
from resopt.runs.record import Record
from resopt.schedule_files.schedules import schedule_table


def frames_of(record: Record) -> dict[str, pd.DataFrame]:
    """Give the tables, under the names that they have in `Result`."""
    setup, point = record.setup, record.best.point
    valuation, names = setup.valuation, setup.realizations
    return {
        "schedule": schedule_table(
            record.space.targets(point), valuation.units, record.best.is_reactive
        ),
        "actions": actions_of(record),
        "zones": zones_table(record.space.targets(point)),
        "drilling": drilling_table(record),
        "time_series": time_series_table(
            _simulated(record.best, record.plan.vectors), valuation, names
        ),
        "base_time_series": time_series_table(
            _simulated(record.base, record.base_vectors), valuation, names
        ),
        "history": history_table(record),
    }


def _simulated(candidate: Candidate, runs: list[Vectors]) -> list[Vectors]:
    pairs = zip(candidate.simulations, runs, strict=True)
    return [rows_until(simulation.shut_down_day, vectors) for simulation, vectors in pairs]


def actions_of(record: Record) -> pd.DataFrame:
    best, setup = record.best, record.setup
    rates = WellRates(record.plan.vectors, setup.objective.weights, record.base_vectors)
    return actions_table(record.actions(best), setup.valuation, rates, best.shut_down_day)


def zones_table(targets: Sequence[Target]) -> pd.DataFrame:
    rows = [
        (t.zone.well, t.zone.number, t.start_day, t.end_day, t.value) for t in targets if t.zone
    ]
    table = pd.DataFrame(rows, columns=["well", "zone", "start_day", "end_day", "opening"])
    return table.astype({"zone": int, "start_day": float, "end_day": float, "opening": float})


def drilling_table(record: Record) -> pd.DataFrame:
    """A row for each well under [drilling] or [[locations]]. One that only moves has no days."""
    developments = record.setup.space.developments or Developments()
    names = {candidate.well for candidate in developments.drilling.candidate_wells}
    names |= {location.well for location in developments.locations}
    rows = [astuple(well)[:-1] for well in decided_wells(record) if well.well in names]
    table = pd.DataFrame(rows, columns=["well", "drilled", "start_day", "open_day", "i", "j"])
    return table.astype({"drilled": bool, "start_day": float, "open_day": float})


def time_series_table(
    runs: Sequence[Vectors], valuation: Valuation, realizations: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for the start and for each of the simulator's steps, and a column for each vector."""
    tables = []
    for index, vectors in enumerate(runs):
        days = vectors["DAYS"]
        label = {"realization": realizations[index]} if realizations else {}
        times = {"date": valuation.dates_of(days), "day": days}
        others = {key: vectors[key] for key in sorted(vectors.keys() - {"DAYS"})}
        tables.append(pd.DataFrame({**label, **times, **others}))
    return pd.concat(tables, ignore_index=True)


def history_table(record: Record) -> pd.DataFrame:
    """A row for each schedule that was tried, in the search's order."""
    candidates = record.candidates
    npvs = pd.Series([candidate.npv for candidate in candidates])
    is_counted = pd.Series([candidate.is_deliverable for candidate in candidates])
    forecast_npvs = pd.Series([candidate.forecast_npv for candidate in candidates])
    leads = is_counted & (npvs == npvs.where(is_counted).cummax())
    return pd.DataFrame(
        {
            "number": [candidate.number for candidate in candidates],
            "stage": [candidate.stage for candidate in candidates],
            "simulations": np.cumsum([len(candidate.simulations) for candidate in candidates]),
            "npv": forecast_npvs,
            "best_npv": forecast_npvs.where(leads).ffill(),
            "feasible": [candidate.is_feasible for candidate in candidates],
            "counted": is_counted,
            "failed": [any(s.failure for s in c.simulations) for c in candidates],
            "delivered": [candidate is record.best for candidate in candidates],
            "shortcuts": [candidate.takes_shortcuts for candidate in candidates],
            "tail_npv": (npvs - forecast_npvs).mask(
                np.array([c.simulations[0].skips_tail for c in candidates])
            ),
        }
    )
