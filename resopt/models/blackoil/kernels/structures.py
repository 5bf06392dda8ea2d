"""The arrays that the kernels take. Importing them compiles nothing."""

from typing import NamedTuple

from resopt.common.arrays import Floats, Indices

WATER, OIL, GAS = range(3)
"""Phases and components. One that the deck lacks has no saturation and never flows."""
KRW, KROW, KRG, KROG, PCOW, PCOG = range(6)
"""The saturation functions, each of its own phase's saturation."""
PRESSURE, DENSITY, SHRINKAGE, MOBILITY, IN_PLACE = range(0, 15, 3)
"""Where a cell's properties begin, with a row for each phase. Shrinkage is 1/B."""
RS, RV, PROPERTY_COUNT = 15, 16, 17
BHP, NET_RATE, INFLOW, WELL_UNKNOWNS = 0, 1, 4, 7
"""A well's unknowns: its BHP, what it produces of each component, and what flows into it."""
GRAVITY = 9.80665e-5
"""In bar for each kg/m2."""
GAS_WEIGHT = 0.005
"""This is a typical volume factor of gas. It makes gas volumes comparable with liquid ones."""


class Phase(NamedTuple):
    """One phase's properties, by PVT region."""

    pressures: Floats
    ratios: Floats
    """[region, pressure]: the saturated Rs or Rv."""
    offsets: Floats
    """From saturation: the pressure above the bubble point, or the Rv below the saturated one."""
    values: Floats
    """[region, pressure, offset]: 1/B and 1/(B mu)."""


class Fluids(NamedTuple):
    water: Phase
    oil: Phase
    gas: Phase
    densities: Floats
    """[region, component], at the surface."""
    has_dissolved_gas: bool
    has_vaporized_oil: bool
    limits_dissolving: bool
    """Rs and Rv may stay below saturation beside the other phase."""


class Rock(NamedTuple):
    pore_volume: Floats
    pvt_region: Indices
    saturation_region: Indices
    rock_region: Indices
    compaction: Floats
    """[region]: pressures, and the multipliers of pore volume and of transmissibility."""
    curves: Floats
    """[curve, region]: saturations and values."""
    connate_water: Floats
    table_points: Floats
    """[region, curve]: three saturations and three values, which are scaled to the cell's."""
    cell_points: Floats
    """[cell, curve]. It is empty without end-point scaling."""


class State(NamedTuple):
    pressure: Floats
    water_saturation: Floats
    gas_saturation: Floats
    rs: Floats
    rv: Floats


class Faces(NamedTuple):
    """In order of `first`, which is less than `second`."""

    first: Indices
    second: Indices
    transmissibility: Floats
    rise: Floats
    """The depth of the first cell less that of the second."""
    threshold_pressure: Floats


class Jacobian(NamedTuple):
    """Blocks [component, unknown] of the cells' balances."""

    diagonal: Floats
    upper: Floats
    """For each face, of its first cell's balance in the unknowns of the second."""
    lower: Floats
    pivots: Floats
    """The inverses of the incomplete factorization's diagonal."""
    partial_volumes: Floats
    """[cell, component]: the weights that add a cell's balances up to one of volume."""


class Connections(NamedTuple):
    """Lists the open connections, in order of their wells."""

    starts: Indices
    """Well w has the connections from starts[w] up to starts[w + 1]."""
    cell: Indices
    factor: Floats
    pressure: Floats
    """The pressure in the wellbore, or NaN where the simulator gave none."""
