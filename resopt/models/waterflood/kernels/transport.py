"""Implicit transport along the fluxes, one node at a time from upstream to downstream."""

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
    PORE_FACTOR,
    SATURATION,
    SQUEEZE,
    WATER,
    WATER_INJECTED,
    WATER_PRODUCED,
    Reservoir,
)

# Columns of Carriage.cells.
VOLUME_OF_WATER, VOLUME_OF_OIL, VISCOSITY_RATIO, PORES, OVERFILL, PER_SQUEEZE = range(6)
# Columns of a transport step's notes, which are kept for the adjoint.
HELD_WATER, HELD_OIL, NEW_SATURATION, KR_ROW = range(4)


class Carriage(NamedTuple):
    """What stays fixed over the transport steps of one pressure step."""

    cells: Array
    produced_flux: Array
    injected_flux: Array
    injected_water: Array


@allocating
def new_carriage(reservoir: Reservoir) -> Carriage:
    cells, wells = len(reservoir.pore_volume), len(reservoir.connection_start) - 1
    return Carriage(np.zeros((cells, 6)), np.zeros(wells), np.zeros(wells), np.zeros(wells))


@kernel
def load_cells(reservoir: Reservoir, old_pvt: Array, pvt: Array, mass: Array, cells: Array) -> None:
    for cell in range(len(cells)):
        cells[cell, VOLUME_OF_WATER] = water = 1.0 / pvt[cell, B_WATER]
        cells[cell, VOLUME_OF_OIL] = oil = 1.0 / pvt[cell, B_OIL]
        cells[cell, VISCOSITY_RATIO] = pvt[cell, FLUIDITY_OIL] / pvt[cell, FLUIDITY_WATER]
        cells[cell, PORES] = pores = reservoir.pore_volume[cell] * pvt[cell, PORE_FACTOR]
        cells[cell, OVERFILL] = mass[cell, WATER] * water + mass[cell, OIL] * oil - pores
        cells[cell, PER_SQUEEZE] = 1.0 / old_pvt[cell, SQUEEZE]


@inlined
def _imbalance(
    tables: Array, region: int, row: int, kept: float, passed: float, water: float, ratio: float
) -> tuple[float, float]:
    """The cell's water balance at a table row, times the total mobility; and that mobility."""
    kr_water = tables[region, row, KR_WATER]
    total = kr_water + ratio * tables[region, row, KR_OIL]
    return (kept * tables[region, row, SATURATION] - water) * total + passed * kr_water, total


@kernel
def carry(
    reservoir: Reservoir,
    routes: Routes,
    carriage: Carriage,
    pvt: Array,
    days: float,
    share_left: float,
    kr_row: Array,
    mass: Array,
    volumes: Array,
    notes: Array,
) -> None:
    """One transport step, after which `share_left` of the pressure step remains.

    A cell's fluid fills its pores and its outflow in proportion, so mass is conserved even where
    the volumes do not quite add up. The next pressure step makes up the difference.
    """
    cells, tables, regions = carriage.cells, reservoir.kr_tables, reservoir.saturation_region
    start, outlet_node, outlet_flux = routes.outlet_start, routes.outlet_node, routes.outlet_flux
    last_row, takes_notes = tables.shape[1] - 2, len(notes) > 0
    for position in range(len(mass)):
        node = routes.order[position]
        outflow = routes.outflow[node]
        if node < len(cells):
            water = mass[node, WATER] * cells[node, VOLUME_OF_WATER]
            oil = mass[node, OIL] * cells[node, VOLUME_OF_OIL]
            room = cells[node, PORES] + share_left * cells[node, OVERFILL]
            per_flux = days * cells[node, PER_SQUEEZE]
            stretch = (water + oil) / (room + per_flux * outflow)
            kept, passed = stretch * room, stretch * per_flux * outflow
            region, row, ratio = regions[node], kr_row[node], cells[node, VISCOSITY_RATIO]
            low, low_total = _imbalance(tables, region, row, kept, passed, water, ratio)
            high, high_total = _imbalance(tables, region, row + 1, kept, passed, water, ratio)
            while low > 0.0 and row > 0:
                row, high, high_total = row - 1, low, low_total
                low, low_total = _imbalance(tables, region, row, kept, passed, water, ratio)
            while high < 0.0 and row < last_row:
                row, low, low_total = row + 1, high, high_total
                high, high_total = _imbalance(tables, region, row + 1, kept, passed, water, ratio)
            kr_row[node] = row
            # Between two rows the balance is a quadratic, so it is solved exactly.
            width = tables[region, row + 1, SATURATION] - tables[region, row, SATURATION]
            curvature = kept * width * (high_total - low_total)
            slope = high - low - curvature
            root = sqrt(max(slope * slope - 4.0 * curvature * low, 0.0))
            along = min(max(-2.0 * low / (slope + root + 1e-300), 0.0), 1.0)
            kr_water = tables[region, row, KR_WATER]
            kr_water += along * (tables[region, row + 1, KR_WATER] - kr_water)
            cut = kr_water / (low_total + along * (high_total - low_total))
            water_share = pvt[node, B_WATER] * stretch * per_flux * cut
            oil_share = pvt[node, B_OIL] * stretch * per_flux * (1.0 - cut)
            if takes_notes:
                notes[node, HELD_WATER], notes[node, HELD_OIL] = water, oil
                notes[node, NEW_SATURATION] = tables[region, row, SATURATION] + along * width
                notes[node, KR_ROW] = row
        else:
            well = node - len(cells)
            volumes[well, WATER_INJECTED] = days * carriage.injected_water[well]
            mass[node, WATER] += volumes[well, WATER_INJECTED]
            outflow += carriage.produced_flux[well]
            water_share = mass[node, WATER] / outflow if outflow > 0.0 else 0.0
            oil_share = mass[node, OIL] / outflow if outflow > 0.0 else 0.0
            volumes[well, WATER_PRODUCED] = water_share * carriage.produced_flux[well]
            volumes[well, OIL_PRODUCED] = oil_share * carriage.produced_flux[well]
            if takes_notes:
                notes[node, HELD_WATER], notes[node, HELD_OIL] = water_share, oil_share
        mass[node, WATER] -= outflow * water_share
        mass[node, OIL] -= outflow * oil_share
        for outlet in range(start[position], start[position + 1]):
            mass[outlet_node[outlet], WATER] += outlet_flux[outlet] * water_share
            mass[outlet_node[outlet], OIL] += outlet_flux[outlet] * oil_share
