"""Linear interpolation, with derivatives."""

from resopt.common.arrays import Floats
from resopt.models.blackoil.kernels.dual import Dual, constant, of_one, of_two
from resopt.models.blackoil.kernels.structures import Phase
from resopt.models.compiling import inlined, kernel

LEAST_VALUE = 1e-9
"""Extrapolated properties must stay positive, as the kernels divide by them."""


@inlined
def _segment(nodes: Floats, at: float) -> int:
    low, high = 0, len(nodes) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if nodes[middle] <= at:
            low = middle
        else:
            high = middle
    return low


@kernel
def extrapolate(nodes: Floats, values: Floats, at: Dual) -> Dual:
    row = _segment(nodes, at.value)
    width = nodes[row + 1] - nodes[row]
    slope = (values[row + 1] - values[row]) / width if width > 0 else 0.0
    return of_one(values[row] + slope * (at.value - nodes[row]), slope, at)


@inlined
def interpolate(nodes: Floats, values: Floats, at: Dual) -> Dual:
    """Constant beyond the ends."""
    if at.value <= nodes[0]:
        return constant(values[0])
    if at.value >= nodes[-1]:
        return constant(values[-1])
    return extrapolate(nodes, values, at)


@kernel
def shrinkage_and_fluidity(
    phase: Phase, region: int, pressure: Dual, offset: Dual
) -> tuple[Dual, Dual]:
    """Return 1/B and 1/mu, at a saturation pressure and an offset from saturation."""
    i, j = _segment(phase.pressures, pressure.value), _segment(phase.offsets, offset.value)
    height, width = (
        phase.pressures[i + 1] - phase.pressures[i],
        phase.offsets[j + 1] - phase.offsets[j],
    )
    down = of_one((pressure.value - phase.pressures[i]) / height, 1 / height, pressure)
    across = of_one((offset.value - phase.offsets[j]) / width, 1 / width, offset)
    b = _bilinear(phase.values[region], i, j, 0, down, across)
    return b, _bilinear(phase.values[region], i, j, 1, down, across) / b


@inlined
def _bilinear(table: Floats, i: int, j: int, column: int, down: Dual, across: Dual) -> Dual:
    corner = table[i, j, column]
    by_down, by_across = table[i + 1, j, column] - corner, table[i, j + 1, column] - corner
    twist = table[i + 1, j + 1, column] - corner - by_down - by_across
    by_down += twist * across.value
    value = corner + by_down * down.value + by_across * across.value
    return of_two(max(value, LEAST_VALUE), by_down, down, by_across + twist * down.value, across)
