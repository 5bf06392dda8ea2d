"""The simulator's steps from the last to the first, each with the state that it ended in."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from resopt.arrays import Floats, Indices
from resopt.models.blackoil.facilities import NO_CONNECTIONS, Facilities, read_facilities
from resopt.models.blackoil.kernels.structures import GAS_WEIGHT, Connections, State
from resopt.models.blackoil.restart_records import RestartRecord
from resopt.models.blackoil.well_series import WellSeries, WellStep

STEADY_SHARE = 0.02
"""Rates that change by less than this in a report step say nothing of when the flow changed."""
WEIGHTS = np.array([1, 1, GAS_WEIGHT])
"""Times these the components' volumes are of one size, and divided by them so is their worth."""


@dataclass(frozen=True)
class Step:
    index: int
    days: float
    state: State
    wells: WellStep
    facilities: Facilities
    connections: Connections

    @property
    def total_rates(self) -> Floats:
        """Of each well, with all components counting alike."""
        return np.asarray(self.wells.rates @ WEIGHTS)


def steps_backwards(
    records: list[RestartRecord], series: WellSeries, numbers: Indices, first: int
) -> Iterator[Step]:
    """Two records are in memory at a time. Steps between them get interpolated states."""
    days, count = series.days, len(series.wells)
    ends = [int(np.abs(days - record.day - series.lag).argmin()) for record in records]
    by_end = dict(zip(ends, records, strict=True))
    edges = sorted({0, *ends}, reverse=True)

    def read(edge: int) -> tuple[State, Facilities]:
        has_wells = edge > 0
        state = by_end[edge if edge in by_end else edges[-2]].state()
        return state, read_facilities(by_end[edge if has_wells else edges[-2]], count, numbers)

    earlier = read(edges[0])
    for end, start in pairwise(edges):
        if end <= first:
            return
        (state, facilities), earlier = earlier, read(start)
        for index in range(end - 1, max(start, first) - 1, -1):
            wells, own_state = series.step(index), state
            connections = _open_connections(wells, facilities, earlier[1])
            if index < end - 1:
                elapsed = (days[index + 1] - days[start]) / (days[end] - days[start])
                before = series.rates[start - 1] if start else np.zeros_like(wells.rates)
                progress = _progress(before, wells.rates, series.rates[end - 1], elapsed)
                own_state = _between(earlier[0], state, elapsed, progress)
            length = float(days[index + 1] - days[index])
            yield Step(index, length, own_state, wells, facilities, connections)


def _progress(before: Floats, now: Floats, after: Floats, elapsed: float) -> float:
    """Eq. 17: how far the pattern of flow has come, judged by the wells' rates."""
    start, own, end = ((rates @ WEIGHTS) for rates in (before, now, after))
    steady = STEADY_SHARE**2 * (end @ end) + 1e-30
    share = ((own - start) @ (end - start) + steady * elapsed) / (
        (end - start) @ (end - start) + steady
    )
    return float(np.clip(share, 0, 1))


def _between(start: State, end: State, elapsed: float, progress: float) -> State:
    """Pressure differences follow the wells at once, but the level moves with time."""
    rise = end.pressure - start.pressure
    pressure = start.pressure + progress * rise + (elapsed - progress) * rise.mean()
    return State(
        pressure, *(a + elapsed * (b - a) for a, b in zip(start[1:], end[1:], strict=True))
    )


def _open_connections(wells: WellStep, facilities: Facilities, earlier: Facilities) -> Connections:
    """A well that is shut by the end of the report step keeps those that it had at the start."""
    chosen = []
    for well, own in enumerate(facilities.connections):
        if not (wells.mode[well] or wells.rates[well].any()):
            own = NO_CONNECTIONS
        elif wells.rates[well].any() and not own.flows and earlier.connections[well].flows:
            own = earlier.connections[well]
        chosen.append(own)
    return Connections(
        np.cumsum([0, *(len(own.cell) for own in chosen)]),
        np.concatenate([own.cell for own in chosen]),
        np.concatenate([own.factor for own in chosen]),
        np.concatenate([own.pressure for own in chosen]),
    )
