"""Compiles the kernels, or loads them from their cache, before there is anything to work on."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import typeof

from resopt.models.blackoil.kernels import connections, fluxes, properties, transposed
from resopt.models.blackoil.kernels.structures import (
    Connections,
    Faces,
    Fluids,
    Jacobian,
    Phase,
    Rock,
    State,
)
from resopt.models.multigrid.hierarchy import build_hierarchy
from resopt.models.multigrid.solver import System


def samples() -> dict[Any, tuple[Any, ...]]:
    """For each kernel that Python calls, arguments of the types that it will get."""
    row, table, blocks, deep = (np.empty((0,) * depth) for depth in (1, 2, 3, 4))
    indices = np.empty(0, np.int64)
    phase = Phase(row, table, row, deep)
    fluids = Fluids(phase, phase, phase, table, False, False, False)
    rock = Rock(row, indices, indices, indices, blocks, deep, row, deep, deep)
    faces = Faces(indices, indices, row, row, row)
    jacobian = Jacobian(blocks, blocks, blocks, blocks, table)
    hierarchy = build_hierarchy(1, indices, indices, row)
    system = System(*[row] * len(System._fields))
    wells = Connections(indices, indices, row, row), indices, row, row
    return {
        properties.evaluate_cells: (fluids, rock, State(row, row, row, row, row), blocks),
        properties.average_volumes: (blocks, row, table, table),
        fluxes.linearize_balances: (blocks, faces, 0.0, jacobian, row, row),
        connections.linearize_connections: (
            blocks,
            *wells,
            blocks,
            blocks,
            blocks,
            blocks,
            row,
            row,
        ),
        transposed.pressure_system: (hierarchy,),
        transposed.factor: (jacobian, faces, hierarchy, system),
        transposed.add_product: (jacobian, faces, table, table),
        transposed.smooth: (jacobian, faces, table, table),
        transposed.correct_pressure: (jacobian, faces, hierarchy, system, table),
    }


def compile_kernels(should_stop: Callable[[], bool]) -> None:
    for kernel, arguments in samples().items():
        if not (kernel.signatures or should_stop()):
            kernel.compile(tuple(map(typeof, arguments)))
