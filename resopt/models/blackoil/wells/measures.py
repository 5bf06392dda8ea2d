"""Rates and pressures of wells and groups in deck units, as linear forms of the wells' unknowns.

A form has a row for each well. Its last column is the derivative in the field's pressure, on which
reservoir volumes depend.
"""

from functools import cached_property

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.controls import Control, Kind
from resopt.domain.units import BAR_IN_PASCAL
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
from resopt.models.blackoil.wells.lift_tables import LiftSlopes, LiftTable

RATES = slice(NET_RATE, NET_RATE + 3)
FIELD_PRESSURE = WELL_UNKNOWNS
COMPONENT_RATES: tuple[Control, ...] = ("water_rate", "oil_rate", "gas_rate")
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
        self.physics = physics
        self.step = step
        self.day = day
        self.properties = properties
        self.pore_volume = pore_volume
        self.is_injector = step.facilities.injected >= 0
        self._forms: dict[Control, Floats] = {}
        self._observed = self._empty()
        self._observed[:, BHP] = step.wells.bhp
        self._observed[:, RATES] = step.wells.rates

    def of_wells(self, control: Control) -> Floats:
        """Give the form of each well's rate or pressure. Injected rates are positive too."""
        if control not in self._forms:
            self._forms[control] = self._form(control)
        return self._forms[control]

    def of_group(self, group: int, control: Control, kind: Kind) -> Floats:
        counts = self.step.facilities.efficiency[group] * (self.is_injector == (kind == "injector"))
        return np.asarray(counts[:, None] * self.of_wells(control))

    def values(self, form: Floats) -> Floats:
        """Evaluate a form for each well, at the rates and BHP that the simulator reported."""
        return np.asarray((form * self._observed).sum(axis=1))

    def total(self, form: Floats) -> float:
        return float(self.values(form).sum())

    @cached_property
    def lift_tables(self) -> dict[tuple[int, bool], LiftTable]:
        """The tables in force, by their number and whether they are for producers."""
        tables = (table for table in self.physics.lift_tables if table.first_day < self.day)
        return {(table.number, table.is_for_producers): table for table in tables}

    @cached_property
    def pressure_weights(self) -> Floats:
        """The cells' shares in the field's pressure, which go by their hydrocarbon."""
        weights = self.pore_volume * (1 - self.step.state.water_saturation)
        has_hydrocarbon = weights.sum() > 0
        if not has_hydrocarbon:
            weights = self.pore_volume
        return np.asarray(weights / weights.sum())

    def mean_pressure_slopes(self, cells: Floats | float = 1.0) -> Floats:
        """[cell, unknown]: the derivatives of the mean pressure of these cells, in bar."""
        state = self.step.state
        slopes = np.zeros((len(self.pore_volume), 3))
        weights = self.pressure_weights * cells
        slopes[:, 0] = weights / (weights.sum() or 1.0)
        hydrocarbon = (self.pore_volume * cells) @ (1 - state.water_saturation)
        if hydrocarbon > 0:
            above_mean = state.pressure - slopes[:, 0] @ state.pressure
            slopes[:, 1] = -self.pore_volume * cells * above_mean / hydrocarbon
        return slopes

    def _empty(self) -> Floats:
        return np.zeros((len(self.is_injector), WELL_UNKNOWNS + 1))

    def _form(self, control: Control) -> Floats:
        form = self._empty()
        units = self.physics.units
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
        """[well, component]: the volume factor at the field's mean state, and its slope by bar."""
        mean, produced = np.zeros((PROPERTY_COUNT, 4)), np.zeros((3, 4))
        average_volumes(self.properties, self.pressure_weights, mean, produced)
        b, slope = mean[SHRINKAGE : SHRINKAGE + 3, :2].T
        injected = np.column_stack([1 / b, -slope / b**2])
        return np.where(self.is_injector[:, None, None], injected, produced[:, :2])

    @cached_property
    def lift_slopes(self) -> dict[int, LiftSlopes]:
        """For each well that has a THP: its table, linearized where the well stands."""
        wells, facilities = self.step.wells, self.step.facilities
        slopes = {}
        rates = np.einsum("wcu,wu->wc", self._component_forms, self._observed)
        for well in np.flatnonzero(wells.thp > 0).tolist():
            table = self.lift_tables.get((facilities.lift_table[well], not self.is_injector[well]))
            if table:
                lift = wells.lift_gas[well] or facilities.lift[well]
                slopes[well] = table.linearized(rates[well], wells.thp[well], lift)
        return slopes

    @cached_property
    def _component_forms(self) -> Floats:
        return np.stack([self.of_wells(control) for control in COMPONENT_RATES], axis=1)

    def _thp(self) -> Floats:
        """Eq. 10: give the form of each well's THP."""
        form = self.of_wells("bhp").copy()
        for well, slopes in self.lift_slopes.items():
            form[well] -= slopes.by_rates @ self._component_forms[well]
            form[well] /= slopes.by_thp or 1.0
        return form
