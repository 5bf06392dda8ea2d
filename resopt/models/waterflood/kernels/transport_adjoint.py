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
    PORE_MULTIPLIER,
    RELATIVE_DENSITY,
    WATER,
    WATER_INJECTED,
    WATER_PRODUCED,
    Reservoir,
)
from resopt.models.waterflood.kernels.transport import (
    EXCESS_VOLUME,
    FVF_OIL,
    FVF_WATER,
    KR_ROW,
    NEW_SATURATION,
    PER_RELATIVE_DENSITY,
    PORE_VOLUME,
    TAPED_OIL,
    TAPED_WATER,
    VISCOSITY_RATIO,
    TransportTerms,
)


@kernel
def reverse_advect(
    reservoir: Reservoir,
    routes: Routes,
    transport: TransportTerms,
    pvt: Array,
    days: float,
    share_left: float,
    node_tape: Array,
    d_volumes: Array,
    d_mass: Array,
    d_transport: TransportTerms,
    d_outlet_flux: Array,
) -> None:
    """Take `d_mass` back over one transport step, adding to `d_transport` and `d_outlet_flux`."""
    cells, d_cells, tables = transport.cells, d_transport.cells, reservoir.kr_tables
    start, outlet_node, outlet_flux = routes.outlet_start, routes.outlet_node, routes.outlet_flux
    for position in range(len(d_mass) - 1, -1, -1):
        node = routes.order[position]
        outflow, d_node_water, d_node_oil = (
            routes.outflow[node],
            d_mass[node, WATER],
            d_mass[node, OIL],
        )
        # Eq. 40, whose second line closes this loop.
        d_water_per_flux = d_oil_per_flux = 0.0
        for outlet in range(start[position], start[position + 1]):
            d_water_per_flux += outlet_flux[outlet] * (
                d_mass[outlet_node[outlet], WATER] - d_node_water
            )
            d_oil_per_flux += outlet_flux[outlet] * (d_mass[outlet_node[outlet], OIL] - d_node_oil)
        if node < len(cells):
            water, oil, saturation = (
                node_tape[node, TAPED_WATER],
                node_tape[node, TAPED_OIL],
                node_tape[node, NEW_SATURATION],
            )
            b_water, b_oil, viscosity_ratio = (
                pvt[node, B_WATER],
                pvt[node, B_OIL],
                cells[node, VISCOSITY_RATIO],
            )
            capacity = cells[node, PORE_VOLUME] + share_left * cells[node, EXCESS_VOLUME]
            volume_per_flux = days * cells[node, PER_RELATIVE_DENSITY]
            outflow_volume = volume_per_flux * outflow
            per_total_volume, per_fluid = 1.0 / (capacity + outflow_volume), 1.0 / (water + oil)
            fill, per_fill = (
                (water + oil) * per_total_volume,
                (capacity + outflow_volume) * per_fluid,
            )
            kr_water, kr_oil, water_slope, oil_slope = relative_permeabilities(
                tables, reservoir.saturation_region[node], int(node_tape[node, KR_ROW]), saturation
            )
            per_total_kr = 1.0 / (kr_water + viscosity_ratio * kr_oil)
            fractional_flow = kr_water * per_total_kr
            fractional_flow_slope = (
                viscosity_ratio * (water_slope * kr_oil - kr_water * oil_slope) * per_total_kr**2
            )
            water_per_flux = b_water * fill * volume_per_flux * fractional_flow
            oil_per_flux = b_oil * fill * volume_per_flux * (1.0 - fractional_flow)

            # Eq. 41
            d_scale = (
                b_water * fractional_flow * d_water_per_flux
                + b_oil * (1.0 - fractional_flow) * d_oil_per_flux
            )
            d_fractional_flow = (
                volume_per_flux * fill * (b_water * d_water_per_flux - b_oil * d_oil_per_flux)
            )
            # The balance is: capacity * saturation + outflow_volume * fractional_flow
            # = water / fill (Eq. 24).
            d_balance = (
                d_fractional_flow
                * fractional_flow_slope
                / (capacity + outflow_volume * fractional_flow_slope)
            )
            d_fill = volume_per_flux * d_scale - d_balance * water * per_fill**2
            d_total_volume = -d_fill * fill * per_total_volume
            d_capacity, d_outflow_volume = (
                d_total_volume - d_balance * saturation,
                d_total_volume - d_balance * fractional_flow,
            )
            d_oil = d_fill * per_total_volume
            d_water = d_oil + d_balance * per_fill
            d_outflow = volume_per_flux * d_outflow_volume

            d_mass[node, WATER] += d_water * cells[node, FVF_WATER]
            d_mass[node, OIL] += d_oil * cells[node, FVF_OIL]
            d_cells[node, FVF_WATER] += (
                d_water * water - d_water_per_flux * water_per_flux
            ) * b_water
            d_cells[node, FVF_OIL] += (d_oil * oil - d_oil_per_flux * oil_per_flux) * b_oil
            d_cells[node, VISCOSITY_RATIO] -= (
                fractional_flow
                * kr_oil
                * per_total_kr
                * (d_fractional_flow - d_balance * outflow_volume)
            )
            d_cells[node, PORE_VOLUME] += d_capacity
            d_cells[node, EXCESS_VOLUME] += share_left * d_capacity
            d_cells[node, PER_RELATIVE_DENSITY] += days * (
                fill * d_scale + outflow * d_outflow_volume
            )
        else:
            well, d_outflow = node - len(cells), 0.0
            water_per_flux, oil_per_flux = node_tape[node, TAPED_WATER], node_tape[node, TAPED_OIL]
            produced = transport.produced_flux[well]
            # Eq. 42
            d_water = d_volumes[well, WATER_PRODUCED] - d_node_water
            d_oil = d_volumes[well, OIL_PRODUCED] - d_node_oil
            if outflow + produced > 0.0:
                d_held_water = (d_water_per_flux + produced * d_water) / (outflow + produced)
                d_held_oil = (d_oil_per_flux + produced * d_oil) / (outflow + produced)
                d_mass[node, WATER] += d_held_water
                d_mass[node, OIL] += d_held_oil
                d_outflow = -d_held_water * water_per_flux - d_held_oil * oil_per_flux
            d_transport.produced_flux[well] += (
                d_water * water_per_flux + d_oil * oil_per_flux + d_outflow
            )
            d_injected = d_mass[node, WATER] + d_volumes[well, WATER_INJECTED]
            d_transport.injected_water[well] += days * d_injected
        for outlet in range(start[position], start[position + 1]):
            d_outlet_flux[outlet] += (
                d_outflow
                + water_per_flux * (d_mass[outlet_node[outlet], WATER] - d_node_water)
                + oil_per_flux * (d_mass[outlet_node[outlet], OIL] - d_node_oil)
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
    """Add to `d_mass` and `d_pressure` (Eq. 43), and start `d_old_pressure` afresh."""
    for cell in range(len(cells)):
        water, oil, d_excess_volume = (
            cells[cell, FVF_WATER],
            cells[cell, FVF_OIL],
            d_cells[cell, EXCESS_VOLUME],
        )
        d_mass[cell, WATER] += d_excess_volume * water
        d_mass[cell, OIL] += d_excess_volume * oil
        d_water = d_cells[cell, FVF_WATER] + d_excess_volume * mass[cell, WATER]
        d_oil = d_cells[cell, FVF_OIL] + d_excess_volume * mass[cell, OIL]
        ratio_slope = (
            slopes[cell, FLUIDITY_OIL] - cells[cell, VISCOSITY_RATIO] * slopes[cell, FLUIDITY_WATER]
        )
        d_pressure[cell] += (
            d_cells[cell, VISCOSITY_RATIO] * ratio_slope / pvt[cell, FLUIDITY_WATER]
            + (d_cells[cell, PORE_VOLUME] - d_excess_volume)
            * reservoir.pore_volume[cell]
            * slopes[cell, PORE_MULTIPLIER]
            - d_water * water**2 * slopes[cell, B_WATER]
            - d_oil * oil**2 * slopes[cell, B_OIL]
        )
        d_relative_density = (
            -d_cells[cell, PER_RELATIVE_DENSITY] * cells[cell, PER_RELATIVE_DENSITY] ** 2
        )
        d_old_pressure[cell] = d_relative_density * old_slopes[cell, RELATIVE_DENSITY]
