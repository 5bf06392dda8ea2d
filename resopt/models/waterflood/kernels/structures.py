"""The arrays that the kernels work on."""

from typing import NamedTuple

from resopt.models.compiling import Array

# Columns of the pressure tables. B_ is surface volume per reservoir volume, FLUIDITY_ is one over
# viscosity, and C_ is compressibility. The deck gives the first five (Eq. 1).
B_WATER, B_OIL, FLUIDITY_WATER, FLUIDITY_OIL, PORE_MULTIPLIER = range(5)
RELATIVE_DENSITY, C_WATER, C_OIL, C_ROCK = range(5, 9)
PRESSURE_COLUMNS = 9
SATURATION, KR_WATER, KR_OIL = range(3)
# A well's limits, and what it achieved.
OIL_RATE, WATER_RATE, LIQUID_RATE, RESERVOIR_RATE, BHP = range(5)
LIMIT_COUNT = 5
# A well's modes.
ON_RATE, ON_BHP, STALLED, SHUT = range(4)
OIL_PRODUCED, WATER_PRODUCED, WATER_INJECTED = range(3)
WATER, OIL = range(2)


class Reservoir(NamedTuple):
    pore_volume: Array
    pvt_region: Array
    saturation_region: Array
    pressure_tables: Array
    """[region, evenly spaced pressure, column]"""
    lowest_pressure: float
    pressure_spacing: float
    surface_density: Array
    """[cell, phase]"""
    kr_tables: Array
    """[region, row, column], from a water saturation of 0 to 1"""
    immobile: Array
    """[region, phase]: the saturation below which the phase does not flow"""
    first: Array
    second: Array
    """Each edge's nodes. Edges are sorted, and first < second."""
    transmissibility: Array
    head_per_density: Array
    connection_edge: Array
    connection_start: Array
    """Well w has the connections from connection_start[w] up to connection_start[w + 1]."""
    neighbour_start: Array
    neighbour_edge: Array
    upper_cell: Array
    lower_cell: Array
    buoyancy: Array
    """These three list the faces across which water sinks through oil, from the top down."""
    initial_pressure: Array
    initial_mass: Array
    """[node, phase], as surface volume"""


class TimeSteps(NamedTuple):
    """The schedule is cut into pressure steps, which each hold one or more transport steps."""

    days: Array
    """[transport step]: its length"""
    transport_start: Array
    look_ahead: Array
    """[pressure step]: how far to extend the last step's change in saturation"""
    period: Array
    """[pressure step]: its index into the arrays below and into the limits"""
    direction: Array
    """[period, well]: 1 produces, -1 injects, 0 is shut"""
    connection_factor: Array
    """[period, connection]"""
    trickle: float
    """It is added to every rate limit, so a closed well's flow has a direction and a gradient."""
    shut_in: Array
    """[period, well, 2]: the least oil rate and the highest water cut, or zeros for no limit"""


class Tape(NamedTuple):
    """Holds what the adjoint needs of each pressure step; it works out the rest again."""

    pressure: Array
    mass: Array
    saturation: Array
    first_is_upwind: Array
    mode: Array


class Outcome(NamedTuple):
    volumes: Array
    """[transport step, well, stream]"""
    achieved: Array
    """[pressure step, well, limit]: the value of each quantity that a limit could cap"""
    binding: Array
    """[pressure step, well]: the limit that controlled the well, or -1"""
