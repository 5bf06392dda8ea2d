"""The pressure step in reverse. `d_x` is the derivative of the objective with respect to x."""

from typing import NamedTuple

import numpy as np

from resopt.models.compiling import Array, allocating, kernel
from resopt.models.waterflood.kernels.pressure import FLUX, PressureTerms
from resopt.models.waterflood.kernels.properties import relative_permeabilities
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
    WATER,
    WATER_RATE,
    Reservoir,
)


class TermDerivatives(NamedTuple):
    """Holds derivatives with respect to the PressureTerms of the same names, fluxes and BHPs."""

    flux: Array
    saturation: Array
    phase_mobility: Array
    mobility: Array
    density: Array
    deliverability: Array
    bhp: Array


@allocating
def new_term_derivatives(terms: PressureTerms) -> TermDerivatives:
    return TermDerivatives(
        np.zeros_like(terms.head),
        np.zeros_like(terms.saturation),
        np.zeros_like(terms.phase_mobility),
        np.zeros_like(terms.mobility),
        np.zeros_like(terms.density),
        np.zeros_like(terms.deliverability),
        np.zeros_like(terms.flux_limit),
    )


@kernel
def reverse_edges(
    reservoir: Reservoir,
    terms: PressureTerms,
    first_is_upwind: Array,
    pressure: Array,
    multiplier: Array,
    d: TermDerivatives,
) -> None:
    """Fill `d.mobility`, `d.density` and `d.bhp` (Eq. 46).

    Afterwards `d.flux` also counts each flux's part in the pressure equations.
    """
    cells = len(terms.mobility)
    d.mobility[:], d.density[:], d.bhp[:] = 0.0, 0.0, 0.0
    for edge in range(len(d.flux)):
        first, second = reservoir.first[edge], reservoir.second[edge]
        d.flux[edge] -= multiplier[first] - multiplier[second]
        d_drop = d.flux[edge] * terms.conductance[edge]
        d_density = -d_drop * reservoir.head_per_density[edge]
        d_log_conductance = d_drop * (pressure[first] - pressure[second] - terms.head[edge])
        upwind = first if first_is_upwind[edge] or second >= cells else second
        d.mobility[upwind] += d_log_conductance / terms.mobility[upwind]
        if second < cells:
            d.density[first] += 0.5 * d_density
            d.density[second] += 0.5 * d_density
        else:
            d.density[second] += d_density
            d.bhp[second - cells] -= d_drop


@kernel
def reverse_wells(
    reservoir: Reservoir,
    terms: PressureTerms,
    pvt: Array,
    slopes: Array,
    direction: Array,
    connection_factor: Array,
    limits: Array,
    mode: Array,
    pressure: Array,
    multiplier: Array,
    d: TermDerivatives,
    d_limits: Array,
    d_factor: Array,
    d_pressure: Array,
) -> None:
    """Add to `d_limits` and `d_factor`, and pass the wells' other derivatives on to their cells."""
    d.phase_mobility[:] = 0.0
    for well in range(len(mode)):
        if mode[well] == SHUT:
            continue
        node, rates, d_rates = len(pvt) + well, terms.deliverability[well], d.deliverability[well]
        if mode[well] == ON_BHP:
            d_limits[well, BHP] += d.bhp[well]
        elif mode[well] == ON_RATE:
            limit = terms.tightest_limit[well]
            # Eq. 47
            d_ratio = -direction[well] * multiplier[node] / rates[limit]
            d_limits[well, limit] += d_ratio * rates[FLUX]
            d_rates[FLUX] += d_ratio * limits[well, limit]
            d_rates[limit] -= d_ratio * limits[well, limit] * rates[FLUX] / rates[limit]
        # Eq. 48
        d_mass_rate = d.density[node] / rates[RESERVOIR_RATE]
        d_volume = d_rates[RESERVOIR_RATE] - d_mass_rate * terms.density[node]
        for index in range(reservoir.connection_start[well], reservoir.connection_start[well + 1]):
            edge, factor = reservoir.connection_edge[index], connection_factor[index]
            cell = reservoir.first[edge]
            density = reservoir.surface_density[cell]
            d_water = d_rates[WATER_RATE] + d_rates[LIQUID_RATE] + d_mass_rate * density[WATER]
            d_oil = d_rates[OIL_RATE] + d_rates[LIQUID_RATE] + d_mass_rate * density[OIL]
            for phase in (WATER, OIL):
                as_water = phase == WATER or direction[well] < 0
                d_rate, column = (d_water, B_WATER) if as_water else (d_oil, B_OIL)
                mobility = terms.phase_mobility[cell, phase]
                d_product = d_rate * pvt[cell, column] + d_volume
                d.phase_mobility[cell, phase] += factor * d_product
                d_factor[index] += mobility * d_product
                d_pressure[cell] += factor * d_rate * mobility * slopes[cell, column]
            d.mobility[cell] += factor * d_rates[FLUX]
            drop = pressure[cell] - pressure[node] - terms.head[edge]
            d_factor[index] += terms.mobility[cell] * (d_rates[FLUX] + d.flux[edge] * drop)


