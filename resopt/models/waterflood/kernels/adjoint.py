"""The run in reverse. `d_x` is the derivative of the objective with respect to x."""

import numpy as np

from resopt.models.compiling import Array, entry, kernel
from resopt.models.multigrid.hierarchy import Hierarchy
from resopt.models.multigrid.solver import new_system, solve
from resopt.models.waterflood.kernels.pressure import (
    FLUX,
    PressureTerms,
    fill_matrix,
    find_fluxes,
    new_pressure_terms,
)
from resopt.models.waterflood.kernels.pressure_adjoint import (
    TermDerivatives,
    new_term_derivatives,
    reverse_cells,
    reverse_edges,
    reverse_wells,
)
from resopt.models.waterflood.kernels.properties import look_up_pressure
from resopt.models.waterflood.kernels.routing import Routes, find_routes, new_routes
from resopt.models.waterflood.kernels.segregation import reverse_segregate
from resopt.models.waterflood.kernels.stepping import (
    copy,
    fill_pressure_terms,
    load_wells,
    move_fluids,
    new_transport_tape,
    share_left,
    step_days,
)
from resopt.models.waterflood.kernels.structures import (
    ON_BHP,
    PRESSURE_COLUMNS,
    SHUT,
    WATER_RATE,
    Reservoir,
    Tape,
    TimeSteps,
)
from resopt.models.waterflood.kernels.transport import (
    TransportTerms,
    load_cells,
    new_transport_terms,
)
from resopt.models.waterflood.kernels.transport_adjoint import reverse_advect, reverse_load_cells


@entry
def run_backward(
    reservoir: Reservoir,
    hierarchy: Hierarchy,
    time_steps: TimeSteps,
    limits: Array,
    tolerance: float,
    tape: Tape,
    d_volumes: Array,
    d_cell_pressures: Array,
) -> tuple[Array, Array]:
    """Return the derivatives with respect to `limits` and to the connections' factors.

    `d_cell_pressures` may have no rows.
    """
    cells, nodes = len(reservoir.pore_volume), len(reservoir.initial_pressure)
    longest = np.max(time_steps.transport_start[1:] - time_steps.transport_start[:-1])
    system, terms, routes = (
        new_system(hierarchy),
        new_pressure_terms(reservoir),
        new_routes(reservoir),
    )
    transport, transport_tape = (
        new_transport_terms(reservoir),
        new_transport_tape(reservoir, longest, nodes),
    )
    flux, mass, volumes = (
        np.zeros(len(reservoir.first)),
        np.zeros((nodes, 2)),
        np.zeros_like(d_volumes),
    )
    pvt, old_pvt = np.zeros((cells, PRESSURE_COLUMNS)), np.zeros((cells, PRESSURE_COLUMNS))
    slopes, old_slopes, kr_row = np.zeros_like(pvt), np.zeros_like(pvt), terms.kr_row.copy()
    d, d_limits, d_mass = new_term_derivatives(terms), np.zeros_like(limits), np.zeros((nodes, 2))
    d_pressure, d_old_pressure, multiplier = np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    d_outlet_flux = np.zeros_like(routes.outlet_flux)
    d_factors = np.zeros_like(time_steps.connection_factor)
    look_up_pressure(reservoir, tape.pressure[-1], old_pvt, old_slopes)
    for step in range(len(time_steps.period) - 1, -1, -1):
        period, days, mode = time_steps.period[step], step_days(time_steps, step), tape.mode[step]
        direction, pressure, upwind = (
            time_steps.direction[period],
            tape.pressure[step],
            tape.first_is_upwind[step],
        )
        old_pressure = tape.pressure[step - 1] if step else reservoir.initial_pressure
        pvt, old_pvt, slopes, old_slopes = old_pvt, pvt, old_slopes, slopes
        d_pressure, d_old_pressure = d_old_pressure, d_pressure
        if len(d_cell_pressures):
            for cell in range(cells):
                d_pressure[cell] += d_cell_pressures[step, cell]

        # The tape holds only the step's state, so its terms are worked out again.
        look_up_pressure(reservoir, old_pressure, old_pvt, old_slopes)
        copy(tape.mass[step].ravel(), mass.ravel())
        earlier_saturation = tape.saturation[max(step - 1, 0)]
        fill_pressure_terms(
            reservoir, time_steps, limits, step, old_pvt, mass, earlier_saturation, upwind, terms
        )
        find_fluxes(reservoir, terms, pressure, flux)
        find_routes(reservoir, flux, routes)
        load_cells(reservoir, old_pvt, pvt, mass, transport.cells)
        load_wells(reservoir, terms, direction, mode, flux, transport)
        move_fluids(reservoir, routes, transport, pvt, days, kr_row, mass, volumes, transport_tape)

        d_transport = new_transport_terms(reservoir)
        d_outlet_flux[:] = 0.0
        for index in range(len(days) - 1, -1, -1):
            reverse_segregate(
                reservoir, transport.cells, pvt, slopes, kr_row, days[index],
                transport_tape.mass[index], transport_tape.exchanged[index], d_mass,
                d_transport.cells, d_pressure,
            )  # fmt: skip
            reverse_advect(
                reservoir, routes, transport, pvt, days[index], share_left(days, index),
                transport_tape.nodes[index], d_volumes[time_steps.transport_start[step] + index],
                d_mass, d_transport, d_outlet_flux,
            )  # fmt: skip
        reverse_load_cells(
            reservoir, transport.cells, old_slopes, pvt, slopes, tape.mass[step], d_transport.cells,
            d_mass, d_old_pressure, d_pressure,
        )  # fmt: skip
        _reverse_routes(routes, flux, d_outlet_flux, d.flux)
        _reverse_load_wells(reservoir, terms, transport, d_transport, d)

        _fill_right_side(reservoir, terms, d.flux, d_pressure, system.right)
        fill_matrix(reservoir, terms, mode, system)
        multiplier[:] = 0.0
        solve(hierarchy, system, multiplier, tolerance, 0.0)
        for well in range(len(mode)):
            if mode[well] == ON_BHP or mode[well] == SHUT:
                multiplier[cells + well] = 0.0
        reverse_edges(reservoir, terms, upwind, pressure, multiplier, d)
        reverse_wells(
            reservoir, terms, old_pvt, old_slopes, direction, time_steps.connection_factor[period],
            limits[period], mode, pressure, multiplier, d, d_limits[period], d_factors[period],
            d_old_pressure,
        )  # fmt: skip
        reverse_cells(
            reservoir, terms, old_pvt, old_slopes, tape.mass[step], time_steps.look_ahead[step],
            days.sum(), old_pressure, pressure, multiplier, d, d_mass, d_old_pressure,
        )  # fmt: skip
    return d_limits, d_factors


