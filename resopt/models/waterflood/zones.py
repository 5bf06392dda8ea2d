"""The zones' openings as factors on the fast model's connections."""

from bisect import bisect

import numpy as np

from resopt.common.arrays import Flags, Floats
from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.deck.wells.zones import period_on, zone_periods
from resopt.domain.zones import SHUT_FACTOR, Zone
from resopt.models.compiling import Array
from resopt.models.waterflood.wells import WellArrays


class ZoneOpenings:
    def __init__(
        self, deck: Deck, space: DecisionSpace, wells: WellArrays, active_numbers: Array
    ) -> None:
        self._dimension = space.dimension
        self._shape = wells.connection_factor.shape
        self._days = wells.period_edges[:-1]
        names = np.array(list(deck.wells))[wells.connections.well]
        members: dict[Zone, Flags] = {}
        for zone, periods in zone_periods(deck, space.zones).items():
            cells = (period_on(day, periods).cells for day in self._days)
            numbers = ([active_numbers[k - 1, j - 1, i - 1] for i, j, k in each] for each in cells)
            is_inside = [np.isin(wells.connections.cell, each) for each in numbers]
            members[zone] = np.array(is_inside) & (names == zone.well)
        self._variables = []
        for index, variable in enumerate(space.variables):
            if variable.zone and variable.pieces:
                piece = variable.widest
                # A zone that is shut off stays so in the tail.
                end_day = np.inf if variable.is_shut_off else piece.end_day
                during = (self._days >= piece.start_day) & (self._days < end_day)
                places = np.nonzero(members[variable.zone] & during[:, None])
                self._variables.append((index, variable, places))

    def at(self, point: Floats | None) -> Floats | None:
        """Give [period, connection], or None if the point chokes nothing.

        A valve's opening runs straight from one level to the next, so that it has a slope.
        """
        if point is None or not self._variables:
            return None
        openings = np.ones(self._shape)
        for index, variable, (periods, connections) in self._variables:
            piece, fraction = variable.widest, float(point[index])
            if variable.is_shut_off:
                day = piece.value_at(fraction)
                openings[periods, connections] = (self._days[periods] < day) | (
                    day >= piece.end_day
                )
            else:
                levels, place = piece.levels, fraction * (len(piece.levels) - 1)
                below = min(max(int(place), 0), len(levels) - 2)
                rise = levels[below + 1] - levels[below]
                openings[periods, connections] = levels[below] + (place - below) * rise
        return np.maximum(openings, SHUT_FACTOR)

    def gradient(self, openings: Floats | None, by_opening: Floats) -> Floats:
        """Give the slopes in the valves' fractions. The day of a shut-off has none."""
        slopes = np.zeros(self._dimension)
        for index, variable, places in self._variables:
            if openings is None or variable.is_shut_off or not len(places[0]):
                continue
            levels = variable.widest.levels
            above = min(bisect(levels, openings[places[0][0], places[1][0]]), len(levels) - 1)
            rise = levels[above] - levels[above - 1]
            slopes[index] = by_opening[places].sum() * rise * (len(levels) - 1)
        return slopes
