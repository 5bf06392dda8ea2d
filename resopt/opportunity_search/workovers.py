"""Lists what could be done to the deck's own wells, and says why a kind is left out."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from resopt.config.zones import ZoneEntry
from resopt.decisions.development.conversions import why_not_convertible
from resopt.decisions.zones import zones_of
from resopt.deck.model import Deck
from resopt.deck.schedule.actions import may_open
from resopt.deck.schedule.resolved_wells import Connection
from resopt.deck.wells.designs import WellDesign
from resopt.deck.wells.states import Well
from resopt.deck.wells.zones import connections_on, days_of_events, period_on, zone_periods
from resopt.domain.development import Development
from resopt.domain.interventions import Cell, Intervention, InterventionKind
from resopt.domain.zones import Zone

MOST_ZONES = 8
"""A well with more layers has them joined into so many zones, as one thin layer does little."""
WITH_OWN_PATH = ("WELSEGS", "WELTRAJ")
"""A well with these takes no COMPDAT for another cell."""
WHY_NONE: dict[InterventionKind, str] = {
    "perforate": "no flowing well passes through an active layer that it does not use",
    "shut_zone": "no flowing well has more than one zone",
    "shut_well": "no well flows, or an action may open each one again",
    "convert": "no well produces throughout, on limits that no action sets",
}


def workovers_of(
    deck: Deck,
    first_day: float,
    zones: Sequence[Zone],
    injector: WellDesign | None,
    development: Development,
) -> Iterator[Intervention]:
    """A well that has any of these configured `zones` gets no others.

    Work on a well waits until the development has drilled it. To shut it sooner is not to drill it.
    """
    for well in deck.wells.values():
        day = max(first_day, development.span_of(well.name)[0])
        states = [period.state for period in well.periods_within(day, deck.timeline.end_day)]
        if not any(state.is_open for state in states) or not connections_on(deck, well.name, day):
            continue
        name = well.name
        connections = _connections_from(deck, name, day)
        used = tuple(dict.fromkeys(each.cell for each in connections if each.is_open))
        if not used:
            continue
        for cells in _unused_layers(deck, well, day, used):
            yield Intervention("perforate", name, day, cells)
        for cells in _zones(deck, name, day, [zone for zone in zones if zone.well == name], used):
            if len(cells) < len(used):
                yield Intervention("shut_zone", name, day, cells)
        if not any(map(may_open, deck.events_of(name))):
            yield Intervention("shut_well", name, first_day, used)
        if injector and not why_not_convertible(deck, well, day):
            yield Intervention("convert", name, day, used, injector.like)


def _connections_from(deck: Deck, name: str, day: float) -> list[Connection]:
    days = [day, *(later for later in days_of_events(deck, name) if later > day)]
    return [each for later in days for each in connections_on(deck, name, later)]


def _unused_layers(
    deck: Deck, well: Well, day: float, used: Sequence[Cell]
) -> Iterator[tuple[Cell, ...]]:
    """Give each unbroken stretch of cells, and its parts. A vertical well has its whole column."""
    connections = connections_on(deck, well.name, day)
    path = [each.cell for each in connections]
    is_vertical = len({cell[:2] for cell in path}) == 1 and all(
        each.direction == "Z" for each in connections
    )
    if is_vertical and not any(e.keyword in WITH_OWN_PATH for e in deck.events_of(well.name)):
        path = [(*path[0][:2], k + 1) for k in range(deck.parsed.shape[2])]
    barred = deck.parsed.aquifer_cells()
    for is_unused, cells in groupby(path, lambda cell: cell not in used and cell not in barred):
        if is_unused:
            stretch = tuple(cells)
            parts = round(len(stretch) / max(len(path) / MOST_ZONES, 1))
            yield from dict.fromkeys([stretch, *_split(stretch, max(parts, 1))])


def _zones(
    deck: Deck, name: str, day: float, configured: list[Zone], used: Sequence[Cell]
) -> list[tuple[Cell, ...]]:
    zones = configured or zones_of(name, ZoneEntry(wells=(name,)), [deck])
    periods = zone_periods(deck, zones)
    of_zones = []
    for zone in zones:
        later = [period for period in periods[zone] if period.start_day > day]
        cells = {cell for each in (period_on(day, periods[zone]), *later) for cell in each.cells}
        if flowing := tuple(cell for cell in used if cell in cells):
            of_zones.append(flowing)
    if configured or zones[0].basis != "layers" or len(of_zones) <= MOST_ZONES:
        return of_zones
    joined = np.array_split(np.arange(len(of_zones)), MOST_ZONES)
    return [tuple(cell for index in part for cell in of_zones[index]) for part in joined]


def _split(cells: tuple[Cell, ...], count: int) -> list[tuple[Cell, ...]]:
    parts = np.array_split(np.arange(len(cells)), count)
    return [tuple(cells[index] for index in part) for part in parts]
