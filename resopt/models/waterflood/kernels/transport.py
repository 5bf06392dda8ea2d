"""Implicit transport along the fluxes, one node at a time in the order of flow."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from resopt.models.compiling import Array, allocating, inlined, kernel
from resopt.models.waterflood.kernels.routing import Routes
from resopt.models.waterflood.kernels.structures import (
    B_OIL,
    B_WATER,
    FLUIDITY_OIL,
    FLUIDITY_WATER,
    KR_OIL,
    KR_WATER,
    OIL,
    OIL_PRODUCED,
    PORE_MULTIPLIER,
    RELATIVE_DENSITY,
    SATURATION,
    WATER,
    WATER_INJECTED,
    WATER_PRODUCED,
    Reservoir,
)

# Columns of TransportTerms.cells. FVF_ is the formation volume factor.
FVF_WATER, FVF_OIL, VISCOSITY_RATIO, PORE_VOLUME, EXCESS_VOLUME, PER_RELATIVE_DENSITY = range(6)
# Columns of a transport step's tape. The first two hold a cell's volumes, or a well's masses for a
# unit of flux.
TAPED_WATER, TAPED_OIL, NEW_SATURATION, KR_ROW = range(4)
TINY_SLOPE = 1e-300
"""It turns 0/0 into 0 in an empty cell, and is too small to move any other root."""


class TransportTerms(NamedTuple):
    """Holds what stays fixed over the transport steps of one pressure step."""

    cells: Array
    produced_flux: Array
    injected_flux: Array
    injected_water: Array


@allocating
def new_transport_terms(reservoir: Reservoir) -> TransportTerms:
    cells, wells = len(reservoir.pore_volume), len(reservoir.connection_start) - 1
    return TransportTerms(np.zeros((cells, 6)), np.zeros(wells), np.zeros(wells), np.zeros(wells))


@kernel
def load_cells(reservoir: Reservoir, old_pvt: Array, pvt: Array, mass: Array, cells: Array) -> None:
    """Fill `cells`, the cells' part of the transport terms (Eq. 21)."""
    for cell in range(len(cells)):
        cells[cell, FVF_WATER] = water = 1.0 / pvt[cell, B_WATER]
        cells[cell, FVF_OIL] = oil = 1.0 / pvt[cell, B_OIL]
        cells[cell, VISCOSITY_RATIO] = pvt[cell, FLUIDITY_OIL] / pvt[cell, FLUIDITY_WATER]
        cells[cell, PORE_VOLUME] = pore_volume = (
            reservoir.pore_volume[cell] * pvt[cell, PORE_MULTIPLIER]
        )
        cells[cell, EXCESS_VOLUME] = mass[cell, WATER] * water + mass[cell, OIL] * oil - pore_volume
        cells[cell, PER_RELATIVE_DENSITY] = 1.0 / old_pvt[cell, RELATIVE_DENSITY]


@inlined
def _water_residual(
    tables: Array,
    region: int,
    row: int,
    retained: float,
    discharged: float,
    water: float,
    viscosity_ratio: float,
) -> tuple[float, float]:
    """Return the residual of Eq. 25 at a table row, and the total kr that scales it."""
    kr_water = tables[region, row, KR_WATER]
    total = kr_water + viscosity_ratio * tables[region, row, KR_OIL]
    saturation = tables[region, row, SATURATION]
    return (retained * saturation - water) * total + discharged * kr_water, total


