"""The forward run."""

from typing import NamedTuple

import numpy as np

from resopt.models.compiling import Array, allocating, entry, kernel
from resopt.models.waterflood.kernels.hierarchy import Hierarchy
from resopt.models.waterflood.kernels.linear_solver import new_system
from resopt.models.waterflood.kernels.pressure import (
    FLUX,
    Coefficients,
    describe_cells,
    describe_edges,
    describe_wells,
    new_coefficients,
    solve_pressure,
)
from resopt.models.waterflood.kernels.properties import look_up_pressure
from resopt.models.waterflood.kernels.routing import Routes, find_routes, new_routes
from resopt.models.waterflood.kernels.segregation import segregate
from resopt.models.waterflood.kernels.structures import (
    BHP,
    LIMIT_COUNT,
    ON_BHP,
    ON_RATE,
    PRESSURE_COLUMNS,
    SHUT,
    WATER_RATE,
    Outcome,
    Plan,
    Reservoir,
    Tape,
)
from resopt.models.waterflood.kernels.transport import Carriage, carry, load_cells, new_carriage


class Notes(NamedTuple):
    """The inner workings of one pressure step's transport steps. Empty unless reversing."""

    nodes: Array
    mass: Array
    exchanged: Array


@allocating
def new_notes(reservoir: Reservoir, steps: int, nodes: int) -> Notes:
    faces = len(reservoir.sinking_drive)
    return Notes(np.zeros((steps, nodes, 4)), np.zeros((steps, nodes, 2)), np.zeros((steps, faces)))


@allocating
def step_days(plan: Plan, step: int) -> Array:
    return plan.days[plan.transport_start[step] : plan.transport_start[step + 1]]


@allocating
def share_left(days: Array, index: int) -> float:
    return float(days[index + 1 :].sum() / days.sum())


@allocating
def describe(
    reservoir: Reservoir,
    plan: Plan,
    limits: Array,
    step: int,
    pvt: Array,
    mass: Array,
    earlier_saturation: Array,
    first_is_upstream: Array,
    terms: Coefficients,
) -> None:
    period = plan.period[step]
    describe_cells(
        reservoir,
        pvt,
        mass,
        earlier_saturation,
        plan.look_ahead[step],
        step_days(plan, step).sum(),
        terms,
    )
    direction, factors = plan.direction[period], plan.connection_factor[period]
    describe_wells(reservoir, pvt, direction, factors, limits[period], plan.trickle, terms)
    describe_edges(reservoir, first_is_upstream, terms)


@kernel
def load_wells(
    reservoir: Reservoir,
    terms: Coefficients,
    direction: Array,
    mode: Array,
    flux: Array,
    carriage: Carriage,
) -> None:
    carriage.produced_flux[:], carriage.injected_flux[:], carriage.injected_water[:] = 0.0, 0.0, 0.0
    for well in range(len(mode)):
        if mode[well] == ON_RATE or mode[well] == ON_BHP:
            inflow = 0.0
            for index in range(
                reservoir.connection_start[well], reservoir.connection_start[well + 1]
            ):
                inflow += flux[reservoir.connection_edge[index]]
            rates = terms.deliverability[well]
            if direction[well] > 0:
                carriage.produced_flux[well] = max(inflow, 0.0)
            elif inflow < 0.0:
                carriage.injected_flux[well] = -inflow
                carriage.injected_water[well] = -inflow * rates[WATER_RATE] / rates[FLUX]


@allocating
def move_fluids(
    reservoir: Reservoir,
    routes: Routes,
    carriage: Carriage,
    pvt: Array,
    days: Array,
    kr_row: Array,
    mass: Array,
    volumes: Array,
    notes: Notes,
) -> None:
    for index in range(len(days)):
        left, slot = share_left(days, index), min(index, len(notes.nodes) - 1)
        carry(
            reservoir,
            routes,
            carriage,
            pvt,
            days[index],
            left,
            kr_row,
            mass,
            volumes[index],
            notes.nodes[slot],
        )
        segregate(reservoir, carriage.cells, pvt, kr_row, days[index], mass, notes.exchanged[slot])
        copy(mass.ravel(), notes.mass[slot].ravel())


@kernel
def copy(source: Array, destination: Array) -> None:
    """Much quicker, to run and to compile, than assigning to a slice."""
    for index in range(len(destination)):
        destination[index] = source[index]


@entry
def run_forward(
    reservoir: Reservoir,
    hierarchy: Hierarchy,
    plan: Plan,
    limits: Array,
    tolerance: float,
    tape: Tape,
) -> Outcome:
    """`limits` is [period, well, limit]. The tape is filled if it has room."""
    cells, wells, steps = len(reservoir.pore_volume), limits.shape[1], len(plan.period)
    outcome = Outcome(
        np.zeros((len(plan.days), wells, 3)),
        np.zeros((steps, wells, LIMIT_COUNT)),
        np.full((steps, wells), -1),
    )
    system, terms = new_system(hierarchy), new_coefficients(reservoir)
    routes, carriage, notes = (
        new_routes(reservoir),
        new_carriage(reservoir),
        new_notes(reservoir, 1, 0),
    )
    pressure, old_pressure = reservoir.initial_pressure.copy(), reservoir.initial_pressure.copy()
    mass, mode = reservoir.initial_mass.copy(), np.full(wells, SHUT)
    flux, first_is_upstream = (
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
        direction = plan.direction[plan.period[step]]
        describe(reservoir, plan, limits, step, old_pvt, mass, saturation, first_is_upstream, terms)
        copy(terms.saturation, saturation)
        solve_pressure(
            reservoir, hierarchy, system, terms, direction, limits[plan.period[step]], old_pressure,
            tolerance, pressure, mode, flux,
        )  # fmt: skip
        if len(tape.mode):
            copy(pressure, tape.pressure[step])
            copy(mass.ravel(), tape.mass[step].ravel())
            copy(first_is_upstream, tape.first_is_upstream[step])
            copy(saturation, tape.saturation[step])
            copy(mode, tape.mode[step])
        for edge in range(len(flux)):
            first_is_upstream[edge] = flux[edge] >= 0.0
        look_up_pressure(reservoir, pressure, pvt, no_slopes)
        find_routes(reservoir, flux, routes)
        load_cells(reservoir, old_pvt, pvt, mass, carriage.cells)
        load_wells(reservoir, terms, direction, mode, flux, carriage)
        volumes = outcome.volumes[plan.transport_start[step] :]
        move_fluids(
            reservoir,
            routes,
            carriage,
            pvt,
            step_days(plan, step),
            kr_row,
            mass,
            volumes,
            notes,
        )
        _note_wells(
            terms, carriage, mode, pressure[cells:], outcome.achieved[step], outcome.binding[step]
        )
    return outcome


@kernel
def _note_wells(
    terms: Coefficients,
    carriage: Carriage,
    mode: Array,
    bhp: Array,
    achieved: Array,
    binding: Array,
) -> None:
    for well in range(len(mode)):
        if mode[well] != SHUT:
            rates, flux = (
                terms.deliverability[well],
                carriage.produced_flux[well] + carriage.injected_flux[well],
            )
            for limit in range(BHP):
                achieved[well, limit] = flux * rates[limit] / rates[FLUX]
            achieved[well, BHP] = bhp[well]
        if mode[well] == ON_RATE or mode[well] == ON_BHP:
            binding[well] = terms.tightest[well] if mode[well] == ON_RATE else BHP
