"""The gain from opening each zone further in one step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.domain.interventions import Cell
from resopt.domain.schedule import Target, opening_on
from resopt.domain.units import BAR_IN_PASCAL
from resopt.domain.zones import SHUT_FACTOR
from resopt.models.blackoil.adjoint.zone_setting import ValveSize, ZoneSetting
from resopt.models.blackoil.kernels.structures import DENSITY, MOBILITY, OIL, PRESSURE, WATER
from resopt.models.blackoil.steps import WEIGHTS, Step
from resopt.models.blackoil.wells.connection_flows import ConnectionFlows

DAY_IN_SECONDS = 86400


class ZonesInStep:
    """Its `step` and `throttles` are what the wells' equations are to be built from."""

    def __init__(
        self,
        settings: Sequence[ZoneSetting],
        openings: Sequence[Target],
        step: Step,
        day: float,
        wells: list[str],
        cell_numbers: Indices,
        properties: Floats,
    ) -> None:
        self._wells, self._cell_numbers, self._properties = wells, cell_numbers, properties
        self.step = step
        segmented = {each.zone.well for each in settings if each.has_segments}
        if segmented:
            self.step = self._with_pressures_from_rates(segmented)
        flows = ConnectionFlows(properties, self.step)
        self.throttles = np.zeros(len(flows.drawdowns))
        self.drawdown_slopes = np.zeros((len(settings), len(flows.drawdowns)))
        """[zone, connection]: the more drawdown that would act as one more unit of opening does."""
        self.openings = np.full(len(settings), np.nan)
        """It is NaN for a zone that has no connection in a flowing well."""
        for number, setting in enumerate(settings):
            completion = setting.completion_on(day)
            places = self._places_of(setting.zone.well, completion.cells)
            if not len(places):
                continue
            opening = self.openings[number] = opening_on(day, setting.zone, openings)
            slopes = self.drawdown_slopes[number]
            slopes[places] = flows.drawdowns[places] / (opening or SHUT_FACTOR)
            for valve in completion.valves:
                behind = self._places_of(setting.zone.well, valve.cells)
                slopes[behind] *= self._through_valve(setting, valve, opening, behind, flows)

    def _places_of(self, well: str, cells: Sequence[Cell]) -> Indices:
        """Give the positions of these cells among the step's connections."""
        if well not in self._wells:
            return np.empty(0, np.int64)
        number = self._wells.index(well)
        start, end = self.step.connections.starts[number : number + 2]
        numbers = [self._cell_numbers[k - 1, j - 1, i - 1] for i, j, k in cells]
        return np.asarray(
            start + np.flatnonzero(np.isin(self.step.connections.cell[start:end], numbers))
        )

    def _with_pressures_from_rates(self, wells: set[str]) -> Step:
        """Flow 2022.10 writes wrong pressures for a segment's connections, but true rates."""
        step = self.step
        flows = ConnectionFlows(self._properties, step)
        per_bar = flows.rates_per_bar @ WEIGHTS
        is_known = np.isin(np.array(self._wells)[flows.well], list(wells)) & (per_bar > 0)
        cell_pressures = self._properties[step.connections.cell, PRESSURE + OIL, 0]
        pressures = cell_pressures - step.connection_rates @ WEIGHTS / per_bar
        pressures = np.where(is_known, pressures, step.connections.pressure)
        return replace(step, connections=step.connections._replace(pressure=pressures))

    def _through_valve(
        self,
        setting: ZoneSetting,
        valve: ValveSize,
        opening: float,
        behind: Indices,
        flows: ConnectionFlows,
    ) -> float:
        """Eq. 23: note the valve's throttle, and give its slope over that of a factor."""
        conductance = flows.conductances[behind].sum()
        if not conductance:
            return 0.0
        drawdown = abs(flows.conductances[behind] @ flows.drawdowns[behind]) / conductance
        area = valve.effective_area * (opening or setting.least_opening) * DAY_IN_SECONDS
        resistance = self._density(behind, flows) / (2 * area**2) / BAR_IN_PASCAL
        if not opening:
            # Its slope at zero would hold only until the valve has opened a little.
            throttle = 2 * resistance * (conductance / SHUT_FACTOR) ** 2 * drawdown
            return float(2 / (1 + np.sqrt(1 + 2 * throttle)) / setting.least_opening)
        throttle = self.throttles[behind] = 2 * resistance * conductance**2 * drawdown
        return 1.0 if setting.zone.action == "shut_off" else float(throttle / (1 + throttle))

    def _density(self, behind: Indices, flows: ConnectionFlows) -> float:
        """Give the mean density of what flows through these connections, in kg/m3."""
        cells = self._properties[self.step.connections.cell[behind], :, 0]
        densities = cells[:, DENSITY : DENSITY + 3]
        injected = self.step.facilities.injected[flows.well[behind[0]]]
        if injected >= WATER:
            return float(densities[:, injected].mean())
        shares = cells[:, MOBILITY : MOBILITY + 3] * self.step.connections.factor[behind, None]
        return float(np.average(densities, weights=shares))