@kernel
def advect(
    reservoir: Reservoir,
    routes: Routes,
    transport: TransportTerms,
    pvt: Array,
    days: float,
    share_left: float,
    kr_row: Array,
    mass: Array,
    volumes: Array,
    node_tape: Array,
) -> None:
    """Take one transport step, after which `share_left` of the pressure step remains.

    A cell's fluid fills its pores and its outflow in proportion, so mass is conserved even where
    the volumes do not quite add up. The next pressure step makes up the difference.
    """
    cells, tables, regions = transport.cells, reservoir.kr_tables, reservoir.saturation_region
    start, outlet_node, outlet_flux = routes.outlet_start, routes.outlet_node, routes.outlet_flux
    last_row, is_taped = tables.shape[1] - 2, len(node_tape) > 0
    for position in range(len(mass)):
        node = routes.order[position]
        outflow = routes.outflow[node]
        if node < len(cells):
            water = mass[node, WATER] * cells[node, FVF_WATER]
            oil = mass[node, OIL] * cells[node, FVF_OIL]
            # Eq. 23
            capacity = cells[node, PORE_VOLUME] + share_left * cells[node, EXCESS_VOLUME]
            volume_per_flux = days * cells[node, PER_RELATIVE_DENSITY]
            fill = (water + oil) / (capacity + volume_per_flux * outflow)
            retained, discharged = fill * capacity, fill * volume_per_flux * outflow
            region, row, viscosity_ratio = regions[node], kr_row[node], cells[node, VISCOSITY_RATIO]
            # Find the two rows that bracket the root of Eq. 24.
            low, low_total = _water_residual(
                tables, region, row, retained, discharged, water, viscosity_ratio
            )
            high, high_total = _water_residual(
                tables, region, row + 1, retained, discharged, water, viscosity_ratio
            )
            while low > 0.0 and row > 0:
                row, high, high_total = row - 1, low, low_total
                low, low_total = _water_residual(
                    tables, region, row, retained, discharged, water, viscosity_ratio
                )
            while high < 0.0 and row < last_row:
                row, low, low_total = row + 1, high, high_total
                high, high_total = _water_residual(
                    tables, region, row + 1, retained, discharged, water, viscosity_ratio
                )
            kr_row[node] = row
            # Between two rows the balance is a quadratic, so it is solved exactly (Eq. 25).
            width = tables[region, row + 1, SATURATION] - tables[region, row, SATURATION]
            curvature = retained * width * (high_total - low_total)
            slope = high - low - curvature
            root = sqrt(max(slope * slope - 4.0 * curvature * low, 0.0))
            along = min(max(-2.0 * low / (slope + root + TINY_SLOPE), 0.0), 1.0)
            kr_water = tables[region, row, KR_WATER]
            kr_water += along * (tables[region, row + 1, KR_WATER] - kr_water)
            fractional_flow = kr_water / (low_total + along * (high_total - low_total))
            # Eq. 26
            water_per_flux = pvt[node, B_WATER] * fill * volume_per_flux * fractional_flow
            oil_per_flux = pvt[node, B_OIL] * fill * volume_per_flux * (1.0 - fractional_flow)
            if is_taped:
                node_tape[node, TAPED_WATER], node_tape[node, TAPED_OIL] = water, oil
                node_tape[node, NEW_SATURATION] = tables[region, row, SATURATION] + along * width
                node_tape[node, KR_ROW] = row
        else:
            well = node - len(cells)
            volumes[well, WATER_INJECTED] = days * transport.injected_water[well]
            # Eq. 27
            mass[node, WATER] += volumes[well, WATER_INJECTED]
            outflow += transport.produced_flux[well]
            water_per_flux = mass[node, WATER] / outflow if outflow > 0.0 else 0.0
            oil_per_flux = mass[node, OIL] / outflow if outflow > 0.0 else 0.0
            # Eq. 34
            volumes[well, WATER_PRODUCED] = water_per_flux * transport.produced_flux[well]
            volumes[well, OIL_PRODUCED] = oil_per_flux * transport.produced_flux[well]
            if is_taped:
                node_tape[node, TAPED_WATER], node_tape[node, TAPED_OIL] = (
                    water_per_flux,
                    oil_per_flux,
                )
        # Eq. 28
        mass[node, WATER] -= outflow * water_per_flux
        mass[node, OIL] -= outflow * oil_per_flux
        for outlet in range(start[position], start[position + 1]):
            mass[outlet_node[outlet], WATER] += outlet_flux[outlet] * water_per_flux
            mass[outlet_node[outlet], OIL] += outlet_flux[outlet] * oil_per_flux
