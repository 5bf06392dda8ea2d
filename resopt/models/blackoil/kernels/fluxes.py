"""The derivatives of the cells' balances, without the wells."""

from resopt.common.arrays import Floats
from resopt.models.blackoil.kernels.dual import Dual, add_derivatives, load, of_two, times
from resopt.models.blackoil.kernels.structures import (
    DENSITY,
    GAS,
    GRAVITY,
    IN_PLACE,
    MOBILITY,
    OIL,
    PRESSURE,
    RS,
    RV,
    SHRINKAGE,
    WATER,
    Faces,
    Jacobian,
)
from resopt.models.compiling import entry, inlined, kernel


@entry
def linearize_balances(
    properties: Floats,
    faces: Faces,
    days: float,
    jacobian: Jacobian,
    storage: Floats,
    conductance: Floats,
) -> None:
    """Fill the Jacobian of Eq. 6, and the pressure equation's terms for each cell and face."""
    for cell in range(len(properties)):
        for component in range(3):
            for unknown in range(3):
                slope = properties[cell, IN_PLACE + component, 1 + unknown]
                jacobian.diagonal[cell, component, unknown] = slope
        storage[cell] = _weigh_by_volume(properties[cell], jacobian.partial_volumes[cell])
    for face in range(len(faces.first)):
        first, second = faces.first[face], faces.second[face]
        upper, lower = jacobian.upper[face], jacobian.lower[face]
        for row in range(3):
            for column in range(3):
                upper[row, column] = lower[row, column] = 0.0
        conductance[face] = 0.0
        for phase in range(3):
            conductance[face] += _add_flux(
                properties[first], properties[second], faces, face, phase, days, upper, lower
            )
        for row in range(3):
            for column in range(3):
                jacobian.diagonal[first, row, column] -= lower[row, column]
                jacobian.diagonal[second, row, column] -= upper[row, column]


@kernel
def _add_flux(
    first: Floats,
    second: Floats,
    faces: Faces,
    face: int,
    phase: int,
    days: float,
    upper: Floats,
    lower: Floats,
) -> float:
    """Eq. 5. Return the phase's volume for each bar."""
    if first[MOBILITY + phase, 0] <= 0 and second[MOBILITY + phase, 0] <= 0:
        return 0.0
    weight = GRAVITY * faces.rise[face] / 2
    # These are the two cells' potentials. They are swapped if the second cell's is higher.
    upwind = load(first, PRESSURE + phase) - times(weight, load(first, DENSITY + phase))
    downwind = load(second, PRESSURE + phase) + times(weight, load(second, DENSITY + phase))
    if upwind.value < downwind.value:
        first, upwind, downwind, upper, lower = second, downwind, upwind, lower, upper
    drop = upwind.value - downwind.value - faces.threshold_pressure[face]
    if drop < 0:
        return 0.0
    factor, mobility = days * faces.transmissibility[face], load(first, MOBILITY + phase)
    carried = times(factor, mobility * load(first, SHRINKAGE + phase))
    _add_component(phase, carried, drop, upwind, downwind, upper, lower)
    if phase == OIL:
        _add_component(GAS, carried * load(first, RS), drop, upwind, downwind, upper, lower)
    elif phase == GAS:
        _add_component(OIL, carried * load(first, RV), drop, upwind, downwind, upper, lower)
    return float(factor * mobility.value)


@inlined
def _add_component(
    component: int,
    carried: Dual,
    drop: float,
    upwind: Dual,
    downwind: Dual,
    upwind_row: Floats,
    downwind_row: Floats,
) -> None:
    add_derivatives(upwind_row, component, -carried.value, downwind)
    add_derivatives(
        downwind_row, component, -1.0, of_two(0.0, drop, carried, carried.value, upwind)
    )


@kernel
def _weigh_by_volume(cell_properties: Floats, weights: Floats) -> float:
    """Eq. 15: find the weights that leave only the pressure. Return its term."""
    water, oil, gas = (
        load(cell_properties, IN_PLACE + WATER),
        load(cell_properties, IN_PLACE + OIL),
        load(cell_properties, IN_PLACE + GAS),
    )
    weights[WATER] = oil.dsw * gas.dx - gas.dsw * oil.dx
    weights[OIL] = gas.dsw * water.dx - water.dsw * gas.dx
    weights[GAS] = water.dsw * oil.dx - oil.dsw * water.dx
    total = times(weights[WATER], water) + times(weights[OIL], oil) + times(weights[GAS], gas)
    scale = water.dsw / cell_properties[SHRINKAGE + WATER, 0] / total.value
    for component in range(3):
        weights[component] *= scale
    return float(abs(scale * total.dp))