@kernel
def reverse_cells(
    reservoir: Reservoir,
    terms: PressureTerms,
    pvt: Array,
    slopes: Array,
    mass: Array,
    look_ahead: float,
    days: float,
    old_pressure: Array,
    pressure: Array,
    multiplier: Array,
    d: TermDerivatives,
    d_mass: Array,
    d_old_pressure: Array,
) -> None:
    """Add to `d_mass` and `d_old_pressure`, for the state at the start of the step."""
    for cell in range(len(pvt)):
        b_water, b_oil, relative_density = (
            pvt[cell, B_WATER],
            pvt[cell, B_OIL],
            pvt[cell, RELATIVE_DENSITY],
        )
        water, oil = mass[cell, WATER] / b_water, mass[cell, OIL] / b_oil
        kr_water, kr_oil, water_slope, oil_slope = relative_permeabilities(
            reservoir.kr_tables,
            reservoir.saturation_region[cell],
            terms.kr_row[cell],
            terms.look_ahead_saturation[cell],
        )
        water_mobility, oil_mobility = (
            terms.phase_mobility[cell, WATER],
            terms.phase_mobility[cell, OIL],
        )
        # Eq. 49
        d_storage = -multiplier[cell] * (pressure[cell] - old_pressure[cell])
        d_capacitance, d_excess_volume = (
            d_storage * relative_density / days,
            multiplier[cell] * relative_density / days,
        )
        d_relative_density = (
            d_storage * terms.storage[cell] + multiplier[cell] * terms.excess_rate[cell]
        ) / relative_density
        d_relative_density += d.mobility[cell] * (water_mobility + oil_mobility)

        # Eq. 50
        d_mass_rate = d.density[cell] / (water_mobility + oil_mobility)
        d_total = d.mobility[cell] * relative_density - d_mass_rate * terms.density[cell]
        d_water_surface_rate = d_mass_rate * reservoir.surface_density[cell, WATER]
        d_oil_surface_rate = d_mass_rate * reservoir.surface_density[cell, OIL]
        d_water_mobility = d.phase_mobility[cell, WATER] + d_total + d_water_surface_rate * b_water
        d_oil_mobility = d.phase_mobility[cell, OIL] + d_total + d_oil_surface_rate * b_oil
        d_look_ahead_saturation = (
            d_water_mobility * water_slope * pvt[cell, FLUIDITY_WATER]
            + d_oil_mobility * oil_slope * pvt[cell, FLUIDITY_OIL]
        ) * (0.0 < terms.look_ahead_saturation[cell] < 1.0)
        # d.saturation came from the following step, and goes on to the preceding one.
        d_saturation_scaled = (
            d.saturation[cell] + (1.0 + look_ahead) * d_look_ahead_saturation
        ) / (water + oil) ** 2
        d.saturation[cell] = -look_ahead * d_look_ahead_saturation
        # Eq. 51
        d_water_mass = (
            d_capacitance * pvt[cell, C_WATER] + d_excess_volume + d_saturation_scaled * oil
        ) / b_water
        d_oil_mass = (
            d_capacitance * pvt[cell, C_OIL] + d_excess_volume - d_saturation_scaled * water
        ) / b_oil
        d_mass[cell, WATER] += d_water_mass
        d_mass[cell, OIL] += d_oil_mass

        volume = reservoir.pore_volume[cell]
        d_old_pressure[cell] += (
            multiplier[cell] * terms.storage[cell]
            + (d_water_surface_rate * water_mobility - d_water_mass * water) * slopes[cell, B_WATER]
            + (d_oil_surface_rate * oil_mobility - d_oil_mass * oil) * slopes[cell, B_OIL]
            + d_water_mobility * kr_water * slopes[cell, FLUIDITY_WATER]
            + d_oil_mobility * kr_oil * slopes[cell, FLUIDITY_OIL]
            + (d_capacitance * pvt[cell, C_ROCK] - d_excess_volume)
            * volume
            * slopes[cell, PORE_MULTIPLIER]
            + d_relative_density * slopes[cell, RELATIVE_DENSITY]
            + d_capacitance * (water * slopes[cell, C_WATER] + oil * slopes[cell, C_OIL])
            + d_capacitance * volume * pvt[cell, PORE_MULTIPLIER] * slopes[cell, C_ROCK]
        )
