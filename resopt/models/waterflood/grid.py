"""Cells from the arrays that the simulator wrote for the base case."""

import numpy as np

from resopt.common.arrays import Vectors
from resopt.domain.units import BAR_IN_PASCAL, Units
from resopt.models.waterflood.kernels.assembly import Cells

NEEDED_ARRAYS = {"GRIDHEAD", "PORV", "DEPTH", "TRANX", "TRANY", "TRANZ", "PRESSURE", "SWAT"}


def read_cells(state: Vectors, units: Units) -> Cells:
    ones = np.ones(len(state["DEPTH"]))
    return Cells(
        pore_volume=state["PORV"][state["PORV"] > 0].astype(float) * units.liquid_in_m3,
        depth=state["DEPTH"].astype(float) * units.length_in_m,
        pressure=state["PRESSURE"].astype(float) * units.pressure_in_pascal / BAR_IN_PASCAL,
        water_saturation=np.clip(state["SWAT"].astype(float), 0, 1),
        pvt_region=state.get("PVTNUM", ones).astype(int) - 1,
        saturation_region=state.get("SATNUM", ones).astype(int) - 1,
    )
