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
from resopt.models.waterflood.kernels.transport import VOLUME_OF_OIL, VOLUME_OF_WATER

LEAST_MOBILE = 1e-9


@inlined
def _side(
    reservoir: Reservoir, cells: Array, kr_row: Array, mass: Array, cell: int, phase: int
) -> tuple[float, float, float, float, float]:
    """The cell's fluid volume and saturation; the phase's mobile volume, kr and slope of kr."""
    water = mass[cell, WATER] * cells[cell, VOLUME_OF_WATER]
    fluid = water + mass[cell, OIL] * cells[cell, VOLUME_OF_OIL]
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
def _exchange(pvt: Array, mass: Array, top: int, bottom: int, volume: float) -> None:
    water, oil = volume * pvt[top, B_WATER], volume * pvt[bottom, B_OIL]
    mass[top, WATER] -= water
    mass[bottom, WATER] += water
    mass[bottom, OIL] -= oil
    mass[top, OIL] += oil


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
    for face in range(len(exchanged)):
        top, bottom = reservoir.sinking_from[face], reservoir.sinking_to[face]
        exchanged[face] = 0.0
        _, _, water, kr_water, _ = _side(reservoir, cells, kr_row, mass, top, WATER)
        if kr_water > 0.0:
            _, _, oil, kr_oil, _ = _side(reservoir, cells, kr_row, mass, bottom, OIL)
            if kr_oil > 0.0:
                of_water, of_oil = (
                    kr_water * pvt[top, FLUIDITY_WATER],
                    kr_oil * pvt[bottom, FLUIDITY_OIL],
                )
                driven = days * reservoir.sinking_drive[face] * of_water * of_oil
                exchanged[face] = (driven * water * oil) / (
                    (of_water + of_oil) * water * oil + driven * (water + oil)
                )
                _exchange(pvt, mass, top, bottom, exchanged[face])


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
    """`mass` is that after the exchanges, which are undone on the way."""
    for face in range(len(exchanged) - 1, -1, -1):
        top, bottom, volume = (
            reservoir.sinking_from[face],
            reservoir.sinking_to[face],
            exchanged[face],
        )
        if volume == 0.0:
            continue
        _exchange(pvt, mass, top, bottom, -volume)
        d_sunk = d_mass[bottom, WATER] - d_mass[top, WATER]
        d_risen = d_mass[top, OIL] - d_mass[bottom, OIL]
        d_pressure[top] += d_sunk * volume * slopes[top, B_WATER]
        d_pressure[bottom] += d_risen * volume * slopes[bottom, B_OIL]
        d_volume = d_sunk * pvt[top, B_WATER] + d_risen * pvt[bottom, B_OIL]
        for phase in range(2):
            cell, column = (top, FLUIDITY_WATER) if phase == WATER else (bottom, FLUIDITY_OIL)
            fluid, saturation, mobile, kr, kr_slope = _side(
                reservoir, cells, kr_row, mass, cell, phase
            )
            if kr <= 0.0:
                continue
            d_mobile = d_volume * (volume / mobile) ** 2
            d_mobility = d_volume * (volume / (kr * pvt[cell, column])) ** 2
            d_mobility /= days * reservoir.sinking_drive[face]
            d_pressure[cell] += d_mobility * kr * slopes[cell, column]
            d_share = d_mobility * pvt[cell, column] * kr_slope / fluid
            d_fluid = -d_mobile * reservoir.immobile[reservoir.saturation_region[cell], phase]
            d_water = d_fluid + d_share * (1.0 - saturation) + d_mobile * (phase == WATER)
            d_oil = d_fluid - d_share * saturation + d_mobile * (phase == OIL)
            d_mass[cell, WATER] += d_water * cells[cell, VOLUME_OF_WATER]
            d_mass[cell, OIL] += d_oil * cells[cell, VOLUME_OF_OIL]
            d_cells[cell, VOLUME_OF_WATER] += d_water * mass[cell, WATER]
            d_cells[cell, VOLUME_OF_OIL] += d_oil * mass[cell, OIL]
