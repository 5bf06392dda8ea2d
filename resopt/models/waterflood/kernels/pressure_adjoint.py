"""The pressure step in reverse. `d_x` is the derivative of the objective with respect to x."""

from typing import NamedTuple

import numpy as np

from resopt.models.compiling import Array, allocating, kernel
from resopt.models.waterflood.kernels.pressure import FLUX, Coefficients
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
    PORE_FACTOR,
    RESERVOIR_RATE,
    SHUT,
    SQUEEZE,
    WATER,
    WATER_RATE,
    Reservoir,
)


class Sensitivities(NamedTuple):
    """Derivatives with respect to the Coefficients of the same names, and to the fluxes."""

    flux: Array
    saturation: Array
    phase_mobility: Array
    mobility: Array
    density: Array
    deliverability: Array
    bhp: Array


@allocating
def new_sensitivities(terms: Coefficients) -> Sensitivities:
    return Sensitivities(
        np.zeros_like(terms.head),
        np.zeros_like(terms.saturation),
        np.zeros_like(terms.phase_mobility),
        np.zeros_like(terms.mobility),
        np.zeros_like(terms.density),
        np.zeros_like(terms.deliverability),
        np.zeros_like(terms.most_flux),
    )


@kernel
def reverse_edges(
    reservoir: Reservoir,
    terms: Coefficients,
    first_is_upstream: Array,
    pressure: Array,
    multiplier: Array,
    d: Sensitivities,
) -> None:
    """Afterwards `d.flux` also counts each flux's part in the pressure equations."""
    cells = len(terms.mobility)
    d.mobility[:], d.density[:], d.bhp[:] = 0.0, 0.0, 0.0
    for edge in range(len(d.flux)):
        first, second = reservoir.first[edge], reservoir.second[edge]
        d.flux[edge] -= multiplier[first] - multiplier[second]
        d_drop = d.flux[edge] * terms.conductance[edge]
        d_density = -d_drop * reservoir.head_per_density[edge]
        d_log_conductance = d_drop * (pressure[first] - pressure[second] - terms.head[edge])
        upstream = first if first_is_upstream[edge] or second >= cells else second
        d.mobility[upstream] += d_log_conductance / terms.mobility[upstream]
        if second < cells:
            d.density[first] += 0.5 * d_density
            d.density[second] += 0.5 * d_density
        else:
            d.density[second] += d_density
            d.bhp[second - cells] -= d_drop


@kernel
def reverse_wells(
    reservoir: Reservoir,
    terms: Coefficients,
    pvt: Array,
    slopes: Array,
    direction: Array,
    connection_factor: Array,
    limits: Array,
    mode: Array,
    multiplier: Array,
    d: Sensitivities,
    d_limits: Array,
    d_pressure: Array,
) -> None:
    d.phase_mobility[:] = 0.0
    for well in range(len(mode)):
        if mode[well] == SHUT:
            continue
        node, rates, d_rates = len(pvt) + well, terms.deliverability[well], d.deliverability[well]
        if mode[well] == ON_BHP:
            d_limits[well, BHP] += d.bhp[well]
        elif mode[well] == ON_RATE:
            limit = terms.tightest[well]
            d_ratio = -direction[well] * multiplier[node] / rates[limit]
            d_limits[well, limit] += d_ratio * rates[FLUX]
            d_rates[FLUX] += d_ratio * limits[well, limit]
            d_rates[limit] -= d_ratio * limits[well, limit] * rates[FLUX] / rates[limit]
        d_weight = d.density[node] / rates[RESERVOIR_RATE]
        d_volume = d_rates[RESERVOIR_RATE] - d_weight * terms.density[node]
        for index in range(reservoir.connection_start[well], reservoir.connection_start[well + 1]):
            cell, factor = (
                reservoir.first[reservoir.connection_edge[index]],
                connection_factor[index],
            )
            density = reservoir.surface_density[cell]
            d_water = factor * (
                d_rates[WATER_RATE] + d_rates[LIQUID_RATE] + d_weight * density[WATER]
            )
            d_oil = factor * (d_rates[OIL_RATE] + d_rates[LIQUID_RATE] + d_weight * density[OIL])
            for phase in (WATER, OIL):
                as_water = phase == WATER or direction[well] < 0
                d_rate, column = (d_water, B_WATER) if as_water else (d_oil, B_OIL)
                d.phase_mobility[cell, phase] += d_rate * pvt[cell, column] + factor * d_volume
                d_pressure[cell] += (
                    d_rate * terms.phase_mobility[cell, phase] * slopes[cell, column]
                )
            d.mobility[cell] += factor * d_rates[FLUX]


