"""What a well with any connections would flow and earn in one step, with the cells as they are.

A flow has the columns water, oil, gas, reservoir volume and worth. It counts in the well's own
direction, so that an injector's is positive too.
"""

from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats, Indices, Vectors
from resopt.domain.controls import RATES
from resopt.domain.units import Units
from resopt.models.blackoil.adjoint.screening.setting import Limits
from resopt.models.blackoil.kernels.structures import (
    DENSITY,
    GAS,
    MOBILITY,
    OIL,
    PRESSURE,
    RS,
    RV,
    SHRINKAGE,
)
from resopt.models.blackoil.wells import measures
from resopt.models.blackoil.wells.controls import UNDER_GROUP
from resopt.models.blackoil.wells.facilities import FIELD
from resopt.models.blackoil.wells.well_equations import WellEquations

VOLUME, WORTH, FLOW_COLUMNS = 3, 4, 5
GEOMETRY_ARRAYS = {"DX", "DY", "DZ", "PERMY", "NTG"}
DARCY = 0.00852702
"""It makes cP m3/day/bar of mD m."""
LEAST_LOGARITHM = 1.0
"""A cell that is hardly wider than the well would otherwise have an endless factor."""


@dataclass(frozen=True)
class CellGeometry:
    """In metres and millidarcies, for each active cell."""

    flow_capacity: Floats
    """The horizontal permeability times the net thickness."""
    radius: Floats
    """Peaceman's equivalent radius."""
    area: Floats
    depth: Floats

    @classmethod
    def from_arrays(cls, arrays: Vectors, units: Units) -> "CellGeometry":
        dx, dy, dz, depth = (
            arrays[name].astype(float) * units.length_in_m for name in ("DX", "DY", "DZ", "DEPTH")
        )
        along_x = arrays["PERMX"].astype(float)
        along_y = arrays.get("PERMY", along_x).astype(float)
        ratio = np.sqrt(np.where(along_x * along_y > 0, along_y / along_x, 1.0))
        radius = 0.28 * np.sqrt(ratio * dx**2 + dy**2 / ratio) / (ratio**0.5 + ratio**-0.5)
        return cls(np.sqrt(along_x * along_y) * dz * arrays.get("NTG", 1.0), radius, dx * dy, depth)

    def factors(self, diameter: Floats | float, drained_radius: float = 0.0) -> Floats:
        """Give each cell's connection factor, for a pressure that is undisturbed at this radius."""
        logarithms = np.log(2 * np.maximum(self.radius, drained_radius) / diameter)
        return np.asarray(2 * np.pi * DARCY * self.flow_capacity / logarithms.clip(LEAST_LOGARITHM))


