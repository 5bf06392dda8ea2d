"""Orders the nodes so that each comes after all those that flow into it."""

from typing import NamedTuple

import numpy as np

from resopt.models.compiling import Array, allocating, kernel
from resopt.models.waterflood.kernels.structures import Reservoir


class Routes(NamedTuple):
    order: Array
    outlet_start: Array
    """The outlets of node order[k] begin at outlet_start[k]."""
    outlet_node: Array
    outlet_edge: Array
    outlet_flux: Array
    outflow: Array
    unmet_inlets: Array
    is_open: Array
    visited: Array


@allocating
def new_routes(reservoir: Reservoir) -> Routes:
    nodes, edges = len(reservoir.initial_pressure), len(reservoir.first)
    return Routes(
        np.zeros(nodes + 1, np.uint32),
        np.zeros(nodes + 1, np.uint32),
        np.zeros(edges + 1, np.uint32),
        np.zeros(edges + 1, np.uint32),
        np.zeros(edges + 1),
        np.zeros(nodes),
        np.zeros(nodes, np.int32),
        np.zeros(edges, np.bool_),
        np.zeros(nodes, np.int64),
    )


@kernel
def find_routes(reservoir: Reservoir, flux: Array, routes: Routes) -> None:
    """Fill `routes` for these fluxes, by Kahn's ordering (Eq. 20).

    Flow directions are unpredictable, so the inner loops do not branch.
    """
    first, second, unmet, order = (
        reservoir.first,
        reservoir.second,
        routes.unmet_inlets,
        routes.order,
    )
    start, edges, is_open = reservoir.neighbour_start, reservoir.neighbour_edge, routes.is_open
    outlet_node, outlet_edge, outlet_flux = (
        routes.outlet_node,
        routes.outlet_edge,
        routes.outlet_flux,
    )
    nodes = len(unmet)
    unmet[:], routes.visited[:] = 0, 0
    for edge in range(len(flux)):
        forwards, backwards = flux[edge] > 0.0, flux[edge] < 0.0
        unmet[second[edge]] += forwards
        unmet[first[edge]] += backwards
        is_open[edge] = forwards | backwards
    queued = outlets = waiting = loops = 0
    for node in range(nodes):
        order[queued] = node
        queued += unmet[node] == 0
    for position in range(nodes):
        while position == queued:
            while unmet[waiting] == 0:
                waiting += 1
            loops += 1
            order[queued] = freed = _cut_loop(reservoir, flux, routes, waiting, loops)
            queued += unmet[freed] == 0
        node, outflow = order[position], 0.0
        for index in range(start[node], start[node + 1]):
            edge = edges[index]
            other = first[edge] ^ second[edge] ^ node
            # All inlets are closed by now, so what is still open leads out.
            leaves = is_open[edge]
            is_open[edge] = False
            outlet_node[outlets], outlet_edge[outlets] = other, edge
            outlet_flux[outlets] = abs(flux[edge])
            outflow += abs(flux[edge]) * leaves
            outlets += leaves
            unmet[other] -= leaves
            order[queued] = other
            queued += leaves & (unmet[other] == 0)
        routes.outlet_start[position + 1], routes.outflow[node] = outlets, outflow


@kernel
def _cut_loop(reservoir: Reservoir, flux: Array, routes: Routes, node: int, mark: int) -> int:
    """Gravity can drive flow in circles. Close one circle's weakest edge, and return its end."""
    while routes.visited[node] != mark:
        routes.visited[node] = mark
        node = _strongest_inlet(reservoir, flux, routes, node)[1]
    start, weakest, weakest_end = node, -1, node
    while weakest < 0 or node != start:
        edge, upwind = _strongest_inlet(reservoir, flux, routes, node)
        if weakest < 0 or abs(flux[edge]) < abs(flux[weakest]):
            weakest, weakest_end = edge, node
        node = upwind
    routes.is_open[weakest] = False
    routes.unmet_inlets[weakest_end] -= 1
    return weakest_end


@kernel
def _strongest_inlet(
    reservoir: Reservoir, flux: Array, routes: Routes, node: int
) -> tuple[int, int]:
    """Return the open edge that brings the node most flux, and the node at its other end."""
    strongest, source, most = -1, -1, 0.0
    for index in range(reservoir.neighbour_start[node], reservoir.neighbour_start[node + 1]):
        edge = reservoir.neighbour_edge[index]
        inflow = flux[edge] if reservoir.second[edge] == node else -flux[edge]
        if routes.is_open[edge] and inflow > most:
            strongest, most = int(edge), inflow
            source = int(reservoir.first[edge] if flux[edge] > 0.0 else reservoir.second[edge])
    return strongest, source
