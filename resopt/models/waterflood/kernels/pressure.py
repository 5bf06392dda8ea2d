"""One implicit pressure step, with mobilities extrapolated from the steps before it."""

from typing import NamedTuple

import numpy as np

from resopt.models.compiling import Array, allocating, kernel
from resopt.models.waterflood.kernels.hierarchy import Hierarchy
from resopt.models.waterflood.kernels.linear_solver import System, solve
from resopt.models.waterflood.kernels.properties import find_row, relative_permeabilities
from resopt.models.waterflood.kernels.structures import (
    B_OIL,
    B_WATER,
    BHP,
    C_OIL,
    C_ROCK,
    C_WATER,
    FLUIDITY_OIL,
    FLUIDITY_WATER,
    LIQUID_RATE,
    OIL,
    OIL_RATE,
    ON_BHP,
    ON_RATE,
    PORE_FACTOR,
    RESERVOIR_RATE,
    SHUT,
    SQUEEZE,
    STALLED,
    WATER,
    WATER_RATE,
    Reservoir,
)

MOST_SWITCHES = 12
FLUX = BHP
"""The column of `deliverability` for the flux itself; the others are those of the rate limits."""


class Coefficients(NamedTuple):
    """A flux is a reservoir volume times its upstream cell's squeeze, so it is nearly a mass."""

    saturation: Array
    expected_saturation: Array
    kr_row: Array
    phase_mobility: Array
    mobility: Array
    density: Array
    storage: Array
    excess: Array
    """The rate that would remove the fluid that does not fit in the pores."""
    conductance: Array
    head: Array
    deliverability: Array
    """[well, column]: each rate for one bar of drawdown"""
    most_flux: Array
    tightest: Array


@allocating
def new_coefficients(reservoir: Reservoir) -> Coefficients:
    cells, nodes = len(reservoir.pore_volume), len(reservoir.initial_pressure)
    edges, wells = len(reservoir.first), nodes - cells
    return Coefficients(
        np.zeros(cells),
        np.zeros(cells),
        np.zeros(cells, np.int64),
        np.zeros((cells, 2)),
        np.zeros(cells),
        np.zeros(nodes),
        np.zeros(nodes),
        np.zeros(nodes),
        np.zeros(edges),
        np.zeros(edges),
        np.zeros((wells, FLUX + 1)),
        np.zeros(wells),
        np.zeros(wells, np.int64),
    )


@kernel
def describe_cells(
    reservoir: Reservoir,
    pvt: Array,
    mass: Array,
    earlier_saturation: Array,
    look_ahead: float,
    days: float,
    out: Coefficients,
) -> None:
    tables, surface_density = reservoir.kr_tables, reservoir.surface_density
    for cell in range(len(pvt)):
        water, oil = mass[cell, WATER] / pvt[cell, B_WATER], mass[cell, OIL] / pvt[cell, B_OIL]
        saturation, region = water / (water + oil), reservoir.saturation_region[cell]
        out.saturation[cell] = saturation
        saturation += look_ahead * (saturation - earlier_saturation[cell])
        out.expected_saturation[cell] = saturation = min(max(saturation, 0.0), 1.0)
        out.kr_row[cell] = row = find_row(tables, region, out.kr_row[cell], saturation)
        kr_water, kr_oil, _, _ = relative_permeabilities(tables, region, row, saturation)
        out.phase_mobility[cell, WATER] = of_water = kr_water * pvt[cell, FLUIDITY_WATER]
        out.phase_mobility[cell, OIL] = of_oil = kr_oil * pvt[cell, FLUIDITY_OIL]
        out.mobility[cell] = pvt[cell, SQUEEZE] * (of_water + of_oil)
        out.density[cell] = (
            of_water * pvt[cell, B_WATER] * surface_density[cell, WATER]
            + of_oil * pvt[cell, B_OIL] * surface_density[cell, OIL]
        ) / (of_water + of_oil)
        pores, per_day = (
            reservoir.pore_volume[cell] * pvt[cell, PORE_FACTOR],
            pvt[cell, SQUEEZE] / days,
        )
        give = pores * pvt[cell, C_ROCK] + water * pvt[cell, C_WATER] + oil * pvt[cell, C_OIL]
        out.storage[cell] = per_day * give
        out.excess[cell] = per_day * (water + oil - pores)


@kernel
def describe_wells(
    reservoir: Reservoir,
    pvt: Array,
    direction: Array,
    connection_factor: Array,
    limits: Array,
    trickle: float,
    out: Coefficients,
) -> None:
    for well in range(len(direction)):
        water = oil = volume = flux = weight = 0.0
        for index in range(reservoir.connection_start[well], reservoir.connection_start[well + 1]):
            edge, factor = reservoir.connection_edge[index], connection_factor[index]
            cell = reservoir.first[edge]
            of_water, of_oil = out.phase_mobility[cell, WATER], out.phase_mobility[cell, OIL]
            if direction[well] < 0:
                of_water, of_oil = of_water + of_oil, 0.0
            cell_water = factor * of_water * pvt[cell, B_WATER]
            cell_oil = factor * of_oil * pvt[cell, B_OIL]
            water, oil = water + cell_water, oil + cell_oil
            weight += cell_water * reservoir.surface_density[cell, WATER]
            weight += cell_oil * reservoir.surface_density[cell, OIL]
            volume += factor * (of_water + of_oil)
            out.conductance[edge] = factor * out.mobility[cell]
            flux += out.conductance[edge]
        rates = out.deliverability[well]
        rates[OIL_RATE], rates[WATER_RATE], rates[LIQUID_RATE] = oil, water, oil + water
        rates[RESERVOIR_RATE], rates[FLUX] = volume, flux
        out.density[len(pvt) + well] = weight / volume if volume > 0.0 else 0.0
        out.most_flux[well], out.tightest[well] = np.inf, -1
        for limit in range(BHP):
            if rates[limit] > 0.0:
                allowed = limits[well, limit] * flux / rates[limit] + trickle
                if allowed < out.most_flux[well]:
                    out.most_flux[well], out.tightest[well] = allowed, limit


