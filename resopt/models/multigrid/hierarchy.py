"""Prepares the pressure solver: ever coarser aggregates, down to a level small enough to factor.

A library would have to repeat this set-up for every matrix, and cannot be called from a kernel.
Here only the weights change from one solve to the next.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from resopt.models.compiling import Array, entry

MOST_FACTORED_NODES = 1000
"""Factoring is exact and needs no iterations, but its cost grows faster than multigrid's."""
PAIRINGS_PER_LEVEL = 3
"""Aggregates of about eight nodes make coarse levels cheap, at the price of more iterations."""
STRONG_SHARE = 0.25
"""This is the usual threshold of algebraic multigrid.

Pairing across a weaker edge would join cells whose pressures differ.
"""


class Hierarchy(NamedTuple):
    """The nodes of all levels are numbered in one sequence, finest first, and so are the edges."""

    level_start: Array
    edge_start: Array
    """The edges of node i lead to higher-numbered nodes, and begin at edge_start[i]."""
    edge_to: Array
    coarse_node: Array
    coarse_edge: Array
    """It is -1 for an edge inside an aggregate."""
    order: Array
    """It lists the coarsest level's nodes in the order of elimination."""
    column_start: Array
    entry_row: Array
    entry_of_edge: Array
    row_start: Array
    row_entry: Array
    row_column: Array


def build_hierarchy(nodes: int, first: Array, second: Array, weight: Array) -> Hierarchy:
    """Return the levels for a graph whose edges join `first` to `second` with these weights."""
    level_start, firsts, seconds = [0, nodes], [first], [second]
    coarse_nodes, coarse_edges = [np.empty(0, int)], [np.empty(0, int)]
    while nodes > MOST_FACTORED_NODES:
        aggregate, fine_first, fine_second = np.arange(nodes), first, second
        for _ in range(PAIRINGS_PER_LEVEL):
            graph = sparse.csr_array((weight, (first, second)), (nodes, nodes))
            graph = (graph + graph.T).tocsr()
            pairs = _pair_up(graph.indptr.astype(int), graph.indices.astype(int), graph.data)
            aggregate, nodes = pairs[aggregate], int(pairs.max()) + 1
            first, second, merged = merge_edges(nodes, pairs[first], pairs[second])
            weight = np.bincount(merged[merged >= 0], weight[merged >= 0], len(first))
        merged = merge_edges(nodes, aggregate[fine_first], aggregate[fine_second])[2]
        coarse_edges.append(np.where(merged < 0, -1, merged + sum(map(len, firsts))))
        coarse_nodes.append(aggregate + level_start[-1])
        firsts.append(first + level_start[-1])
        seconds.append(second + level_start[-1])
        level_start.append(level_start[-1] + nodes)
    edge_start = np.searchsorted(np.concatenate(firsts), np.arange(level_start[-1] + 1))
    return Hierarchy(
        np.array(level_start),
        edge_start.astype(np.uint32),
        np.concatenate(seconds).astype(np.uint32),
        np.concatenate(coarse_nodes).astype(np.uint32),
        np.concatenate(coarse_edges).astype(np.int32),
        *(part.astype(np.uint32) for part in _factor_pattern(nodes, first, second)),
    )


def merge_edges(nodes: int, ends: Array, other_ends: Array) -> tuple[Array, Array, Array]:
    """Return the distinct edges' two ends, sorted, and each given edge's index among them.

    The index is -1 for an edge from a node to itself.
    """
    low, high = np.minimum(ends, other_ends).astype(int), np.maximum(ends, other_ends)
    keys = low * nodes + high
    distinct = np.unique(keys[low < high])
    return (
        distinct // nodes,
        distinct % nodes,
        np.where(low < high, distinct.searchsorted(keys), -1),
    )


@entry
def _pair_up(start: Array, neighbour: Array, weight: Array) -> Array:
    """Join each node to its strongest free neighbour, or else to its strongest one's group."""
    group = np.full(len(start) - 1, -1)
    groups, islands = 0, -1
    for node in range(len(group)):
        if group[node] >= 0:
            continue
        if start[node] == start[node + 1] and islands >= 0:
            group[node] = islands
            continue
        strongest, strongest_weight, free, free_weight = -1, -1.0, -1, -1.0
        for index in range(start[node], start[node + 1]):
            if weight[index] > strongest_weight:
                strongest, strongest_weight = neighbour[index], weight[index]
            if group[neighbour[index]] < 0 and weight[index] > free_weight:
                free, free_weight = neighbour[index], weight[index]
        if strongest < 0:
            islands = groups
        elif free >= 0 and free_weight >= STRONG_SHARE * strongest_weight:
            group[free] = groups
        else:
            group[node] = group[strongest]
            continue
        group[node] = groups
        groups += 1
    return group


def _factor_pattern(nodes: int, first: Array, second: Array) -> tuple[Array, ...]:
    """Return where a Cholesky factor's entries lie, as the fields of Hierarchy from `order` on."""
    graph = sparse.csc_array((np.ones(len(first)), (first, second)), (nodes, nodes))
    graph = graph + graph.T
    sample = sparse.diags_array(graph.sum(axis=0) + 1.0) - graph
    position = splu(sample.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).perm_c
    edge_column = np.minimum(position[first], position[second]).astype(int)
    edge_row = np.maximum(position[first], position[second]).astype(int)
    below: list[set[int]] = [set() for _ in range(nodes)]
    for column, row in zip(edge_column.tolist(), edge_row.tolist(), strict=True):
        below[column].add(row)
    for rows in filter(None, below):
        below[min(rows)] |= rows - {min(rows)}
    entry_row = np.array([row for rows in below for row in sorted(rows)], dtype=int)
    entry_column = np.repeat(np.arange(nodes), [len(rows) for rows in below])
    by_row = np.argsort(entry_row, kind="stable")
    return (
        np.argsort(position),
        np.searchsorted(entry_column, np.arange(nodes + 1)),
        entry_row,
        np.searchsorted(entry_column * nodes + entry_row, edge_column * nodes + edge_row),
        np.searchsorted(entry_row[by_row], np.arange(nodes + 1)),
        by_row,
        entry_column[by_row],
    )
