"""The faces between cells, from the arrays that the simulator wrote."""

import numpy as np

from resopt.common.arrays import Floats, Indices, Vectors
from resopt.domain.units import BAR_IN_PASCAL, Units
from resopt.simulators.grid_output import active_numbers


def transmissibility_unit(units: Units) -> float:
    return units.liquid_in_m3 / units.time_in_days * BAR_IN_PASCAL / units.pressure_in_pascal


def read_faces(state: Vectors, units: Units) -> tuple[Indices, Indices, Floats]:
    """Return the two cells of each face, and its transmissibility in cP m3/day/bar."""
    numbers = active_numbers(state)
    following = {"TRANX": np.full_like(numbers, -1), "TRANY": np.full_like(numbers, -1)}
    following["TRANX"][:, :, :-1] = numbers[:, :, 1:]
    following["TRANY"][:, :-1] = numbers[:, 1:]
    # Across a pinch-out, TRANZ leads to the next active cell of the column.
    below = np.full_like(numbers, -1)
    for layer in range(len(numbers) - 2, -1, -1):
        below[layer] = np.where(numbers[layer + 1] >= 0, numbers[layer + 1], below[layer + 1])
    following["TRANZ"] = below
    is_active = numbers >= 0
    parts = [(numbers[is_active], following[key][is_active], state[key]) for key in following]
    if "TRANNNC" in state:
        one_end = numbers.ravel()[state["NNC1"].astype(int) - 1]
        other_end = numbers.ravel()[state["NNC2"].astype(int) - 1]
        parts.append((one_end, other_end, state["TRANNNC"]))
    first, second, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    real = (first >= 0) & (second >= 0) & (first != second) & (values > 0)
    return first[real], second[real], values[real].astype(float) * transmissibility_unit(units)
