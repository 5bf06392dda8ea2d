"""One implicit pressure step, with mobilities extrapolated from the steps before it."""

from typing import NamedTuple

import numpy as np

from resopt.models.compiling import Array, allocating, kernel
from resopt.models.multigrid.hierarchy import Hierarchy
from resopt.models.multigrid.solver import System, solve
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
    PORE_MULTIPLIER,
    RELATIVE_DENSITY,
    RESERVOIR_RATE,
    SHUT,
    STALLED,
    WATER,
    WATER_RATE,
    Reservoir,
)

MOST_SWITCHES = 12
"""Each round of switching costs a solve.

This lets one well's switch set off several others, and still ends a cycle.
"""
TINY_CONDUCTANCE = 1e-30
"""It prevents a division by zero, and is too small to change any real conductance."""
FLUX = BHP
"""This column of `deliverability` is for the flux itself; the others are for the rate limits."""


class PressureTerms(NamedTuple):
    """Holds the coefficients of one pressure step.

    A flux is a reservoir rate times its upwind cell's relative density, so it is nearly a mass
    rate.
    """

    saturation: Array
    look_ahead_saturation: Array
    kr_row: Array
    phase_mobility: Array
    mobility: Array
    density: Array
    storage: Array
    excess_rate: Array
    """[node]: the rate that would remove the fluid that does not fit in the pores"""
    conductance: Array
    head: Array
    deliverability: Array
    """[well, column]: each rate for one bar of drawdown"""
    flux_limit: Array
    tightest_limit: Array


