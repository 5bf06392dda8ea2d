"""Transport in reverse. `d_x` is the derivative of the objective with respect to x."""

from resopt.models.compiling import Array, kernel
from resopt.models.waterflood.kernels.properties import relative_permeabilities
from resopt.models.waterflood.kernels.routing import Routes
from resopt.models.waterflood.kernels.structures import (
    B_OIL,
    B_WATER,
    FLUIDITY_OIL,
    FLUIDITY_WATER,
    OIL,
    OIL_PRODUCED,
    PORE_FACTOR,
    SQUEEZE,
    WATER,
    WATER_INJECTED,
    WATER_PRODUCED,
    Reservoir,
)
from resopt.models.waterflood.kernels.transport import (
    HELD_OIL,
    HELD_WATER,
    KR_ROW,
    NEW_SATURATION,
    OVERFILL,
    PER_SQUEEZE,
    PORES,
    VISCOSITY_RATIO,
    VOLUME_OF_OIL,
    VOLUME_OF_WATER,
    Carriage,
)


@kernel
def reverse_carry(
    reservoir: Reservoir,
    routes: Routes,
    carriage: Carriage,
    pvt: Array,
    days: float,
    share_left: float,
    notes: Array,
    d_volumes: Array,
    d_mass: Array,
    d_carriage: Carriage,
    d_outlet_flux: Array,
) -> None:
    cells, d_cells, tables = carriage.cells, d_carriage.cells, reservoir.kr_tables
    start, outlet_node, outlet_flux = routes.outlet_start, routes.outlet_node, routes.outlet_flux
    for position in range(len(d_mass) - 1, -1, -1):
        node = routes.order[position]
        outflow, d_own_water, d_own_oil = (
            routes.outflow[node],
            d_mass[node, WATER],
            d_mass[node, OIL],
        )
        d_water_share = d_oil_share = 0.0
        for outlet in range(start[position], start[position + 1]):
            d_water_share += outlet_flux[outlet] * (
                d_mass[outlet_node[outlet], WATER] - d_own_water
            )
            d_oil_share += outlet_flux[outlet] * (d_mass[outlet_node[outlet], OIL] - d_own_oil)
        if node < len(cells):
            water, oil, saturation = (
                notes[node, HELD_WATER],
                notes[node, HELD_OIL],
                notes[node, NEW_SATURATION],
            )
            b_water, b_oil, ratio = (
                pvt[node, B_WATER],
                pvt[node, B_OIL],
                cells[node, VISCOSITY_RATIO],
            )
            room = cells[node, PORES] + share_left * cells[node, OVERFILL]
            per_flux = days * cells[node, PER_SQUEEZE]
            leaving = per_flux * outflow
            per_span, per_fluid = 1.0 / (room + leaving), 1.0 / (water + oil)
            stretch, shrink = (water + oil) * per_span, (room + leaving) * per_fluid
            kr_water, kr_oil, water_slope, oil_slope = relative_permeabilities(
                tables, reservoir.saturation_region[node], int(notes[node, KR_ROW]), saturation
            )
            per_total = 1.0 / (kr_water + ratio * kr_oil)
            cut = kr_water * per_total
            cut_slope = ratio * (water_slope * kr_oil - kr_water * oil_slope) * per_total**2
            water_share = b_water * stretch * per_flux * cut
            oil_share = b_oil * stretch * per_flux * (1.0 - cut)

            d_scale = b_water * cut * d_water_share + b_oil * (1.0 - cut) * d_oil_share
            d_cut = per_flux * stretch * (b_water * d_water_share - b_oil * d_oil_share)
            # The balance is: room * saturation + leaving * cut = water / stretch.
            d_balance = d_cut * cut_slope / (room + leaving * cut_slope)
            d_stretch = per_flux * d_scale - d_balance * water * shrink**2
            d_span = -d_stretch * stretch * per_span
            d_room, d_leaving = d_span - d_balance * saturation, d_span - d_balance * cut
            d_oil = d_stretch * per_span
            d_water = d_oil + d_balance * shrink
            d_outflow = per_flux * d_leaving

            d_mass[node, WATER] += d_water * cells[node, VOLUME_OF_WATER]
            d_mass[node, OIL] += d_oil * cells[node, VOLUME_OF_OIL]
            d_cells[node, VOLUME_OF_WATER] += (
                d_water * water - d_water_share * water_share
            ) * b_water
            d_cells[node, VOLUME_OF_OIL] += (d_oil * oil - d_oil_share * oil_share) * b_oil
            d_cells[node, VISCOSITY_RATIO] -= (
                cut * kr_oil * per_total * (d_cut - d_balance * leaving)
            )
            d_cells[node, PORES] += d_room
            d_cells[node, OVERFILL] += share_left * d_room
            d_cells[node, PER_SQUEEZE] += days * (stretch * d_scale + outflow * d_leaving)
        else:
            well, d_outflow = node - len(cells), 0.0
            water_share, oil_share = notes[node, HELD_WATER], notes[node, HELD_OIL]
            produced = carriage.produced_flux[well]
            d_water = d_volumes[well, WATER_PRODUCED] - d_own_water
            d_oil = d_volumes[well, OIL_PRODUCED] - d_own_oil
            if outflow + produced > 0.0:
                d_held_water = (d_water_share + produced * d_water) / (outflow + produced)
                d_held_oil = (d_oil_share + produced * d_oil) / (outflow + produced)
                d_mass[node, WATER] += d_held_water
                d_mass[node, OIL] += d_held_oil
                d_outflow = -d_held_water * water_share - d_held_oil * oil_share
            d_carriage.produced_flux[well] += d_water * water_share + d_oil * oil_share + d_outflow
            d_injected = d_mass[node, WATER] + d_volumes[well, WATER_INJECTED]
            d_carriage.injected_water[well] += days * d_injected
        for outlet in range(start[position], start[position + 1]):
            d_outlet_flux[outlet] += (
                d_outflow
                + water_share * (d_mass[outlet_node[outlet], WATER] - d_own_water)
                + oil_share * (d_mass[outlet_node[outlet], OIL] - d_own_oil)
            )


