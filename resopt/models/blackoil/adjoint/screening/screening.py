"""Goes along with the adjoint's sweep, and screens all that a setting asks for."""

from collections.abc import Sequence

import numpy as np

from resopt.common.arrays import Indices, Vectors
from resopt.domain.units import Units
from resopt.models.blackoil.adjoint.screening.columns import ColumnScreening
from resopt.models.blackoil.adjoint.screening.setting import (
    WORKOVER_GAINS,
    ScreeningSetting,
    gains_key,
    volumes_key,
)
from resopt.models.blackoil.adjoint.screening.well_flow import CellGeometry, ValuedStep
from resopt.models.blackoil.adjoint.screening.workovers import WorkoverScreening


class Screening:
    def __init__(
        self,
        setting: ScreeningSetting,
        arrays: Vectors,
        numbers: Indices,
        wells: Sequence[str],
        units: Units,
    ) -> None:
        """`arrays` are the grid's, `numbers` the active cells', and `wells` the simulation's."""
        self.start_day, self.volume_in_m3 = setting.start_day, units.liquid_in_m3
        geometry = CellGeometry.from_arrays(arrays, units)
        is_usable = np.ones(len(geometry.depth), dtype=bool)
        for i, j, k in setting.aquifer_cells:
            if (cell := numbers[k - 1, j - 1, i - 1]) >= 0:
                is_usable[cell] = False
        # A well draws down its surroundings, about as far as its share of the field reaches.
        area = np.median(geometry.area) * (numbers >= 0).any(axis=0).sum()
        cells = numbers, geometry, is_usable, float(np.sqrt(area / (len(wells) + 1) / np.pi))
        self.columns = [ColumnScreening(p, wells.index(p.well), *cells) for p in setting.probes]
        self.workovers = WorkoverScreening(setting, wells, *cells) if setting.workovers else None

    def add(self, valued: ValuedStep) -> None:
        day = valued.measures.day
        if day < self.start_day:
            return
        for screening in self.columns:
            screening.add(valued, day)
        if self.workovers:
            self.workovers.add(valued, day)

    def arrays(self) -> Vectors:
        found = {WORKOVER_GAINS: self.workovers.gains} if self.workovers else {}
        for each in self.columns:
            found[gains_key(each.probe.well)] = each.gains.reshape(each.shape)
            found[volumes_key(each.probe.well)] = (
                each.volumes.reshape(each.shape) / self.volume_in_m3
            )
        return {key: np.nan_to_num(values).astype(np.float32) for key, values in found.items()}
