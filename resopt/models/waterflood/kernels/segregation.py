"""Water sinks through oil, one face at a time.

The volume exchanged is the harmonic sum of what the mobilities would pass, the mobile water above
and the mobile oil below. That is smooth, and stays in bounds for a step of any length.
"""

from resopt.models.compiling import Array, inlined, kernel
from resopt.models.waterflood.kernels.properties import find_row, relative_permeabilities
from resopt.models.waterflood.kernels.structures import (
    B_OIL,
    B_WATER,
    FLUIDITY_OIL,
    FLUIDITY_WATER,
    OIL,
    WATER,
    Reservoir,
)
from resopt.models.waterflood.kernels.transport import FVF_OIL, FVF_WATER

LEAST_MOBILE = 1e-9
"""A smaller mobile share of the fluid counts as none, as the adjoint divides by it."""


@inlined
def _mobile_phase(
    reservoir: Reservoir, cells: Array, kr_row: Array, mass: Array, cell: int, phase: int
) -> tuple[float, float, float, float, float]:
    """Return the cell's fluid volume and saturation, then the phase's mobile volume, kr and slope.

    All but the first are zero if the phase cannot move (Eq. 30).
    """
    water = mass[cell, WATER] * cells[cell, FVF_WATER]
    fluid = water + mass[cell, OIL] * cells[cell, FVF_OIL]
    region = reservoir.saturation_region[cell]
    mobile = (water if phase == WATER else fluid - water) - reservoir.immobile[
        region, phase
    ] * fluid
    if mobile <= LEAST_MOBILE * fluid:
        return fluid, 0.0, 0.0, 0.0, 0.0
    saturation = water / fluid
    row = find_row(reservoir.kr_tables, region, kr_row[cell], saturation)
    values = relative_permeabilities(reservoir.kr_tables, region, row, saturation)
    if phase == WATER:
        return fluid, saturation, mobile, values[0], values[2]
    return fluid, saturation, mobile, values[1], values[3]


@inlined
def _exchange(pvt: Array, mass: Array, upper: int, lower: int, volume: float) -> None:
    """Move a reservoir volume of water down, and as much oil up (Eq. 32)."""
    water, oil = volume * pvt[upper, B_WATER], volume * pvt[lower, B_OIL]
    mass[upper, WATER] -= water
    mass[lower, WATER] += water
    mass[lower, OIL] -= oil
    mass[upper, OIL] += oil


@kernel
def segregate(
    reservoir: Reservoir,
    cells: Array,
    pvt: Array,
    kr_row: Array,
    days: float,
    mass: Array,
    exchanged: Array,
) -> None:
    """Update `mass` for one transport step, and fill `exchanged` with each face's volume."""
    for face in range(len(exchanged)):
        upper, lower = reservoir.upper_cell[face], reservoir.lower_cell[face]
        exchanged[face] = 0.0
        _, _, water, kr_water, _ = _mobile_phase(reservoir, cells, kr_row, mass, upper, WATER)
        if kr_water > 0.0:
            _, _, oil, kr_oil, _ = _mobile_phase(reservoir, cells, kr_row, mass, lower, OIL)
            if kr_oil > 0.0:
                water_mobility, oil_mobility = (
                    kr_water * pvt[upper, FLUIDITY_WATER],
                    kr_oil * pvt[lower, FLUIDITY_OIL],
                )
                # Eq. 31
                gravity_term = days * reservoir.buoyancy[face] * water_mobility * oil_mobility
                exchanged[face] = (gravity_term * water * oil) / (
                    (water_mobility + oil_mobility) * water * oil + gravity_term * (water + oil)
                )
                _exchange(pvt, mass, upper, lower, exchanged[face])


@kernel
def reverse_segregate(
    reservoir: Reservoir,
    cells: Array,
    pvt: Array,
    slopes: Array,
    kr_row: Array,
    days: float,
    mass: Array,
    exchanged: Array,
    d_mass: Array,
    d_cells: Array,
    d_pressure: Array,
) -> None:
    """Add to the `d_` arrays (Eq. 39). `mass` is that after the exchanges, which are undone."""
    for face in range(len(exchanged) - 1, -1, -1):
        upper, lower, volume = (
            reservoir.upper_cell[face],
            reservoir.lower_cell[face],
            exchanged[face],
        )
        if volume == 0.0:
            continue
        _exchange(pvt, mass, upper, lower, -volume)
        d_sunk = d_mass[lower, WATER] - d_mass[upper, WATER]
        d_risen = d_mass[upper, OIL] - d_mass[lower, OIL]
        d_pressure[upper] += d_sunk * volume * slopes[upper, B_WATER]
        d_pressure[lower] += d_risen * volume * slopes[lower, B_OIL]
        d_volume = d_sunk * pvt[upper, B_WATER] + d_risen * pvt[lower, B_OIL]
        for phase in range(2):
            cell, column = (upper, FLUIDITY_WATER) if phase == WATER else (lower, FLUIDITY_OIL)
            fluid, saturation, mobile, kr, kr_slope = _mobile_phase(
                reservoir, cells, kr_row, mass, cell, phase
            )
            if kr <= 0.0:
                continue
            d_mobile = d_volume * (volume / mobile) ** 2
            d_mobility = d_volume * (volume / (kr * pvt[cell, column])) ** 2
            d_mobility /= days * reservoir.buoyancy[face]
            d_pressure[cell] += d_mobility * kr * slopes[cell, column]
            d_saturation_scaled = d_mobility * pvt[cell, column] * kr_slope / fluid
            d_fluid = -d_mobile * reservoir.immobile[reservoir.saturation_region[cell], phase]
            d_water = (
                d_fluid + d_saturation_scaled * (1.0 - saturation) + d_mobile * (phase == WATER)
            )
            d_oil = d_fluid - d_saturation_scaled * saturation + d_mobile * (phase == OIL)
            d_mass[cell, WATER] += d_water * cells[cell, FVF_WATER]
            d_mass[cell, OIL] += d_oil * cells[cell, FVF_OIL]
            d_cells[cell, FVF_WATER] += d_water * mass[cell, WATER]
            d_cells[cell, FVF_OIL] += d_oil * mass[cell, OIL]
