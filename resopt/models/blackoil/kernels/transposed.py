"""Products with the Jacobian's transpose, and the two stages that precondition it."""

from resopt.common.arrays import Floats
from resopt.models.blackoil.kernels.structures import Faces, Jacobian
from resopt.models.compiling import entry, inlined, kernel
from resopt.models.multigrid.hierarchy import Hierarchy
from resopt.models.multigrid.solver import System, cycle, new_system, prepare

Triple = tuple[float, float, float]


@inlined
def _row(vectors: Floats, index: int) -> Triple:
    return vectors[index, 0], vectors[index, 1], vectors[index, 2]


@inlined
def _transposed_product(blocks: Floats, index: int, vector: Triple) -> Triple:
    a, b, c = vector
    return (
        a * blocks[index, 0, 0] + b * blocks[index, 1, 0] + c * blocks[index, 2, 0],
        a * blocks[index, 0, 1] + b * blocks[index, 1, 1] + c * blocks[index, 2, 1],
        a * blocks[index, 0, 2] + b * blocks[index, 1, 2] + c * blocks[index, 2, 2],
    )


@inlined
def _add(vectors: Floats, index: int, sign: float, vector: Triple) -> None:
    vectors[index, 0] += sign * vector[0]
    vectors[index, 1] += sign * vector[1]
    vectors[index, 2] += sign * vector[2]


@entry
def add_product(jacobian: Jacobian, faces: Faces, values: Floats, total: Floats) -> None:
    for cell in range(len(values)):
        _add(total, cell, 1.0, _transposed_product(jacobian.diagonal, cell, _row(values, cell)))
    for face in range(len(faces.first)):
        first, second = faces.first[face], faces.second[face]
        _add(total, second, 1.0, _transposed_product(jacobian.upper, face, _row(values, first)))
        _add(total, first, 1.0, _transposed_product(jacobian.lower, face, _row(values, second)))


@entry
def factor(jacobian: Jacobian, faces: Faces, hierarchy: Hierarchy, system: System) -> None:
    """Factor incompletely, changing the diagonal alone, and prepare the pressure system."""
    pivots, face = jacobian.pivots, 0
    for cell in range(len(pivots)):
        _invert(pivots[cell])
        while face < len(faces.first) and faces.first[face] == cell:
            for row in range(3):
                scaled = _transposed_product(pivots, cell, _row(jacobian.lower[face], row))
                update = _transposed_product(jacobian.upper, face, scaled)
                _add(pivots[faces.second[face]], row, -1.0, update)
            face += 1
    prepare(hierarchy, system)


@kernel
def _invert(block: Floats) -> None:
    (a, b, c), (d, e, f), (g, h, i) = _row(block, 0), _row(block, 1), _row(block, 2)
    scale = 1 / (a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g))
    block[0, 0], block[0, 1], block[0, 2] = e * i - f * h, c * h - b * i, b * f - c * e
    block[1, 0], block[1, 1], block[1, 2] = f * g - d * i, a * i - c * g, c * d - a * f
    block[2, 0], block[2, 1], block[2, 2] = d * h - e * g, b * g - a * h, a * e - b * d
    for row in range(3):
        for column in range(3):
            block[row, column] *= scale


@entry
def smooth(jacobian: Jacobian, faces: Faces, right: Floats, values: Floats) -> None:
    """Solve with the incomplete factors into `values`, which start at zero. `right` is used up."""
    face = 0
    for cell in range(len(values)):
        solved = _transposed_product(jacobian.pivots, cell, _row(right, cell))
        while face < len(faces.first) and faces.first[face] == cell:
            _add(right, faces.second[face], -1.0, _transposed_product(jacobian.upper, face, solved))
            face += 1
    for cell in range(len(values) - 1, -1, -1):
        while face > 0 and faces.first[face - 1] == cell:
            face -= 1
            later = _row(values, faces.second[face])
            _add(right, cell, -1.0, _transposed_product(jacobian.lower, face, later))
        _add(values, cell, 1.0, _transposed_product(jacobian.pivots, cell, _row(right, cell)))


@entry
def correct_pressure(
    jacobian: Jacobian, faces: Faces, hierarchy: Hierarchy, system: System, values: Floats
) -> None:
    """Eq. 16. `system.right` holds the pressure's part of the right side, less the wells' terms."""
    residual = system.right
    for cell in range(len(values)):
        residual[cell] -= _transposed_product(jacobian.diagonal, cell, _row(values, cell))[0]
    for face in range(len(faces.first)):
        first, second = faces.first[face], faces.second[face]
        residual[second] -= _transposed_product(jacobian.upper, face, _row(values, first))[0]
        residual[first] -= _transposed_product(jacobian.lower, face, _row(values, second))[0]
    cycle(hierarchy, system)
    for cell in range(len(values)):
        _add(values, cell, system.answer[cell], _row(jacobian.partial_volumes, cell))


@entry
def pressure_system(hierarchy: Hierarchy) -> System:
    return new_system(hierarchy)