@kernel
def describe_edges(reservoir: Reservoir, first_is_upstream: Array, out: Coefficients) -> None:
    cells, density = len(out.mobility), out.density
    for edge in range(len(first_is_upstream)):
        first, second = reservoir.first[edge], reservoir.second[edge]
        if second < cells:
            upstream = first if first_is_upstream[edge] else second
            out.conductance[edge] = reservoir.transmissibility[edge] * out.mobility[upstream]
            out.head[edge] = (
                reservoir.head_per_density[edge] * 0.5 * (density[first] + density[second])
            )
        else:
            out.head[edge] = reservoir.head_per_density[edge] * density[second]


@kernel
def fill_matrix(reservoir: Reservoir, terms: Coefficients, mode: Array, system: System) -> None:
    """A well whose pressure is given stands apart from the other nodes."""
    cells, diagonal = len(terms.mobility), system.diagonal
    for node in range(len(terms.storage)):
        diagonal[node] = terms.storage[node]
    for edge in range(len(terms.conductance)):
        system.weight[edge] = terms.conductance[edge]
        diagonal[reservoir.first[edge]] += terms.conductance[edge]
        diagonal[reservoir.second[edge]] += terms.conductance[edge]
    for well in range(len(mode)):
        if mode[well] == ON_BHP or mode[well] == SHUT:
            diagonal[cells + well], system.right[cells + well] = 1e-30, 0.0
            for index in range(
                reservoir.connection_start[well], reservoir.connection_start[well + 1]
            ):
                system.weight[reservoir.connection_edge[index]] = 0.0


@kernel
def find_fluxes(reservoir: Reservoir, terms: Coefficients, pressure: Array, flux: Array) -> None:
    for edge in range(len(flux)):
        drop = pressure[reservoir.first[edge]] - pressure[reservoir.second[edge]] - terms.head[edge]
        flux[edge] = terms.conductance[edge] * drop


@kernel
def solve_pressure(
    reservoir: Reservoir,
    hierarchy: Hierarchy,
    system: System,
    terms: Coefficients,
    direction: Array,
    limits: Array,
    old_pressure: Array,
    tolerance: float,
    pressure: Array,
    mode: Array,
    flux: Array,
) -> None:
    """Update `pressure` and `mode`, switching wells until each keeps to all its limits."""
    cells, right = len(terms.mobility), system.right
    energy = 0.0
    for edge in range(len(flux)):
        energy += (
            flux[edge] ** 2 / (terms.conductance[edge] + 1e-30) * (terms.conductance[edge] > 0)
        )
    for well in range(len(mode)):
        if terms.deliverability[well, FLUX] <= 0.0:
            mode[well] = SHUT
        elif mode[well] == SHUT or mode[well] == ON_RATE:
            mode[well] = ON_RATE if terms.most_flux[well] < np.inf else ON_BHP
    _switch_wells(reservoir, terms, direction, limits, pressure, mode, False)
    for attempt in range(MOST_SWITCHES + 1):
        for node in range(len(pressure)):
            right[node] = terms.excess[node] - terms.storage[node] * (
                pressure[node] - old_pressure[node]
            )
        for well in range(len(mode)):
            if mode[well] == ON_RATE:
                right[cells + well] = -direction[well] * terms.most_flux[well]
        find_fluxes(reservoir, terms, pressure, flux)
        for edge in range(len(flux)):
            right[reservoir.first[edge]] -= flux[edge]
            right[reservoir.second[edge]] += flux[edge]
        fill_matrix(reservoir, terms, mode, system)
        solve(hierarchy, system, pressure, tolerance, energy)
        _switch_wells(reservoir, terms, direction, limits, pressure, mode, False)
        if attempt == MOST_SWITCHES or not _switch_wells(
            reservoir, terms, direction, limits, pressure, mode, True
        ):
            break
    find_fluxes(reservoir, terms, pressure, flux)


@kernel
def _switch_wells(
    reservoir: Reservoir,
    terms: Coefficients,
    direction: Array,
    limits: Array,
    pressure: Array,
    mode: Array,
    may_switch: bool,
) -> bool:
    """Choose each well's mode for the cells' pressures, and set its own pressure exactly."""
    switched = False
    for well in range(len(mode)):
        if mode[well] == SHUT:
            continue
        conductance, at_rest = terms.deliverability[well, FLUX], 0.0
        for index in range(reservoir.connection_start[well], reservoir.connection_start[well + 1]):
            edge = reservoir.connection_edge[index]
            at_rest += terms.conductance[edge] * (
                pressure[reservoir.first[edge]] - terms.head[edge]
            )
        at_rest /= conductance
        if may_switch:
            potential = direction[well] * conductance * (at_rest - limits[well, BHP])
            wanted = ON_RATE if potential > terms.most_flux[well] else ON_BHP
            # Jumping from one rate to the other can cycle for ever; BHP lies between them.
            if potential < 0.0 and mode[well] != ON_RATE:
                wanted = STALLED
            elif mode[well] == STALLED:
                wanted = ON_BHP
            switched |= wanted != mode[well]
            mode[well] = wanted
        node = len(terms.mobility) + well
        pressure[node] = limits[well, BHP] if mode[well] == ON_BHP else at_rest
        if mode[well] == ON_RATE:
            pressure[node] -= direction[well] * terms.most_flux[well] / conductance
    return switched