@kernel
def reverse_cells(
    reservoir: Reservoir,
    terms: Coefficients,
    pvt: Array,
    slopes: Array,
    mass: Array,
    look_ahead: float,
    days: float,
    old_pressure: Array,
    pressure: Array,
    multiplier: Array,
    d: Sensitivities,
    d_mass: Array,
    d_old_pressure: Array,
) -> None:
    for cell in range(len(pvt)):
        b_water, b_oil, squeeze = pvt[cell, B_WATER], pvt[cell, B_OIL], pvt[cell, SQUEEZE]
        water, oil = mass[cell, WATER] / b_water, mass[cell, OIL] / b_oil
        kr_water, kr_oil, water_slope, oil_slope = relative_permeabilities(
            reservoir.kr_tables,
            reservoir.saturation_region[cell],
            terms.kr_row[cell],
            terms.expected_saturation[cell],
        )
        of_water, of_oil = terms.phase_mobility[cell, WATER], terms.phase_mobility[cell, OIL]
        d_storage = -multiplier[cell] * (pressure[cell] - old_pressure[cell])
        d_give, d_surplus = d_storage * squeeze / days, multiplier[cell] * squeeze / days
        d_squeeze = (
            d_storage * terms.storage[cell] + multiplier[cell] * terms.excess[cell]
        ) / squeeze
        d_squeeze += d.mobility[cell] * (of_water + of_oil)

        d_weight = d.density[cell] / (of_water + of_oil)
        d_total = d.mobility[cell] * squeeze - d_weight * terms.density[cell]
        d_water_weight = d_weight * reservoir.surface_density[cell, WATER]
        d_oil_weight = d_weight * reservoir.surface_density[cell, OIL]
        d_of_water = d.phase_mobility[cell, WATER] + d_total + d_water_weight * b_water
        d_of_oil = d.phase_mobility[cell, OIL] + d_total + d_oil_weight * b_oil
        d_expected = (
            d_of_water * water_slope * pvt[cell, FLUIDITY_WATER]
            + d_of_oil * oil_slope * pvt[cell, FLUIDITY_OIL]
        ) * (0.0 < terms.expected_saturation[cell] < 1.0)
        # d.saturation came from the following step, and goes on to the preceding one.
        d_share = (d.saturation[cell] + (1.0 + look_ahead) * d_expected) / (water + oil) ** 2
        d.saturation[cell] = -look_ahead * d_expected
        d_water_mass = (d_give * pvt[cell, C_WATER] + d_surplus + d_share * oil) / b_water
        d_oil_mass = (d_give * pvt[cell, C_OIL] + d_surplus - d_share * water) / b_oil
        d_mass[cell, WATER] += d_water_mass
        d_mass[cell, OIL] += d_oil_mass

        volume = reservoir.pore_volume[cell]
        d_old_pressure[cell] += (
            multiplier[cell] * terms.storage[cell]
            + (d_water_weight * of_water - d_water_mass * water) * slopes[cell, B_WATER]
            + (d_oil_weight * of_oil - d_oil_mass * oil) * slopes[cell, B_OIL]
            + d_of_water * kr_water * slopes[cell, FLUIDITY_WATER]
            + d_of_oil * kr_oil * slopes[cell, FLUIDITY_OIL]
            + (d_give * pvt[cell, C_ROCK] - d_surplus) * volume * slopes[cell, PORE_FACTOR]
            + d_squeeze * slopes[cell, SQUEEZE]
            + d_give * (water * slopes[cell, C_WATER] + oil * slopes[cell, C_OIL])
            + d_give * volume * pvt[cell, PORE_FACTOR] * slopes[cell, C_ROCK]
        )
