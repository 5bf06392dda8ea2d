"""The forward run."""

from typing import NamedTuple

import numpy as np

from resopt.models.compiling import Array, allocating, entry, kernel
from resopt.models.multigrid.hierarchy import Hierarchy
from resopt.models.multigrid.solver import new_system
from resopt.models.waterflood.kernels.pressure import (
    FLUX,
    PressureTerms,
    fill_cell_terms,
    fill_edge_terms,
    fill_well_terms,
    new_pressure_terms,
    solve_pressure,
)
from resopt.models.waterflood.kernels.properties import look_up_pressure
from resopt.models.waterflood.kernels.routing import Routes, find_routes, new_routes
from resopt.models.waterflood.kernels.segregation import segregate
from resopt.models.waterflood.kernels.structures import (
    BHP,
    LIMIT_COUNT,
    OIL_PRODUCED,
    ON_BHP,
    ON_RATE,
    PRESSURE_COLUMNS,
    SHUT,
    WATER_PRODUCED,
    WATER_RATE,
    Outcome,
    Reservoir,
    Tape,
    TimeSteps,
)
from resopt.models.waterflood.kernels.transport import (
    TransportTerms,
    advect,
    load_cells,
    new_transport_terms,
)


class TransportTape(NamedTuple):
    """Holds what the adjoint needs of one pressure step's transport steps.

    A forward run makes it with no nodes, and so records nothing for them.
    """

    nodes: Array
    mass: Array
    exchanged: Array


@allocating
def new_transport_tape(reservoir: Reservoir, steps: int, nodes: int) -> TransportTape:
    faces = len(reservoir.buoyancy)
    return TransportTape(
        np.zeros((steps, nodes, 4)), np.zeros((steps, nodes, 2)), np.zeros((steps, faces))
    )


@allocating
def step_days(time_steps: TimeSteps, step: int) -> Array:
    """Return the lengths of the transport steps in a pressure step."""
    return time_steps.days[time_steps.transport_start[step] : time_steps.transport_start[step + 1]]


@allocating
def share_left(days: Array, index: int) -> float:
    """Return the share of the pressure step that is left after its transport step `index`."""
    return float(days[index + 1 :].sum() / days.sum())


@allocating
def fill_pressure_terms(
    reservoir: Reservoir,
    time_steps: TimeSteps,
    limits: Array,
    step: int,
    pvt: Array,
    mass: Array,
    earlier_saturation: Array,
    first_is_upwind: Array,
    terms: PressureTerms,
) -> None:
    period = time_steps.period[step]
    fill_cell_terms(
        reservoir,
        pvt,
        mass,
        earlier_saturation,
        time_steps.look_ahead[step],
        step_days(time_steps, step).sum(),
        terms,
    )
    direction, factors = time_steps.direction[period], time_steps.connection_factor[period]
    fill_well_terms(reservoir, pvt, direction, factors, limits[period], time_steps.trickle, terms)
    fill_edge_terms(reservoir, first_is_upwind, terms)


@kernel
def load_wells(
    reservoir: Reservoir,
    terms: PressureTerms,
    direction: Array,
    mode: Array,
    flux: Array,
    transport: TransportTerms,
) -> None:
    """Fill each well's flow to or from the surface in `transport` (Eq. 22)."""
    transport.produced_flux[:], transport.injected_flux[:], transport.injected_water[:] = (
        0.0,
        0.0,
        0.0,
    )
    for well in range(len(mode)):
        if mode[well] == ON_RATE or mode[well] == ON_BHP:
            inflow = 0.0
            for index in range(
                reservoir.connection_start[well], reservoir.connection_start[well + 1]
            ):
                inflow += flux[reservoir.connection_edge[index]]
            rates = terms.deliverability[well]
            if direction[well] > 0:
                transport.produced_flux[well] = max(inflow, 0.0)
            elif inflow < 0.0:
                transport.injected_flux[well] = -inflow
                transport.injected_water[well] = -inflow * rates[WATER_RATE] / rates[FLUX]


@allocating
def move_fluids(
    reservoir: Reservoir,
    routes: Routes,
    transport: TransportTerms,
    pvt: Array,
    days: Array,
    kr_row: Array,
    mass: Array,
    volumes: Array,
    transport_tape: TransportTape,
) -> None:
    """Take one pressure step's transport steps, updating `mass` and filling `volumes`."""
    for index in range(len(days)):
        left, slot = share_left(days, index), min(index, len(transport_tape.nodes) - 1)
        advect(
            reservoir,
            routes,
            transport,
            pvt,
            days[index],
            left,
            kr_row,
            mass,
            volumes[index],
            transport_tape.nodes[slot],
        )
        segregate(
            reservoir,
            transport.cells,
            pvt,
            kr_row,
            days[index],
            mass,
            transport_tape.exchanged[slot],
        )
        copy(mass.ravel(), transport_tape.mass[slot].ravel())


@kernel
def copy(source: Array, destination: Array) -> None:
    """Copy a flat array. This runs and compiles much more quickly than assigning to a slice."""
    for index in range(len(destination)):
        destination[index] = source[index]


