"""The deck's wells, and the search's variables, as the fast model's arrays."""

from dataclasses import dataclass

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.models.compiling import Array
from resopt.models.waterflood.kernels.assembly import Connections
from resopt.models.waterflood.kernels.structures import (
    BHP,
    LIMIT_COUNT,
    LIQUID_RATE,
    OIL_RATE,
    RESERVOIR_RATE,
    WATER_RATE,
)
from resopt.schedule import Control
from resopt.units import BAR_IN_PASCAL, Units

LIMIT_OF: dict[Control, int] = {
    "oil_rate": OIL_RATE,
    "water_rate": WATER_RATE,
    "liquid_rate": LIQUID_RATE,
    "reservoir_rate": RESERVOIR_RATE,
    "bhp": BHP,
}
SI_CONNECTION_FACTOR = 1e3 * BAR_IN_PASCAL * 86400
"""It converts m3 to cP m3/day/bar: 1e3 cP make a Pa s, and 86400 s a day."""


@dataclass(frozen=True)
class Slots:
    """Lists the entries of the limits array that variables set, as low + fraction * span."""

    index: tuple[Array, Array, Array]
    variable: Array
    low: Floats
    span: Floats


@dataclass(frozen=True)
class WellArrays:
    period_edges: Floats
    connections: Connections
    connection_factor: Floats
    direction: Floats
    own_limits: Floats
    slots: Slots
    limit_scales: dict[tuple[str, Control], float]
    """The kernels' units in a deck unit, for each well's limits in the order of `own_limits`."""


def _scale(control: Control, units: Units) -> float:
    """Return the factor from a control's deck units to the kernels' units."""
    if control == "bhp":
        return units.pressure_in_pascal / BAR_IN_PASCAL
    return units.liquid_in_m3 / units.time_in_days


def read_wells(deck: Deck, space: DecisionSpace, active_numbers: Array) -> WellArrays:
    start_day, end_day = space.boundaries[0], space.boundaries[-1]
    factors_from, depths = _completions(deck, start_day, active_numbers)
    days = {*space.boundaries, *factors_from}
    days |= {period.start_day for well in deck.wells.values() for period in well.periods}
    edges = np.array(sorted(day for day in days if start_day <= day <= end_day))

    pairs = sorted({pair for factors in factors_from.values() for pair in factors})
    connection_factor = np.zeros((len(edges) - 1, len(pairs)))
    for day, factors in factors_from.items():
        connection_factor[edges[:-1] >= day] = [factors.get(pair, 0.0) for pair in pairs]
    wells, cells = np.array(pairs, dtype=int).reshape(-1, 2).T

    direction = np.zeros((len(edges) - 1, len(deck.wells)))
    limits = np.full((*direction.shape, LIMIT_COUNT), np.inf)
    for number, well in enumerate(deck.wells.values()):
        for period in well.periods_within(start_day, end_day):
            during, state = (
                slice(*edges.searchsorted([period.start_day, period.end_day])),
                period.state,
            )
            direction[during, number] = state.is_open * (1 if state.kind == "producer" else -1)
            limits[during, number, BHP] = state.default_bhp * _scale("bhp", deck.units)
            for control, limit in LIMIT_OF.items():
                if (value := state.limit(control)) is not None:
                    limits[during, number, limit] = value * _scale(control, deck.units)
    connection_factor *= direction[:, wells] != 0
    connections = Connections(wells, cells, depths)
    scales = {(name, c): _scale(c, deck.units) for name in deck.wells for c in LIMIT_OF}
    slots = _slots(deck, space, edges)
    return WellArrays(edges, connections, connection_factor, direction, limits, slots, scales)


def _completions(
    deck: Deck, start_day: float, active_numbers: Array
) -> tuple[dict[float, dict[tuple[int, int], float]], Floats]:
    """Return the connection factors, and the wells' reference depths.

    The factors are keyed by each day on which they change, and then by well and cell.
    """
    timeline, numbers = deck.timeline, {name: number for number, name in enumerate(deck.wells)}
    factors_from: dict[float, dict[tuple[int, int], float]] = {}
    depths, latest, previous_block = np.zeros(len(numbers)), None, None
    for index in range(timeline.index_at(start_day), len(timeline.steps)):
        step = timeline.steps[index]
        if step.block == previous_block:
            continue
        previous_block, factors = step.block, {}
        for well in deck.parsed.schedule.get_wells(index + deck.steps_before_restart):
            for connection in well.connections():
                cell = int(active_numbers[connection.k, connection.j, connection.i])
                if connection.state == "OPEN" and cell >= 0:
                    factors[numbers[well.name], cell] = connection.cf * SI_CONNECTION_FACTOR
                    depths[numbers[well.name]] = well.pos()[2]
        if factors != latest:
            factors_from[max(step.start_day, start_day)] = latest = factors
    return factors_from, depths


def _slots(deck: Deck, space: DecisionSpace, edges: Floats) -> Slots:
    numbers = {name: number for number, name in enumerate(deck.wells)}
    rows = [
        (
            period,
            numbers[variable.well],
            LIMIT_OF[variable.control],
            index,
            piece.low * scale,
            piece.high * scale,
        )
        for index, variable in enumerate(space.variables)
        if variable.control in LIMIT_OF and (scale := _scale(variable.control, deck.units))
        for piece in variable.pieces
        for period in range(*edges.searchsorted([piece.start_day, piece.end_day]))
    ]
    table = np.array(rows, dtype=float).reshape(-1, 6)
    period, well, limit, variable_index = table[:, :4].astype(int).T
    return Slots((period, well, limit), variable_index, table[:, 4], table[:, 5] - table[:, 4])
