"""Where the faults run, seen from above."""

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.deck.parsing.parsed import Parsed

Face = tuple[int, int, int]
"""I and J, from 1, and the axis along which the column's far side is the fault."""


def fault_segments(parsed: Parsed, grid: Vectors) -> Floats:
    """[segment, end, axis], in I and J. A fault is named in FAULTS, or joins unlike layers."""
    segments = [
        [(i + 0.5, j - 0.5), (i + 0.5, j + 0.5)]
        if axis == 0
        else [(i - 0.5, j + 0.5), (i + 0.5, j + 0.5)]
        for i, j, axis in sorted(_named(parsed) | _with_throw(parsed, grid))
    ]
    return np.reshape(segments, (-1, 2, 2)).astype(float)


def _named(parsed: Parsed) -> set[Face]:
    faces = set()
    for record in parsed.records("FAULTS"):
        first_i, last_i, first_j, last_j = (item.value for item in record[1:5])
        face = str(record[7].value).upper()
        if face[:1] not in ("X", "I", "Y", "J"):
            continue
        axis, back = int(face[0] in "YJ"), int(face.endswith("-"))
        faces |= {
            (i - back * (axis == 0), j - back * (axis == 1), axis)
            for i in range(first_i, last_i + 1)
            for j in range(first_j, last_j + 1)
        }
    return faces


def _with_throw(parsed: Parsed, grid: Vectors) -> set[Face]:
    if "NNC1" not in grid:
        return set()
    ends = [
        np.unravel_index(grid[key].astype(int) - 1, parsed.shape[::-1]) for key in ("NNC1", "NNC2")
    ]
    _, rows, columns = np.minimum(*ends) + 1
    _, down, across = np.abs(np.subtract(*ends))
    are_neighbours = down + across == 1
    faces = np.transpose([columns, rows, down])[are_neighbours]
    return {(i, j, axis) for i, j, axis in np.unique(faces, axis=0).tolist()}
