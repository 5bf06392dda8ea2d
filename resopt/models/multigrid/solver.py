"""Solves the symmetric pressure equations: directly if small, else by multigrid and CG."""

from typing import NamedTuple

import numpy as np

from resopt.models.compiling import Array, allocating, kernel
from resopt.models.multigrid.hierarchy import Hierarchy

MOST_ITERATIONS = 300
"""This only bounds the time that a solve takes if it does not converge."""
OVERCORRECTION = 1.5
"""Piecewise-constant coarse corrections come out too small.

A factor of 2 or more could make the error grow, so this lies halfway.
"""
ONE = np.uint32(1)
"""Adding it keeps an index unsigned, which spares Numba's check for negative indices."""


class System(NamedTuple):
    """The matrix is `diagonal`, less `weight` at each edge. The caller fills the finest level."""

    diagonal: Array
    weight: Array
    reciprocal: Array
    factor: Array
    pivot: Array
    right: Array
    answer: Array
    spare: Array
    direction: Array
    product: Array


@allocating
def new_system(hierarchy: Hierarchy) -> System:
    nodes, finest = hierarchy.level_start[-1], hierarchy.level_start[1]
    return System(
        np.zeros(nodes),
        np.zeros(len(hierarchy.edge_to)),
        np.zeros(nodes),
        np.zeros(len(hierarchy.entry_row)),
        np.zeros(len(hierarchy.order)),
        np.zeros(nodes),
        np.zeros(nodes),
        np.zeros(nodes),
        np.zeros(finest),
        np.zeros(finest),
    )


@kernel
def solve(
    hierarchy: Hierarchy, system: System, unknown: Array, tolerance: float, energy: float
) -> None:
    """Add the solution for `system.right` to `unknown`.

    The error's energy norm ends below `tolerance` times that of the solution, or of `energy`.
    """
    prepare(hierarchy, system)
    nodes, right, answer = len(unknown), system.right, system.answer
    direction, product = system.direction, system.product
    previous = 0.0
    for iteration in range(MOST_ITERATIONS):
        cycle(hierarchy, system)
        if len(hierarchy.level_start) == 2:
            for node in range(nodes):
                unknown[node] += answer[node]
            return
        size = 0.0
        for node in range(nodes):
            size += right[node] * answer[node]
        if iteration == 0:
            energy = max(energy, size)
        # Eq. 19 of docs/fast-model-equations.md
        if not size > tolerance * tolerance * energy:
            return
        carried = size / previous if iteration else 0.0
        previous = size
        for node in range(nodes):
            direction[node] = answer[node] + carried * direction[node]
        step = size / _multiply(hierarchy, system)
        for node in range(nodes):
            unknown[node] += step * direction[node]
            right[node] -= step * product[node]


@kernel
def prepare(hierarchy: Hierarchy, system: System) -> None:
    """Make the system ready for `cycle`, once its finest level is filled."""
    _coarsen(hierarchy, system)
    _factor(hierarchy, system)


@kernel
def _multiply(hierarchy: Hierarchy, system: System) -> float:
    """Set `product` to the matrix times `direction`, and return their inner product."""
    start, to, weight = hierarchy.edge_start, hierarchy.edge_to, system.weight
    vector, product, diagonal = system.direction, system.product, system.diagonal
    for node in range(len(vector)):
        product[node] = diagonal[node] * vector[node]
    inner = 0.0
    for node in range(len(vector)):
        value, total = vector[node], product[node]
        edge = start[node]
        while edge < start[node + 1]:
            total -= weight[edge] * vector[to[edge]]
            product[to[edge]] -= weight[edge] * value
            edge += ONE
        product[node] = total
        inner += value * total
    return inner


@kernel
def _coarsen(hierarchy: Hierarchy, system: System) -> None:
    """Fill each coarser level's matrix by adding up that of the level before."""
    diagonal, weight, start = system.diagonal, system.weight, hierarchy.edge_start
    finest = hierarchy.level_start[1]
    diagonal[finest:] = 0.0
    weight[start[finest] :] = 0.0
    for node in range(hierarchy.level_start[-2]):
        system.reciprocal[node] = 1.0 / diagonal[node]
        total = diagonal[node]
        for edge in range(start[node], start[node + 1]):
            if hierarchy.coarse_edge[edge] < 0:
                total -= 2.0 * weight[edge]
            else:
                weight[hierarchy.coarse_edge[edge]] += weight[edge]
        diagonal[hierarchy.coarse_node[node]] += total