@entry
def run_forward(
    reservoir: Reservoir,
    hierarchy: Hierarchy,
    time_steps: TimeSteps,
    limits: Array,
    tolerance: float,
    tape: Tape,
) -> Outcome:
    """Run all steps under `limits` [period, well, limit], and fill the tape if it has room."""
    cells, wells, steps = len(reservoir.pore_volume), limits.shape[1], len(time_steps.period)
    outcome = Outcome(
        np.zeros((len(time_steps.days), wells, 3)),
        np.zeros((steps, wells, LIMIT_COUNT)),
        np.full((steps, wells), -1),
    )
    system, terms = new_system(hierarchy), new_pressure_terms(reservoir)
    routes, transport, transport_tape = (
        new_routes(reservoir),
        new_transport_terms(reservoir),
        new_transport_tape(reservoir, 1, 0),
    )
    pressure, old_pressure = reservoir.initial_pressure.copy(), reservoir.initial_pressure.copy()
    mass, mode = reservoir.initial_mass.copy(), np.full(wells, SHUT)
    flux, first_is_upwind = (
        np.zeros(len(reservoir.first)),
        np.ones(len(reservoir.first), np.bool_),
    )
    pvt, old_pvt = np.zeros((cells, PRESSURE_COLUMNS)), np.zeros((cells, PRESSURE_COLUMNS))
    saturation, kr_row = np.zeros(cells), np.zeros(cells, np.int64)
    no_slopes = np.zeros((0, PRESSURE_COLUMNS))
    look_up_pressure(reservoir, pressure, pvt, no_slopes)
    for step in range(steps):
        pvt, old_pvt = old_pvt, pvt
        copy(pressure, old_pressure)
        direction = time_steps.direction[time_steps.period[step]]
        fill_pressure_terms(
            reservoir, time_steps, limits, step, old_pvt, mass, saturation, first_is_upwind, terms
        )
        copy(terms.saturation, saturation)
        solve_pressure(
            reservoir, hierarchy, system, terms, direction, limits[time_steps.period[step]],
            old_pressure, tolerance, pressure, mode, flux,
        )  # fmt: skip
        if len(tape.mode):
            copy(pressure, tape.pressure[step])
            copy(mass.ravel(), tape.mass[step].ravel())
            copy(first_is_upwind, tape.first_is_upwind[step])
            copy(saturation, tape.saturation[step])
            copy(mode, tape.mode[step])
        for edge in range(len(flux)):
            first_is_upwind[edge] = flux[edge] >= 0.0
        look_up_pressure(reservoir, pressure, pvt, no_slopes)
        find_routes(reservoir, flux, routes)
        load_cells(reservoir, old_pvt, pvt, mass, transport.cells)
        load_wells(reservoir, terms, direction, mode, flux, transport)
        volumes = outcome.volumes[time_steps.transport_start[step] :]
        move_fluids(
            reservoir,
            routes,
            transport,
            pvt,
            step_days(time_steps, step),
            kr_row,
            mass,
            volumes,
            transport_tape,
        )
        _report_wells(
            terms, transport, mode, pressure[cells:], outcome.achieved[step], outcome.binding[step]
        )
        _shut_in(reservoir, time_steps, step, outcome.volumes)
    return outcome


@kernel
def _shut_in(reservoir: Reservoir, time_steps: TimeSteps, step: int, volumes: Array) -> None:
    """Shut each producer that ends this step beyond its limits, in all later periods."""
    period, last = time_steps.period[step], time_steps.transport_start[step + 1] - 1
    for well in range(volumes.shape[1]):
        oil, water = volumes[last, well, OIL_PRODUCED], volumes[last, well, WATER_PRODUCED]
        least_rate, water_cut = (
            time_steps.shut_in[period, well, 0],
            time_steps.shut_in[period, well, 1],
        )
        is_dry = least_rate > 0 and oil < least_rate * time_steps.days[last]
        is_wet = water_cut > 0 and water > water_cut * (oil + water)
        if time_steps.direction[period, well] > 0 and (is_dry or is_wet):
            first, end = reservoir.connection_start[well], reservoir.connection_start[well + 1]
            for later in range(period + 1, len(time_steps.direction)):
                time_steps.direction[later, well] = 0.0
                for connection in range(first, end):
                    time_steps.connection_factor[later, connection] = 0.0


@kernel
def _report_wells(
    terms: PressureTerms,
    transport: TransportTerms,
    mode: Array,
    bhp: Array,
    achieved: Array,
    binding: Array,
) -> None:
    """Fill what each well achieved (Eq. 35), and which limit controlled it."""
    for well in range(len(mode)):
        if mode[well] != SHUT:
            rates, flux = (
                terms.deliverability[well],
                transport.produced_flux[well] + transport.injected_flux[well],
            )
            for limit in range(BHP):
                achieved[well, limit] = flux * rates[limit] / rates[FLUX]
            achieved[well, BHP] = bhp[well]
        if mode[well] == ON_RATE or mode[well] == ON_BHP:
            binding[well] = terms.tightest_limit[well] if mode[well] == ON_RATE else BHP
