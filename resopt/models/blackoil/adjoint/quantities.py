"""The derivatives of summary vectors in one step's unknowns."""

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.controls import Control, Kind
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.blackoil.adjoint.goals import CELL_PRESSURE, FLOW, RATIO, WELL_PRESSURE
from resopt.models.blackoil.reservoir.cells import Reservoir
from resopt.models.blackoil.wells.facilities import FIELD
from resopt.models.blackoil.wells.measures import Measures
from resopt.models.blackoil.wells.well_series import WellSeries

RATES: dict[str, Control] = {
    "O": "oil_rate",
    "W": "water_rate",
    "G": "gas_rate",
    "L": "liquid_rate",
    "V": "reservoir_rate",
}
RATIOS = {"WCT": "WL", "GOR": "GO", "GLR": "GL", "WGR": "WG", "OGR": "OG", "WOR": "WO"}
"""For each ratio, the produced fluid of its numerator and that of its denominator."""


class Quantities:
    def __init__(self, measures: Measures, series: WellSeries, reservoir: Reservoir) -> None:
        self.measures = measures
        self.series = series
        self.reservoir = reservoir

    def add(self, key: str, weight: float, form: Floats, by_cell: Floats) -> None:
        """Add the weighted derivatives in the wells' unknowns, and in the cells'."""
        keyword, _, item = key.partition(":")
        if found := FLOW.fullmatch(keyword):
            kind: Kind = "producer" if found[2] == "P" else "injector"
            form += weight * self._rate(keyword[0], item, found[1], kind)
        elif RATIO.fullmatch(keyword):
            fluids = RATIOS[keyword[1:]]
            numerator = self._rate(keyword[0], item, fluids[0], "producer")
            denominator = self._rate(keyword[0], item, fluids[1], "producer")
            if (divisor := self.measures.total(denominator)) > 0:
                ratio = self.measures.total(numerator) / divisor
                form += weight * (numerator - ratio * denominator) / divisor
        elif WELL_PRESSURE.fullmatch(keyword):
            form += weight * self._of_well(item, "bhp" if keyword == "WBHP" else "thp")
        elif CELL_PRESSURE.fullmatch(keyword):
            unit = BAR_IN_PASCAL / self.measures.physics.units.pressure_in_pascal
            by_cell += weight * unit * self._pressure_slopes(keyword[0], item)

    def _of_well(self, well: str, control: Control) -> Floats:
        is_named = np.array([name == well for name in self.series.wells])
        return np.asarray(is_named[:, None] * self.measures.of_wells(control))

    def _rate(self, owner: str, item: str, fluid: str, kind: Kind) -> Floats:
        measures = self.measures
        if owner == "W":
            is_of_kind = measures.is_injector == (kind == "injector")
            return np.asarray(is_of_kind[:, None] * self._of_well(item, RATES[fluid]))
        group = FIELD if owner == "F" or item == "FIELD" else self.series.groups.index(item)
        return measures.of_group(group, RATES[fluid], kind)

    def _pressure_slopes(self, owner: str, item: str) -> Floats:
        if owner == "F":
            return self.measures.mean_pressure_slopes()
        if owner == "R":
            return self.measures.mean_pressure_slopes(self.reservoir.fip_region == int(item) - 1)
        i, j, k = (int(index) - 1 for index in item.split(","))
        cells = np.arange(len(self.reservoir.fip_region))
        return np.outer(cells == self.reservoir.numbers[k, j, i], (1.0, 0.0, 0.0))
