"""A run's schedule, actions, time series and history as tables."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
import pandas as pd

from resopt.common.arrays import Vectors
from resopt.decisions.actions import Action
from resopt.decisions.development.developments import Developments
from resopt.domain.schedule import Target
from resopt.domain.zones import Zone
from resopt.problem.economics.shut_down import rows_until
from resopt.problem.economics.valuation import Valuation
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
        "actions": actions_table(record.actions(record.best), valuation),
        "zones": zones_table(record.space.targets(point)),
        "drilling": drilling_table(record),
        "time_series": time_series_table(
            _simulated(record.best, record.best_vectors), valuation, names
        ),
        "base_time_series": time_series_table(
            _simulated(record.base, record.base_vectors), valuation, names
        ),
        "history": history_table(record),
    }


def _simulated(candidate: Candidate, runs: list[Vectors]) -> list[Vectors]:
    pairs = zip(candidate.simulations, runs, strict=True)
    return [rows_until(simulation.shut_down_day, vectors) for simulation, vectors in pairs]


def actions_table(actions: Sequence[Action], valuation: Valuation) -> pd.DataFrame:
    """`from` and `to` are NaN where there is no limit. Only actions on zones add a column."""
    table = pd.DataFrame(
        {
            "date": valuation.dates_of(np.array([action.day for action in actions])),
            "well": [action.name for action in actions],
            "control": [action.control for action in actions],
            "from": np.array([action.before for action in actions], dtype=float),
            "to": np.array([action.after for action in actions], dtype=float),
            "unit": [valuation.units.of_control(action.control) for action in actions],
        }
    )
    return with_zone_numbers(table, [action.zone for action in actions])


def with_zone_numbers(table: pd.DataFrame, zones: Sequence[Zone | None]) -> pd.DataFrame:
    """Add the column `zone` if any row has one."""
    if not any(zones):
        return table
    return table.assign(zone=pd.array([zone.number if zone else None for zone in zones], "Int64"))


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
    return pd.DataFrame(
        {
            "number": [candidate.number for candidate in candidates],
            "stage": [candidate.stage for candidate in candidates],
            "simulations": np.cumsum([len(candidate.simulations) for candidate in candidates]),
            "npv": npvs,
            "best_npv": npvs.where(is_counted).cummax().ffill(),
            "feasible": [candidate.is_feasible for candidate in candidates],
            "counted": is_counted,
            "failed": [any(s.failure for s in c.simulations) for c in candidates],
            "delivered": [candidate is record.best for candidate in candidates],
            "shortcuts": [candidate.takes_shortcuts for candidate in candidates],
        }
    )