@allocating
def new_pressure_terms(reservoir: Reservoir) -> PressureTerms:
    cells, nodes = len(reservoir.pore_volume), len(reservoir.initial_pressure)
    edges, wells = len(reservoir.first), nodes - cells
    return PressureTerms(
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
def fill_cell_terms(
    reservoir: Reservoir,
    pvt: Array,
    mass: Array,
    earlier_saturation: Array,
    look_ahead: float,
    days: float,
    out: PressureTerms,
) -> None:
    """Fill the cells' terms in `out`, from the state at the start of a step of `days`."""
    tables, surface_density = reservoir.kr_tables, reservoir.surface_density
    for cell in range(len(pvt)):
        # Eq. 5
        water, oil = mass[cell, WATER] / pvt[cell, B_WATER], mass[cell, OIL] / pvt[cell, B_OIL]
        saturation, region = water / (water + oil), reservoir.saturation_region[cell]
        out.saturation[cell] = saturation
        # Eq. 6
        saturation += look_ahead * (saturation - earlier_saturation[cell])
        out.look_ahead_saturation[cell] = saturation = min(max(saturation, 0.0), 1.0)
        out.kr_row[cell] = row = find_row(tables, region, out.kr_row[cell], saturation)
        kr_water, kr_oil, _, _ = relative_permeabilities(tables, region, row, saturation)
        # Eq. 9
        out.phase_mobility[cell, WATER] = water_mobility = kr_water * pvt[cell, FLUIDITY_WATER]
        out.phase_mobility[cell, OIL] = oil_mobility = kr_oil * pvt[cell, FLUIDITY_OIL]
        out.mobility[cell] = pvt[cell, RELATIVE_DENSITY] * (water_mobility + oil_mobility)
        out.density[cell] = (
            water_mobility * pvt[cell, B_WATER] * surface_density[cell, WATER]
            + oil_mobility * pvt[cell, B_OIL] * surface_density[cell, OIL]
        ) / (water_mobility + oil_mobility)
        pore_volume, per_day = (
            reservoir.pore_volume[cell] * pvt[cell, PORE_MULTIPLIER],
            pvt[cell, RELATIVE_DENSITY] / days,
        )
        # Eq. 10
        capacitance = (
            pore_volume * pvt[cell, C_ROCK] + water * pvt[cell, C_WATER] + oil * pvt[cell, C_OIL]
        )
        out.storage[cell] = per_day * capacitance
        out.excess_rate[cell] = per_day * (water + oil - pore_volume)


@kernel
def fill_well_terms(
    reservoir: Reservoir,
    pvt: Array,
    direction: Array,
    connection_factor: Array,
    limits: Array,
    trickle: float,
    out: PressureTerms,
) -> None:
    """Fill the wells' terms in `out` (Eq. 14), and their connections' conductances (Eq. 11)."""
    for well in range(len(direction)):
        water = oil = volume = flux = mass_rate = 0.0
        for index in range(reservoir.connection_start[well], reservoir.connection_start[well + 1]):
            edge, factor = reservoir.connection_edge[index], connection_factor[index]
            cell = reservoir.first[edge]
            water_mobility, oil_mobility = (
                out.phase_mobility[cell, WATER],
                out.phase_mobility[cell, OIL],
            )
            if direction[well] < 0:
                water_mobility, oil_mobility = water_mobility + oil_mobility, 0.0
            cell_water = factor * water_mobility * pvt[cell, B_WATER]
            cell_oil = factor * oil_mobility * pvt[cell, B_OIL]
            water, oil = water + cell_water, oil + cell_oil
            mass_rate += cell_water * reservoir.surface_density[cell, WATER]
            mass_rate += cell_oil * reservoir.surface_density[cell, OIL]
            volume += factor * (water_mobility + oil_mobility)
            out.conductance[edge] = factor * out.mobility[cell]
            flux += out.conductance[edge]
        rates = out.deliverability[well]
        rates[OIL_RATE], rates[WATER_RATE], rates[LIQUID_RATE] = oil, water, oil + water
        rates[RESERVOIR_RATE], rates[FLUX] = volume, flux
        out.density[len(pvt) + well] = mass_rate / volume if volume > 0.0 else 0.0
        # Eq. 15
        out.flux_limit[well], out.tightest_limit[well] = np.inf, -1
        for limit in range(BHP):
            if rates[limit] > 0.0:
                allowed = limits[well, limit] * flux / rates[limit] + trickle
                if allowed < out.flux_limit[well]:
                    out.flux_limit[well], out.tightest_limit[well] = allowed, limit


@kernel
def fill_edge_terms(reservoir: Reservoir, first_is_upwind: Array, out: PressureTerms) -> None:
    """Fill the faces' conductances and all edges' heads in `out` (Eq. 11)."""
    cells, density = len(out.mobility), out.density
    for edge in range(len(first_is_upwind)):
        first, second = reservoir.first[edge], reservoir.second[edge]
        if second < cells:
            upwind = first if first_is_upwind[edge] else second
            out.conductance[edge] = reservoir.transmissibility[edge] * out.mobility[upwind]
            out.head[edge] = (
                reservoir.head_per_density[edge] * 0.5 * (density[first] + density[second])
            )
        else:
            out.head[edge] = reservoir.head_per_density[edge] * density[second]


@kernel
def fill_matrix(reservoir: Reservoir, terms: PressureTerms, mode: Array, system: System) -> None:
    """Fill the matrix of Eq. 18. A well whose pressure is given stands apart from the rest."""
    cells, diagonal = len(terms.mobility), system.diagonal
    for node in range(len(terms.storage)):
        diagonal[node] = terms.storage[node]
    for edge in range(len(terms.conductance)):
        system.weight[edge] = terms.conductance[edge]
        diagonal[reservoir.first[edge]] += terms.conductance[edge]
        diagonal[reservoir.second[edge]] += terms.conductance[edge]
    for well in range(len(mode)):
        if mode[well] == ON_BHP or mode[well] == SHUT:
            diagonal[cells + well], system.right[cells + well] = TINY_CONDUCTANCE, 0.0
            for index in range(
                reservoir.connection_start[well], reservoir.connection_start[well + 1]
            ):
                system.weight[reservoir.connection_edge[index]] = 0.0


@kernel
def find_fluxes(reservoir: Reservoir, terms: PressureTerms, pressure: Array, flux: Array) -> None:
    """Fill `flux` for these pressures (Eq. 12)."""
    for edge in range(len(flux)):
        drop = pressure[reservoir.first[edge]] - pressure[reservoir.second[edge]] - terms.head[edge]
        flux[edge] = terms.conductance[edge] * drop


@kernel
def solve_pressure(
    reservoir: Reservoir,
    hierarchy: Hierarchy,
    system: System,
    terms: PressureTerms,
    direction: Array,
    limits: Array,
    old_pressure: Array,
    tolerance: float,
    pressure: Array,
    mode: Array,
    flux: Array,
) -> None:
    """Update `pressure`, `mode` and `flux`, switching wells until each keeps to all its limits."""
    cells, right = len(terms.mobility), system.right
    # The last step's flow sets the scale of the solver's error (Eq. 19).
    energy = 0.0
    for edge in range(len(flux)):
        energy += (
            flux[edge] ** 2
            / (terms.conductance[edge] + TINY_CONDUCTANCE)
            * (terms.conductance[edge] > 0)
        )
    for well in range(len(mode)):
        if terms.deliverability[well, FLUX] <= 0.0:
            mode[well] = SHUT
        elif mode[well] == SHUT or mode[well] == ON_RATE:
            mode[well] = ON_RATE if terms.flux_limit[well] < np.inf else ON_BHP
    _switch_wells(reservoir, terms, direction, limits, pressure, mode, False)
    for attempt in range(MOST_SWITCHES + 1):
        # The right side is minus the residual of Eq. 13 and Eq. 16.
        for node in range(len(pressure)):
            right[node] = terms.excess_rate[node] - terms.storage[node] * (
                pressure[node] - old_pressure[node]
            )
        for well in range(len(mode)):
            if mode[well] == ON_RATE:
                right[cells + well] = -direction[well] * terms.flux_limit[well]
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
    terms: PressureTerms,
    direction: Array,
    limits: Array,
    pressure: Array,
    mode: Array,
    may_switch: bool,
) -> bool:
    """Set each well's pressure from its cells' (Eq. 16), and return whether any mode changed."""
    switched = False
    for well in range(len(mode)):
        if mode[well] == SHUT:
            continue
        conductance, shut_in_pressure = terms.deliverability[well, FLUX], 0.0
        for index in range(reservoir.connection_start[well], reservoir.connection_start[well + 1]):
            edge = reservoir.connection_edge[index]
            shut_in_pressure += terms.conductance[edge] * (
                pressure[reservoir.first[edge]] - terms.head[edge]
            )
        shut_in_pressure /= conductance
        if may_switch:
            # Eq. 17
            potential = direction[well] * conductance * (shut_in_pressure - limits[well, BHP])
            wanted = ON_RATE if potential > terms.flux_limit[well] else ON_BHP
            # Jumping from one rate to the other can cycle for ever; BHP lies between them.
            if potential < 0.0 and mode[well] != ON_RATE:
                wanted = STALLED
            elif mode[well] == STALLED:
                wanted = ON_BHP
            switched |= wanted != mode[well]
            mode[well] = wanted
        node = len(terms.mobility) + well
        pressure[node] = limits[well, BHP] if mode[well] == ON_BHP else shut_in_pressure
        if mode[well] == ON_RATE:
            pressure[node] -= direction[well] * terms.flux_limit[well] / conductance
    return switched
