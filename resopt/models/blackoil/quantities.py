"""The derivatives of summary vectors in one step's unknowns."""

import numpy as np

from resopt.arrays import Floats
from resopt.models.blackoil.facilities import FIELD
from resopt.models.blackoil.goals import CELL_PRESSURE, FLOW, RATIO, WELL_PRESSURE
from resopt.models.blackoil.measures import Measures
from resopt.models.blackoil.reservoir import Reservoir
from resopt.models.blackoil.well_series import WellSeries
from resopt.schedule import Control, Kind
from resopt.units import BAR_IN_PASCAL

RATES: dict[str, Control] = {
    "O": "oil_rate",
    "W": "water_rate",
    "G": "gas_rate",
    "L": "liquid_rate",
    "V": "reservoir_rate",
}
RATIOS = {"WCT": "WL", "GOR": "GO", "GLR": "GL", "WGR": "WG", "OGR": "OG", "WOR": "WO"}
"""What is produced above the line, and what below."""


class Quantities:
    def __init__(self, measures: Measures, series: WellSeries, reservoir: Reservoir) -> None:
        self.measures, self.series, self.reservoir = measures, series, reservoir

    def add(self, key: str, weight: float, form: Floats, by_cell: Floats) -> None:
        """Add the weighted derivatives in the wells' unknowns, and in the cells'."""
        keyword, _, item = key.partition(":")
        if found := FLOW.fullmatch(keyword):
            kind: Kind = "producer" if found[2] == "P" else "injector"
            form += weight * self._rate(keyword[0], item, found[1], kind)
        elif RATIO.fullmatch(keyword):
            above, below = (
                self._rate(keyword[0], item, f, "producer") for f in RATIOS[keyword[1:]]
            )
            if (divisor := self.measures.total(below)) > 0:
                ratio = self.measures.total(above) / divisor
                form += weight * (above - ratio * below) / divisor
        elif WELL_PRESSURE.fullmatch(keyword):
            form += weight * self._own(item, "bhp" if keyword == "WBHP" else "thp")
        elif CELL_PRESSURE.fullmatch(keyword):
            unit = BAR_IN_PASCAL / self.measures.physics.units.pressure_in_pascal
            by_cell += weight * unit * self._pressure_slopes(keyword[0], item)

    def _own(self, well: str, control: Control) -> Floats:
        is_named = np.array([name == well for name in self.series.wells])
        return np.asarray(is_named[:, None] * self.measures.of_wells(control))

    def _rate(self, owner: str, item: str, fluid: str, kind: Kind) -> Floats:
        measures, groups = self.measures, self.series.groups
        if owner == "W":
            is_of_kind = measures.is_injector == (kind == "injector")
            return np.asarray(is_of_kind[:, None] * self._own(item, RATES[fluid]))
        return measures.of_group(
            FIELD if owner == "F" or item == "FIELD" else groups.index(item), RATES[fluid], kind
        )

    def _pressure_slopes(self, owner: str, item: str) -> Floats:
        if owner == "F":
            return self.measures.mean_pressure_slopes()
        if owner == "R":
            return self.measures.mean_pressure_slopes(self.reservoir.fip_region == int(item) - 1)
        i, j, k = (int(index) - 1 for index in item.split(","))
        cells = np.arange(len(self.reservoir.fip_region))
        return np.outer(cells == self.reservoir.numbers[k, j, i], (1.0, 0.0, 0.0))
