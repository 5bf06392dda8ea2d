"""The yearly cash-flow table."""

import numpy as np

from resopt.problem.economics import FLUID_STREAMS, OPERATION, STREAMS
from resopt.report.tables import Cell, Table
from resopt.runs.record import Record


def cash_flow_table(record: Record) -> Table:
    """One row per schedule and calendar year. Costs are negative."""
    valuation = record.setup.valuation
    volume_names = [f"{stream.name} {stream.unit(valuation.units)}" for stream in FLUID_STREAMS]
    names = ["schedule", "year", "days", *volume_names, *(f"{s.name} cash" for s in STREAMS)]
    names += ["net cash", "discounted cash", "cumulative discounted cash"]
    rows: list[list[Cell]] = []
    for schedule, flow in (("base", record.base_flow), ("best", record.best_flow)):
        middles = (flow.start_days + flow.end_days) / 2
        years = np.array([valuation.year_of(day) for day in middles])
        discounted = flow.net * flow.discount
        columns = [flow.volumes[OPERATION], *(flow.volumes[s] for s in FLUID_STREAMS)]
        columns += [*flow.cash.values(), flow.net, discounted]
        for year in np.unique(years):
            sums = [column[years == year].sum() for column in columns]
            sums.append(discounted[years <= year].sum())
            rows.append([schedule, int(year), *(f"{value + 0.0:.10g}" for value in sums)])
    return Table([name.lower().replace(" ", "_") for name in names], rows)