@kernel
def cycle(hierarchy: Hierarchy, system: System) -> None:
    """Take one V-cycle from `right` to `answer`, with a Gauss-Seidel sweep each way."""
    levels, start, to = hierarchy.level_start, hierarchy.edge_start, hierarchy.edge_to
    weight, reciprocal, coarse = system.weight, system.reciprocal, hierarchy.coarse_node
    right, answer, spare = system.right, system.answer, system.spare
    right[levels[1] :] = 0.0
    for level in range(len(levels) - 2):
        low, high = np.uint64(levels[level]), np.uint64(levels[level + 1])
        for node in range(low, high):
            spare[node] = right[node]
        for node in range(low, high):
            answer[node] = value = spare[node] * reciprocal[node]
            edge = start[node]
            while edge < start[node + ONE]:
                spare[to[edge]] += weight[edge] * value
                edge += ONE
        for node in range(low, high):
            residual = 0.0
            edge = start[node]
            while edge < start[node + ONE]:
                residual += weight[edge] * answer[to[edge]]
                edge += ONE
            right[coarse[node]] += residual
    _substitute(hierarchy, system)
    for level in range(len(levels) - 3, -1, -1):
        low, high = np.uint64(levels[level]), np.uint64(levels[level + 1])
        for node in range(low, high):
            correction = OVERCORRECTION * answer[coarse[node]]
            edge = start[node]
            while edge < start[node + ONE]:
                spare[to[edge]] += weight[edge] * correction
                edge += ONE
        for back in range(high - low):
            last = high - back - ONE
            total = spare[last]
            edge = start[last]
            while edge < start[last + ONE]:
                total += weight[edge] * answer[to[edge]]
                edge += ONE
            answer[last] = total * reciprocal[last]


@kernel
def _factor(hierarchy: Hierarchy, system: System) -> None:
    """Factor the coarsest level as LDL', a column at a time. `pivot` gets the reciprocals of D."""
    offset = hierarchy.level_start[-2]
    first_edge = hierarchy.edge_start[offset]
    factor, pivot, rows, start = (
        system.factor,
        system.pivot,
        hierarchy.entry_row,
        hierarchy.column_start,
    )
    row_start, row_entry, row_column = (
        hierarchy.row_start,
        hierarchy.row_entry,
        hierarchy.row_column,
    )
    dense = system.spare[offset:]
    factor[:] = 0.0
    for edge in range(len(hierarchy.entry_of_edge)):
        factor[hierarchy.entry_of_edge[edge]] = -system.weight[first_edge + edge]
    for column in range(len(pivot)):
        for entry in range(start[column], start[column + 1]):
            dense[rows[entry]] = factor[entry]
        diagonal = system.diagonal[offset + hierarchy.order[column]]
        for index in range(row_start[column], row_start[column + 1]):
            entry, earlier = row_entry[index], row_column[index]
            multiplier = factor[entry] * pivot[earlier]
            diagonal -= multiplier * factor[entry]
            entry += ONE
            while entry < start[earlier + ONE]:
                dense[rows[entry]] -= multiplier * factor[entry]
                entry += ONE
        pivot[column] = 1.0 / diagonal
        for entry in range(start[column], start[column + 1]):
            factor[entry] = dense[rows[entry]]


@kernel
def _substitute(hierarchy: Hierarchy, system: System) -> None:
    """Solve the factored coarsest level, from `right` to `answer`."""
    offset = hierarchy.level_start[-2]
    factor, pivot, rows, start = (
        system.factor,
        system.pivot,
        hierarchy.entry_row,
        hierarchy.column_start,
    )
    values = system.spare[offset:]
    for column in range(len(pivot)):
        values[column] = system.right[offset + hierarchy.order[column]]
    for column in range(len(pivot)):
        multiplier, entry = values[column] * pivot[column], start[column]
        while entry < start[column + 1]:
            values[rows[entry]] -= factor[entry] * multiplier
            entry += ONE
    for column in range(len(pivot) - 1, -1, -1):
        total, entry = values[column], start[column]
        while entry < start[column + 1]:
            total -= factor[entry] * values[rows[entry]]
            entry += ONE
        values[column] = system.answer[offset + hierarchy.order[column]] = total * pivot[column]
