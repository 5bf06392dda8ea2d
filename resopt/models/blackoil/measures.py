"""Rates and pressures of wells and groups in deck units, as linear forms of the wells' unknowns.

A form has a row for each well. Its last column is the derivative in the field's pressure, on which
reservoir volumes depend.
"""

from functools import cached_property

import numpy as np

from resopt.arrays import Floats
from resopt.models.blackoil.kernels.properties import average_volumes
from resopt.models.blackoil.kernels.structures import (
    BHP,
    GAS,
    NET_RATE,
    OIL,
    PROPERTY_COUNT,
    SHRINKAGE,
    WATER,
    WELL_UNKNOWNS,
)
from resopt.models.blackoil.physics import Physics
from resopt.models.blackoil.steps import Step
from resopt.schedule import Control, Kind
from resopt.units import BAR_IN_PASCAL

RATES = slice(NET_RATE, NET_RATE + 3)
FIELD_PRESSURE = WELL_UNKNOWNS
COMPONENTS: dict[Control, list[int]] = {
    "water_rate": [WATER],
    "oil_rate": [OIL],
    "gas_rate": [GAS],
    "liquid_rate": [WATER, OIL],
}


class Measures:
    def __init__(
        self, physics: Physics, step: Step, day: float, properties: Floats, pore_volume: Floats
    ) -> None:
        self.physics, self.step, self.day = physics, step, day
        self.properties, self.pore_volume = properties, pore_volume
        self.is_injector = step.facilities.injected >= 0
        self._forms: dict[Control, Floats] = {}
        self._observed = self._empty()
        self._observed[:, BHP], self._observed[:, RATES] = step.wells.bhp, step.wells.rates

    def of_wells(self, control: Control) -> Floats:
        """Each well's own, which is positive whether it produces or injects."""
        if control not in self._forms:
            self._forms[control] = self._form(control)
        return self._forms[control]

    def of_group(self, group: int, control: Control, kind: Kind) -> Floats:
        counts = self.step.facilities.efficiency[group] * (self.is_injector == (kind == "injector"))
        return np.asarray(counts[:, None] * self.of_wells(control))

    def values(self, form: Floats) -> Floats:
        """What each well has of it."""
        return np.asarray((form * self._observed).sum(axis=1))

    def total(self, form: Floats) -> float:
        return float(self.values(form).sum())

    @cached_property
    def pressure_weights(self) -> Floats:
        """The cells' shares in the field's pressure, which go by their hydrocarbon."""
        weights = self.pore_volume * (1 - self.step.state.water_saturation)
        weights = weights if weights.sum() > 0 else self.pore_volume
        return np.asarray(weights / weights.sum())

    def mean_pressure_slopes(self, cells: Floats | float = 1.0) -> Floats:
        """[cell, unknown]: of the mean pressure of these cells, in bar."""
        state, slopes = self.step.state, np.zeros((len(self.pore_volume), 3))
        weights = self.pressure_weights * cells
        slopes[:, 0] = weights / (weights.sum() or 1.0)
        if (hydrocarbon := (self.pore_volume * cells) @ (1 - state.water_saturation)) > 0:
            above_mean = state.pressure - slopes[:, 0] @ state.pressure
            slopes[:, 1] = -self.pore_volume * cells * above_mean / hydrocarbon
        return slopes

    def _empty(self) -> Floats:
        return np.zeros((len(self.is_injector), WELL_UNKNOWNS + 1))

    def _form(self, control: Control) -> Floats:
        form, units = self._empty(), self.physics.units
        if control == "bhp":
            form[:, BHP] = BAR_IN_PASCAL / units.pressure_in_pascal
            return form
        if control == "thp":
            return self._thp()
        if control == "reservoir_rate":
            volumes = self._reservoir_volumes()
            form[:, RATES] = volumes[:, :, 0]
            form[:, FIELD_PRESSURE] = (volumes[:, :, 1] * self.step.wells.rates).sum(axis=1)
        else:
            form[:, NET_RATE + np.array(COMPONENTS[control])] = 1
        return form * np.where(self.is_injector, -1, 1)[:, None] / units.rate_in_m3_per_day(control)

    def _reservoir_volumes(self) -> Floats:
        """[well, component]: at the field's mean state, and the derivative in its pressure."""
        mean, produced = np.zeros((PROPERTY_COUNT, 4)), np.zeros((3, 4))
        average_volumes(self.properties, self.pressure_weights, mean, produced)
        b, slope = mean[SHRINKAGE : SHRINKAGE + 3, :2].T
        injected = np.column_stack([1 / b, -slope / b**2])
        return np.where(self.is_injector[:, None, None], injected, produced[:, :2])

    def _thp(self) -> Floats:
        """Eq. 10"""
        form, wells, facilities = self.of_wells("bhp").copy(), self.step.wells, self.step.facilities
        by_rate = np.stack(
            [self.of_wells(c) for c in ("water_rate", "oil_rate", "gas_rate")], axis=1
        )
        rates = np.einsum("wcu,wu->wc", by_rate, self._observed)
        in_force = {
            (table.number, table.is_for_producers): table
            for table in self.physics.lift_tables
            if table.first_day < self.day
        }
        for well in np.flatnonzero(wells.thp > 0):
            if table := in_force.get((facilities.lift_table[well], not self.is_injector[well])):
                lift = wells.lift_gas[well] or facilities.lift[well]
                by_thp, by_rates = table.slopes(rates[well], wells.thp[well], lift)
                form[well] = (form[well] - by_rates @ by_rate[well]) / (by_thp or 1.0)
        return form