@kernel
def _reverse_routes(routes: Routes, flux: Array, d_outlet_flux: Array, d_flux: Array) -> None:
    """Fill `d_flux` from the derivatives with respect to the outlets' unsigned fluxes."""
    d_flux[:] = 0.0
    for outlet in range(routes.outlet_start[-1]):
        edge = routes.outlet_edge[outlet]
        d_flux[edge] = d_outlet_flux[outlet] if flux[edge] > 0.0 else -d_outlet_flux[outlet]


@kernel
def _reverse_load_wells(
    reservoir: Reservoir,
    terms: PressureTerms,
    transport: TransportTerms,
    d_transport: TransportTerms,
    d: TermDerivatives,
) -> None:
    """Add to `d.flux`, and start `d.deliverability` afresh (Eq. 44)."""
    d.deliverability[:] = 0.0
    for well in range(len(d.bhp)):
        d_inflow = d_transport.produced_flux[well] if transport.produced_flux[well] > 0.0 else 0.0
        if transport.injected_flux[well] > 0.0:
            d_logarithm = d_transport.injected_water[well] * transport.injected_water[well]
            d_inflow = -d_logarithm / transport.injected_flux[well]
            d.deliverability[well, WATER_RATE] = (
                d_logarithm / terms.deliverability[well, WATER_RATE]
            )
            d.deliverability[well, FLUX] = -d_logarithm / terms.deliverability[well, FLUX]
        for index in range(reservoir.connection_start[well], reservoir.connection_start[well + 1]):
            d.flux[reservoir.connection_edge[index]] += d_inflow


@kernel
def _fill_right_side(
    reservoir: Reservoir, terms: PressureTerms, d_flux: Array, d_pressure: Array, right: Array
) -> None:
    """Fill `right` with the right side of Eq. 45."""
    copy(d_pressure, right[: len(d_pressure)])
    for edge in range(len(d_flux)):
        right[reservoir.first[edge]] += terms.conductance[edge] * d_flux[edge]
        right[reservoir.second[edge]] -= terms.conductance[edge] * d_flux[edge]
