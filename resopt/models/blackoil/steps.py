"""The simulator's steps from the last to the first, each with the state that it ended in."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.models.blackoil.kernels.structures import GAS_WEIGHT, Connections, State
from resopt.models.blackoil.reservoir.restart_records import RestartRecord
from resopt.models.blackoil.wells.facilities import NO_CONNECTIONS, Facilities, read_facilities
from resopt.models.blackoil.wells.well_series import WellSeries, WellStep

STEADY_SHARE = 0.02
"""Rates that change by less than this in a report step say nothing of when the flow changed."""
WEIGHTS = np.array([1, 1, GAS_WEIGHT])
"""Multiplying by these makes the components' volumes comparable. Dividing does so for prices."""


@dataclass(frozen=True)
class Step:
    index: int
    days: float
    state: State
    wells: WellStep
    facilities: Facilities
    connections: Connections
    connection_rates: Floats
    """[connection, component], at the end of the report step."""

    @property
    def total_rates(self) -> Floats:
        """Each well's rate, summed over the components with WEIGHTS."""
        return np.asarray(self.wells.rates @ WEIGHTS)


def steps_backwards(
    records: list[RestartRecord], series: WellSeries, numbers: Indices, first: int
) -> Iterator[Step]:
    """Two records are in memory at a time. Steps between them get interpolated states."""
    days = series.days
    count = len(series.wells)
    ends = list(map(series.edge_of, records))
    by_end = dict(zip(ends, records, strict=True))
    edges = sorted({0, *ends}, reverse=True)

    def read(edge: int) -> tuple[State, Facilities]:
        # The start has no wells, and may have no record. The first report step then stands in.
        state_edge = edge if edge in by_end else edges[-2]
        wells_edge = edge if edge > 0 else edges[-2]
        return by_end[state_edge].state(), read_facilities(by_end[wells_edge], count, numbers)

    earlier_state, earlier_facilities = read(edges[0])
    for end, start in pairwise(edges):
        if end <= first:
            return
        state, facilities = earlier_state, earlier_facilities
        earlier_state, earlier_facilities = read(start)
        for index in range(end - 1, max(start, first) - 1, -1):
            wells = series.step(index)
            step_state = state
            connections, rates = _open_connections(wells, facilities, earlier_facilities)
            if index < end - 1:
                elapsed = (days[index + 1] - days[start]) / (days[end] - days[start])
                before = series.rates[start - 1] if start else np.zeros_like(wells.rates)
                progress = _progress(before, wells.rates, series.rates[end - 1], elapsed)
                step_state = _between(earlier_state, state, elapsed, progress)
            length = float(days[index + 1] - days[index])
            yield Step(index, length, step_state, wells, facilities, connections, rates)


def _progress(before: Floats, now: Floats, after: Floats, elapsed: float) -> float:
    """Eq. 17: how far the pattern of flow has come, judged by the wells' rates."""
    start, current, end = ((rates @ WEIGHTS) for rates in (before, now, after))
    steady = STEADY_SHARE**2 * (end @ end) + 1e-30
    change = end - start
    share = ((current - start) @ change + steady * elapsed) / (change @ change + steady)
    return float(np.clip(share, 0, 1))


def _between(start: State, end: State, elapsed: float, progress: float) -> State:
    """Pressure differences follow the wells at once, but the level moves with time."""
    rise = end.pressure - start.pressure
    pressure = start.pressure + progress * rise + (elapsed - progress) * rise.mean()
    return State(
        pressure, *(a + elapsed * (b - a) for a, b in zip(start[1:], end[1:], strict=True))
    )


def _open_connections(
    wells: WellStep, facilities: Facilities, earlier: Facilities
) -> tuple[Connections, Floats]:
    """A well that is shut by the end of the report step keeps its connections from the start."""
    chosen = []
    for well, connections in enumerate(facilities.connections):
        if not (wells.mode[well] or wells.rates[well].any()):
            connections = NO_CONNECTIONS
        elif wells.rates[well].any() and not connections.flows and earlier.connections[well].flows:
            connections = earlier.connections[well]
        chosen.append(connections)
    joined = Connections(
        np.cumsum([0, *(len(connections.cell) for connections in chosen)]),
        np.concatenate([connections.cell for connections in chosen]),
        np.concatenate([connections.factor for connections in chosen]),
        np.concatenate([connections.pressure for connections in chosen]),
    )
    return joined, np.concatenate([connections.rates for connections in chosen])
