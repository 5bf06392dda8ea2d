"""What is to be screened. It travels to the worker, and loads no compiled code."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from resopt.decisions.development.developments import Developments, Opportunities
from resopt.deck.model import Deck
from resopt.deck.wells.designs import WellDesign, diameter_of
from resopt.deck.wells.states import Period
from resopt.domain.controls import RATES
from resopt.domain.development import Development
from resopt.domain.interventions import Cell, Intervention
from resopt.domain.units import BAR_IN_PASCAL, Units

MOST_BLOCKS = 8
"""A new well's completion begins and ends at the edges of so many blocks of layers."""
WORKOVER_GAINS = "screened workovers"

Layers = tuple[int, int]
"""The first and the last, from 1."""


@dataclass(frozen=True)
class Limits:
    start_day: float
    is_open: bool
    rates: tuple[float, ...]
    """For each of RATES, in deck units."""
    bhp: float
    """In bar."""


@dataclass(frozen=True)
class Probe:
    """A vertical well that is tried in every column."""

    well: str
    """The simulated well that it is run like."""
    limits: tuple[Limits, ...]
    diameter: float
    """In metres."""
    completions: tuple[Layers, ...]
    is_moved: bool = False
    """It takes that well's place, and does not come beside it."""


@dataclass(frozen=True)
class ScreeningSetting:
    start_day: float
    probes: tuple[Probe, ...]
    aquifer_cells: tuple[Cell, ...]
    workovers: tuple[Intervention, ...] = ()
    well_limits: tuple[tuple[str, tuple[Limits, ...]], ...] = ()
    diameters: tuple[float, ...] = ()
    """Of each workover's well, in metres."""
    injector: Probe | None = None
    """What a converted producer becomes."""


def gains_key(well: str) -> str:
    """Name a probe's gains, [completion, j, i], in a stored gradient."""
    return f"screened gains {well}"


def volumes_key(well: str) -> str:
    """Name the reservoir volumes that the probe would move, in deck units."""
    return f"screened volumes {well}"


def completions_in(layer_count: int) -> tuple[Layers, ...]:
    blocks = min(layer_count, MOST_BLOCKS)
    edges = np.linspace(0, layer_count, blocks + 1).round().astype(int).tolist()
    return tuple((top + 1, bottom) for top, bottom in combinations(edges, 2))


def screening_setting(
    deck: Deck, developments: Developments | None, development: Development | None, start_day: float
) -> ScreeningSetting | None:
    """`deck` has the development written in. Give None if there is nothing to screen."""
    if not (developments and development):
        return None
    moved = [
        (each.well, min(each.layers) + 1, max(each.layers) + 1) for each in developments.locations
    ]
    moved += [(each.well, *each.layers) for each in development.interventions if each.is_new_well]
    if probes := tuple(_moved(deck, *each, start_day) for each in moved):
        return ScreeningSetting(start_day, probes, deck.parsed.aquifer_cells())
    if not isinstance(developments, Opportunities) or development.interventions:
        return None
    weighed = developments.interventions
    wells = [deck.wells[item.well] for item in weighed.workovers]
    return ScreeningSetting(
        weighed.day,
        tuple(_new(deck, design) for design in weighed.designs),
        deck.parsed.aquifer_cells(),
        weighed.workovers,
        tuple({well.name: _limits(well.periods, deck.units) for well in wells}.items()),
        tuple(diameter_of(deck, well) * deck.units.length_in_m for well in wells),
        _new(deck, weighed.injector) if weighed.injector else None,
    )


def limits_on(day: float, limits: Sequence[Limits]) -> Limits:
    return next((each for each in reversed(limits) if each.start_day <= day), limits[0])


def _new(deck: Deck, design: WellDesign) -> Probe:
    units = deck.units
    completions = completions_in(deck.parsed.shape[2])
    diameter = design.diameter * units.length_in_m
    return Probe(design.like, _limits(design.periods, units), diameter, completions)


def _moved(deck: Deck, name: str, first: int, last: int, start_day: float) -> Probe:
    well = deck.wells[name]
    limits = _limits(well.periods_within(start_day, deck.timeline.end_day), deck.units)
    diameter = diameter_of(deck, well) * deck.units.length_in_m
    return Probe(name, limits, diameter, ((first, last),), is_moved=True)


def _limits(periods: Sequence[Period], units: Units) -> tuple[Limits, ...]:
    return tuple(
        Limits(
            period.start_day,
            period.state.is_open,
            tuple(period.state.limit_in_force(rate) for rate in RATES),
            period.state.limit_in_force("bhp") * units.pressure_in_pascal / BAR_IN_PASCAL,
        )
        for period in periods
    )