@kernel
def reverse_load_cells(
    reservoir: Reservoir,
    cells: Array,
    old_slopes: Array,
    pvt: Array,
    slopes: Array,
    mass: Array,
    d_cells: Array,
    d_mass: Array,
    d_old_pressure: Array,
    d_pressure: Array,
) -> None:
    """Also starts `d_old_pressure` afresh."""
    for cell in range(len(cells)):
        water, oil, d_overfill = (
            cells[cell, VOLUME_OF_WATER],
            cells[cell, VOLUME_OF_OIL],
            d_cells[cell, OVERFILL],
        )
        d_mass[cell, WATER] += d_overfill * water
        d_mass[cell, OIL] += d_overfill * oil
        d_water = d_cells[cell, VOLUME_OF_WATER] + d_overfill * mass[cell, WATER]
        d_oil = d_cells[cell, VOLUME_OF_OIL] + d_overfill * mass[cell, OIL]
        ratio_slope = (
            slopes[cell, FLUIDITY_OIL] - cells[cell, VISCOSITY_RATIO] * slopes[cell, FLUIDITY_WATER]
        )
        d_pressure[cell] += (
            d_cells[cell, VISCOSITY_RATIO] * ratio_slope / pvt[cell, FLUIDITY_WATER]
            + (d_cells[cell, PORES] - d_overfill)
            * reservoir.pore_volume[cell]
            * slopes[cell, PORE_FACTOR]
            - d_water * water**2 * slopes[cell, B_WATER]
            - d_oil * oil**2 * slopes[cell, B_OIL]
        )
        d_squeeze = -d_cells[cell, PER_SQUEEZE] * cells[cell, PER_SQUEEZE] ** 2
        d_old_pressure[cell] = d_squeeze * old_slopes[cell, SQUEEZE]