class ValuedStep:
    """One step, with what the NPV gains from a volume in each cell and at each wellhead."""

    def __init__(
        self, equations: WellEquations, values: Floats, direct: Floats, multipliers: Floats
    ) -> None:
        """`direct` is the NPV's form in the wells' unknowns, and `multipliers` are the wells'."""
        self.equations, self.values = equations, values
        self.controls = equations.controls
        self.measures = self.controls.measures
        self.step, self.properties = self.measures.step, self.measures.properties[:, :, 0]
        self.pressure = self.properties[:, PRESSURE + OIL]
        self.directions = np.where(self.measures.is_injector, -1.0, 1.0)
        self.flowing_days = self.step.days * self.step.facilities.efficiency[FIELD]
        # What a group's limit holds fixed, one well can only take from the others.
        self.wellhead_values = direct[:, measures.RATES].copy()
        group_rows = equations.control_rows[equations.wells :]
        for row, group in zip(group_rows, self.controls.groups.values(), strict=True):
            self.wellhead_values -= multipliers[row] * group.form[:, measures.RATES]
        forms = np.stack([self.measures.of_wells(rate) for rate in RATES], axis=1)
        self.rate_forms = forms[:, :, measures.RATES] * self.directions[:, None, None]
        """[well, one of RATES, component]: each rate in deck units, from a flow."""
        self.rates = np.einsum(
            "wrc,wc->wr", self.rate_forms, self.step.wells.rates * self.directions[:, None]
        )

    def mobilities(self, cells: Indices | slice, wells: Indices | int) -> Floats:
        """Give the flow for one bar and one unit of connection factor, run like these wells."""
        properties = self.properties[cells]
        phases = properties[:, MOBILITY : MOBILITY + 3]
        shrinkage = properties[:, SHRINKAGE : SHRINKAGE + 3]
        flows = np.empty((len(properties), FLOW_COLUMNS))
        flows[:, VOLUME] = phases.sum(axis=1)
        free = phases * shrinkage
        produced = free.copy()
        produced[:, OIL] += properties[:, RV] * free[:, GAS]
        produced[:, GAS] += properties[:, RS] * free[:, OIL]
        component = np.reshape(self.step.facilities.injected[wells], (-1, 1))
        injected = flows[:, VOLUME, None] * shrinkage * (component == np.arange(3))
        flows[:, :VOLUME] = np.where(component < 0, produced, injected)
        days = np.reshape(self.flowing_days[wells], (-1, 1))
        net_values = self.wellhead_values[wells] - days * self.values[cells]
        flows[:, WORTH] = self.directions[wells] * (flows[:, :VOLUME] * net_values).sum(axis=1)
        return flows

    def densities(self, cells: Indices | slice, well: int) -> Floats:
        """Give the density of what would flow between these cells and the well."""
        densities = self.properties[cells, DENSITY : DENSITY + 3]
        if (component := self.step.facilities.injected[well]) >= 0:
            return np.asarray(densities[:, component])
        phases = self.properties[cells, MOBILITY : MOBILITY + 3]
        return np.asarray((phases * densities).sum(axis=1) / phases.sum(axis=1).clip(1e-30))

    def limits_beside(self, well: int, limits: Limits) -> tuple[Floats, float]:
        """Give the rate limits and the BHP limit of another well that is run like this one."""
        is_on_thp = self.controls.of_wells[well] == "thp"
        return np.array(limits.rates), self.step.wells.bhp[well] if is_on_thp else limits.bhp

    def limits_of(self, well: int, limits: Limits) -> tuple[Floats, float]:
        """Give the well's own, among which is whatever controls it in this step."""
        rates = np.array(limits.rates)
        control = self.controls.of_wells[well]
        if control not in RATES:
            return rates, self.step.wells.bhp[well]
        rates[RATES.index(control)] = self.rates[well, RATES.index(control)]
        return rates, limits.bhp

    def shared_with(self, well: int) -> tuple[int, list[int]] | None:
        """Give the rate that the well's nearest group shares out, and the wells that share it."""
        facilities = self.step.facilities
        for ancestor in facilities.ancestors[well]:
            key = ancestor, int(facilities.injected[well])
            if group := self.controls.groups.get(key):
                wells = [each for each in group.wells if self.step.wells.mode[each] == UNDER_GROUP]
                return RATES.index(self.controls.shared_rate(key, group.control)), wells
        return None


def within_limits(
    at_present: Floats, per_bar: Floats, room: Floats | float, forms: Floats, limits: Floats
) -> Floats:
    """Give the flows at the highest drawdown that the limits allow.

    at_present: [..., flow column], at some drawdown.
    per_bar: what one more bar of drawdown adds to that.
    room: the bars from there to the BHP limit.
    forms, limits: [..., rate, component] and [..., rate].
    """
    rates, slopes = (
        (forms @ flows[..., :VOLUME, None])[..., 0]
        if forms.ndim > 2
        else flows[..., :VOLUME] @ forms.T
        for flows in (at_present, per_bar)
    )
    to_limits = np.where(slopes > 0, (limits - rates) / slopes, np.inf).min(axis=-1)
    flows = at_present + per_bar * np.minimum(room, to_limits)[..., None]
    return np.where(flows[..., VOLUME, None] > 0, flows, 0.0)
