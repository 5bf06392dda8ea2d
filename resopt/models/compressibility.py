"""Rock and liquids of constant compressibility."""

from resopt.common.arrays import Floats

CENTIPOISE = 1e-3


def exponential(x: Floats) -> Floats:
    """Return exp(x) to second order, as Eclipse and Flow do."""
    return 1 + x + x * x / 2


def slightly_compressible(row: Floats, pascals: Floats) -> tuple[Floats, Floats]:
    """Return 1/B and the fluidity at these pressures, for a row of PVTW or PVCDO."""
    reference, volume_factor, compressibility, viscosity, viscosibility = row
    b = exponential(compressibility * (pascals - reference)) / volume_factor
    b_per_viscosity_ratio = exponential((compressibility - viscosibility) * (pascals - reference))
    return b, CENTIPOISE * b_per_viscosity_ratio / (volume_factor * viscosity * b)
