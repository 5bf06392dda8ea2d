"""The deck's wells, and the search's variables, as the fast model's arrays."""

from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.domain.controls import Control
from resopt.domain.tail import Tail
from resopt.domain.units import BAR_IN_PASCAL, Units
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
    deck_limits: Floats
    shut_in: Floats
    slots: Slots
    limit_scales: dict[tuple[str, Control], float]
    """The kernels' units in a deck unit, for each well's limits in the order of `deck_limits`."""


def _scale(control: Control, units: Units) -> float:
    """Return the factor from a control's deck units to the kernels' units."""
    if control == "bhp":
        return units.pressure_in_pascal / BAR_IN_PASCAL
    return units.liquid_in_m3 / units.time_in_days


def read_wells(
    deck: Deck, space: DecisionSpace, active_numbers: Array, tail: Tail | None
) -> WellArrays:
    """If there is a tail, the deck runs on through it."""
    start_day, end_day = space.boundaries[0], deck.timeline.end_day
    factors_from, depths = _completions(deck, start_day, active_numbers)
    days = {*space.boundaries, *factors_from, *(tail.days if tail else ())}
    days |= {day for variable in space.variables if variable.zone for day in variable.days}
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
            during = slice(*edges.searchsorted([period.start_day, period.end_day]))
            state = period.state
            sign = 1 if state.kind == "producer" else -1
            direction[during, number] = sign if state.is_open else 0
            limits[during, number, BHP] = state.default_bhp * _scale("bhp", deck.units)
            for control, limit in LIMIT_OF.items():
                if (value := state.limit(control)) is not None:
                    limits[during, number, limit] = value * _scale(control, deck.units)
    connection_factor *= direction[:, wells] != 0
    connections = Connections(wells, cells, depths)
    scales = {(name, c): _scale(c, deck.units) for name in deck.wells for c in LIMIT_OF}
    slots = _slots(deck, space, edges)
    shut_in = np.zeros((*direction.shape, 2))
    for each in tail.limits if tail else ():
        least_rate = each.least_oil_rate * _scale("oil_rate", deck.units)
        of_well = shut_in[:, list(deck.wells).index(each.well)]
        of_well[edges[:-1] >= each.start_day] = least_rate, each.water_cut
    return WellArrays(
        edges, connections, connection_factor, direction, limits, shut_in, slots, scales
    )


def _completions(
    deck: Deck, start_day: float, active_numbers: Array
) -> tuple[dict[float, dict[tuple[int, int], float]], Floats]:
    """Return the connection factors, and the wells' reference depths.

    The factors are keyed by each day on which they change, and then by well and cell.
    """
    numbers = {name: number for number, name in enumerate(deck.wells)}
    factors_from: dict[float, dict[tuple[int, int], float]] = {}
    depths = np.zeros(len(numbers))
    latest = None
    changes = (deck.timeline.report_days[step] for step in deck.resolved)
    for day in (start_day, *(day for day in changes if day > start_day)):
        factors = {}
        for name, well in deck.resolved_on(day).items():
            for connection in well.connections:
                cell = int(active_numbers[connection.k - 1, connection.j - 1, connection.i - 1])
                if connection.is_open and cell >= 0:
                    factors[numbers[name], cell] = connection.factor * SI_CONNECTION_FACTOR
                    depths[numbers[name]] = well.reference_depth
        if factors != latest:
            factors_from[day] = factors
            latest = factors
    return factors_from, depths


def _slots(deck: Deck, space: DecisionSpace, edges: Floats) -> Slots:
    numbers = {name: number for number, name in enumerate(deck.wells)}
    rows = []
    for index, variable in enumerate(space.variables):
        if variable.control not in LIMIT_OF:
            continue
        limit = LIMIT_OF[variable.control]
        scale = _scale(variable.control, deck.units)
        for piece in variable.pieces:
            low, high = piece.low * scale, piece.high * scale
            for period in range(*edges.searchsorted([piece.start_day, piece.end_day])):
                rows.append((period, numbers[variable.well], limit, index, low, high))
    table = np.array(rows, dtype=float).reshape(-1, 6)
    periods, wells, limits, variables = table[:, :4].astype(int).T
    lows, highs = table[:, 4:].T
    return Slots((periods, wells, limits), variables, lows, highs - lows)
