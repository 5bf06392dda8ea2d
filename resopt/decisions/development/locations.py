"""The decision of where vertical wells go."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import prod
from typing import Annotated

import numpy as np
from pydantic import Field

from resopt.common.arrays import Flags, Floats
from resopt.config.development import LocationEntry
from resopt.config.loading import LoadedConfig
from resopt.decisions.development.interface import (
    Decision,
    Editing,
    Outcome,
)
from resopt.decisions.naming import check_undrilled, configured_well
from resopt.deck.edits.verification import ADVICE
from resopt.deck.model import Deck
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import Item
from resopt.deck.schedule.resolved_wells import Connection
from resopt.deck.summary_keys import CONTROL_MODE
from resopt.domain.controls import PRESSURES
from resopt.domain.development import Development, Place
from resopt.errors import RunError
from resopt.simulators.steps import FLOWS, TRICKLE_SHARE

Column = tuple[int, int]
"""I and J, from 1."""
Columns = tuple[Column, ...]
Position = tuple[float, float]
"""In the deck's unit of length."""
Obstacle = tuple[Position, float]
"""Another well's position, and the least distance to keep from it."""
REACH = 2
"""A well's neighbouring places are this many cells away at most."""
HEAD_ITEMS, CELL_ITEMS = ("HEAD_I", "HEAD_J"), ("I", "J")
"""opm's names for the items that say which column a record is about, in any keyword."""
FROM_THE_CELL = ("CONNECTION_TRANSMISSIBILITY_FACTOR", "Kh", "PR")
"""COMPDAT's connection factor, Kh and equivalent radius."""
DRY_SHARE = 1e-6
"""A well that moves less than this share of the field's total has moved nothing."""
LEAST_SHARE_IN_CELLS = 0.9
"""The share of a well's total that its connections must show. They split the phases differently."""
SLACK = 1e-5
"""The relative tolerance on spacing, since the grid's coordinates have single precision."""


@dataclass(frozen=True)
class Location:
    """The box in which one well may go."""

    well: str
    deck_column: Annotated[Column, Field(alias="own")]
    """The alias is its name in the store."""
    layers: tuple[int, ...]
    """The layers of its connections, counted from 0."""
    first: Column
    last: Column
    min_spacing: float
    positions: tuple[tuple[Column, Position], ...] = ()
    """The box's columns in which all its layers are active. Only the base case shows them."""

    @cached_property
    def columns(self) -> dict[Column, Position]:
        return dict(self.positions)

    def in_grid(self, is_active: Flags, centres: Floats) -> "Location":
        """`is_active` is [k, j, i], and `centres` [j, i, axis]."""
        rows, columns = np.nonzero(is_active[list(self.layers)].all(axis=0))
        found = ((i + 1, j + 1) for j, i in zip(rows.tolist(), columns.tolist(), strict=True))
        inside = (column for column in found if self.is_in_box(column))
        return replace(self, positions=tuple((each, position_of(each, centres)) for each in inside))

    def is_in_box(self, column: Column) -> bool:
        return all(self.first[axis] <= column[axis] <= self.last[axis] for axis in (0, 1))

    def is_clear(self, column: Column, obstacles: Sequence[Obstacle]) -> bool:
        """No two wells share a column, whatever the spacing."""
        if (position := self.columns.get(column)) is None:
            return False
        return all(
            np.hypot(position[0] - x, position[1] - y) > (1 - SLACK) * max(wanted, self.min_spacing)
            for (x, y), wanted in obstacles
        )

    def nearest_clear(self, column: Column, obstacles: Sequence[Obstacle]) -> Column:
        """Give the nearest column that is clear of the obstacles, or this one if none is."""
        if self.is_clear(column, obstacles):
            return column
        ranked = sorted(self.columns, key=lambda c: np.hypot(c[0] - column[0], c[1] - column[1]))
        return next((each for each in ranked if self.is_clear(each, obstacles)), column)

    def chosen_by(self, keys: Floats) -> Column:
        i, j = np.minimum(self.first + keys * self._widths, self.last).astype(int).tolist()
        return i, j

    def keys_of(self, column: Column) -> Floats:
        return np.asarray(((np.subtract(column, self.first) + 0.5) / self._widths).clip(0, 1))

    def neighbours(self, column: Column) -> Iterator[Column]:
        for di, dj in product(range(-REACH, REACH + 1), repeat=2):
            near = column[0] + di, column[1] + dj
            if near in self.columns:
                yield near

    def features(self, column: Column) -> list[float]:
        return list(2 * np.subtract(column, self.first) / self._widths.max())

    @property
    def _widths(self) -> Floats:
        return np.asarray(np.subtract(self.last, self.first) + 1.0)


@dataclass(frozen=True)
class Locations(Decision[Columns]):
    """Its keys are I and J across each well's box."""

    wells: tuple[Location, ...]
    fixed_wells: tuple[tuple[str, Position], ...] = ()
    """Each column in which a well that cannot move has a connection."""

    @property
    def count(self) -> int:
        return prod(len(location.columns) for location in self.wells)

    def every(self) -> Iterable[Columns]:
        return product(*(location.columns for location in self.wells))

    def neighbours(self, choice: Columns) -> Iterator[Columns]:
        for index, location in enumerate(self.wells):
            for column in location.neighbours(choice[index]):
                yield (*choice[:index], column, *choice[index + 1 :])

    def added_to(self, development: Development, choice: Columns | None) -> Development:
        places: list[Place] = []
        for index, location in enumerate(self.wells):
            column = location.deck_column
            if choice and location.well not in development.undrilled:
                obstacles = self._obstacles(places, development.undrilled)
                column = location.nearest_clear(choice[index], obstacles)
            places.append(Place(location.well, *column))
        return replace(development, places=tuple(places))

    def choice_in(self, development: Development) -> Columns:
        columns = {place.well: (place.i, place.j) for place in development.places}
        return tuple(columns.get(location.well, location.deck_column) for location in self.wells)

    def allows(self, development: Development) -> bool:
        """The deck's own places may lie outside their boxes, or too near another well."""
        if not all(location.positions for location in self.wells):
            return True  # The base case has yet to show the grid.
        places, undrilled = development.places, development.undrilled
        return all(
            place.well in undrilled
            or location.is_clear((place.i, place.j), self._obstacles(places[:index], undrilled))
            for index, (location, place) in enumerate(zip(self.wells, places, strict=False))
        )

    def _obstacles(self, placed: Sequence[Place], undrilled: Sequence[str]) -> list[Obstacle]:
        obstacles = [
            (position, 0.0) for well, position in self.fixed_wells if well not in undrilled
        ]
        for location, place in zip(self.wells, placed, strict=False):
            position = location.columns.get((place.i, place.j))
            if position and place.well not in undrilled:
                obstacles.append((position, location.min_spacing))
        return obstacles

    @property
    def dimension(self) -> int:
        return 2 * len(self.wells)

    def chosen_by(self, keys: Floats) -> Columns:
        pairs = zip(self.wells, keys.reshape(-1, 2), strict=False)
        return tuple(location.chosen_by(well_keys) for location, well_keys in pairs)

    def keys_of(self, choice: Columns) -> Floats:
        pairs = zip(self.wells, choice, strict=False)
        return np.array([location.keys_of(column) for location, column in pairs]).ravel()

    def features(self, development: Development) -> list[float]:
        pairs = zip(self.wells, self.choice_in(development), strict=True)
        return [feature for location, column in pairs for feature in location.features(column)]

    def edit(self, editing: Editing) -> None:
        for place in editing.development.places:
            name = place.well
            old = _column_of(editing.deck, name)
            for event in editing.deck.events_of(name):
                changes = _changes_for(event, old, (place.i, place.j))
                if changes is None:
                    editing.edits.for_owners[event][name] = []
                elif any(event.given(item) != value for item, value in changes.items()):
                    editing.edits.for_owners[event][name] = [event.for_owner(name, changes)]

    def verify(self, edited: Deck, development: Development) -> None:
        for place, wells in product(development.places, edited.resolved.values()):
            if place.well not in wells:
                continue
            for each in wells[place.well].connections:
                if (each.i, each.j) != (place.i, place.j):
                    raise RunError(
                        f"{edited.source}: {place.well} was to move to I={place.i}, J={place.j}, "
                        f"but keeps a connection at I={each.i}, J={each.j}. {ADVICE}"
                    )

    def describe_options(self, deck: Deck) -> list[str]:
        lines = []
        for each in self.wells:
            (first_i, first_j), (last_i, last_j) = each.first, each.last
            spacing = f", {each.min_spacing:g} or more from other wells" if each.min_spacing else ""
            box = f"I {first_i} to {last_i} and J {first_j} to {last_j}"
            lines.append(f"{each.well}: anywhere in {box}{spacing}")
        return lines

    def describe_choice(
        self, development: Development, date_of: Callable[[float], str]
    ) -> list[str]:
        moved = filter(self._is_moved, development.places)
        return [f"Put {place.well} at I = {place.i}, J = {place.j}." for place in moved]

    def _is_moved(self, place: Place) -> bool:
        return all(place != Place(each.well, *each.deck_column) for each in self.wells)

    def warnings(self, deck: Deck) -> list[str]:
        return [
            f"COMPDAT gives the connection factors of {location.well}, which cannot move with it. "
            "The simulator works them out from the cells and the diameter, in the base case too."
            for location in self.wells
            if any(map(_gives_factor, deck.events_of(location.well)))
        ]

    def summary_keys(self, deck: Deck) -> list[str]:
        return [key for location in self.wells for key in _connection_keys(deck, location.well)]

    def breaches(self, outcome: Outcome) -> Iterator[str]:
        vectors = outcome.steps.vectors
        for place in outcome.development.places:
            name = place.well
            column = f"I={place.i}, J={place.j}"
            keys = [key for key in vectors if key[4:].startswith(f":{name}:{place.i},{place.j},")]
            total_keys = {flow: f"W{flow}T:{name}" for flow in FLOWS}
            totals = {flow: vectors[key][-1] for flow, key in total_keys.items() if key in vectors}
            flowing = [
                flow
                for flow, total in totals.items()
                if total > DRY_SHARE * np.ptp(vectors[f"F{flow}T"])
                and total > TRICKLE_SHARE * max(totals.values())
            ]
            for flow in flowing:
                is_reported = any(key.startswith(f"C{flow}T:{name}:") for key in vectors)
                in_cells = sum(vectors[key][-1] for key in keys if key[1:3] == flow)
                if is_reported and in_cells < LEAST_SHARE_IN_CELLS * totals[flow]:
                    yield f"{name} flows from other cells than those at {column}"
            is_dry = bool(totals) and not flowing
            if is_dry and self._is_moved(place) and _is_meant_to_flow(outcome, name).any():
                yield f"{name} moves no fluid at {column}"


def configured_locations(deck: Deck, config: LoadedConfig) -> Locations:
    """The locations still lack their columns, which `locations_in_grid` gives."""
    wells: list[Location] = []
    for number, entry in enumerate(config.values.locations, start=1):
        location = _location(deck, entry, config, f"locations entry {number}")
        if any(each.well == location.well for each in wells):
            raise config.error("locations", f"{location.well} has two entries. Remove one.")
        wells.append(location)
    return Locations(tuple(wells))


def locations_in_grid(
    locations: Locations,
    base: Development,
    deck: Deck,
    is_active: Flags,
    centres: Floats,
    config: LoadedConfig,
) -> Locations:
    """Give the locations their columns. `is_active` is [k, j, i], and `centres` [j, i, axis]."""
    is_active = without_aquifers(is_active, deck)
    movable = {location.well for location in locations.wells}
    fixed = dict.fromkeys(
        (name, position_of((each.i, each.j), centres))
        for name in deck.wells
        if name not in movable
        for each in _connections(deck, name)
    )
    wells = tuple(location.in_grid(is_active, centres) for location in locations.wells)
    for number, location in enumerate(wells, start=1):
        key = f"locations entry {number}"
        so_far = Locations(wells[:number], tuple(fixed))
        if not location.positions:
            raise config.error(
                key, f"no column in the box is active in all of {location.well}'s layers. Move it."
            )
        if not so_far.allows(so_far.added_to(base, so_far.choice_in(base))):
            raise config.error(
                key,
                f"no column in the box is free and {location.min_spacing:g} from the other wells. "
                "Widen the box, or lower min_spacing.",
            )
    return Locations(wells, tuple(fixed))


def without_aquifers(is_active: Flags, deck: Deck) -> Flags:
    is_usable = is_active.copy()
    for i, j, k in deck.parsed.aquifer_cells():
        is_usable[k - 1, j - 1, i - 1] = False
    return is_usable


def position_of(column: Column, centres: Floats) -> Position:
    x, y = centres[column[1] - 1, column[0] - 1].tolist()
    return x, y


def _connections(deck: Deck, name: str) -> tuple[Connection, ...]:
    return deck.resolved_on(deck.timeline.end_day)[name].connections


def _location(deck: Deck, entry: LocationEntry, config: LoadedConfig, key: str) -> Location:
    well = configured_well(entry.well, deck, config, f"{key}, well")
    check_undrilled(deck, well, config, f"{key}, well")
    if any(mention.event.place is None for mention in well.mentions):
        raise config.error(key, f"{well.name} is fixed by the restart file. Name a new well.")
    if not (connections := _connections(deck, well.name)):
        raise config.error(key, f"{well.name} has no connection in an active cell. Add COMPDAT.")
    columns = {(each.i, each.j) for each in connections}
    keywords = {event.keyword for event in deck.events_of(well.name)}
    is_deviated = len(columns) > 1 or any(each.direction != "Z" for each in connections)
    is_segmented = "WELSEGS" in keywords
    if is_segmented or is_deviated or "WELTRAJ" in keywords:
        raise config.error(
            key,
            f"{well.name} is a {'multi-segment' if is_segmented else 'deviated'} well. Deviated "
            "and multi-segment wells cannot be moved: only a vertical well can. Remove the entry, "
            "or define other paths as optional wells under [drilling].",
        )
    if event := _unmovable_event(deck, well.name):
        raise config.error(
            key,
            f"the {event.keyword} at {event.where} is tied to {well.name}'s cells, and cannot "
            "move with it. Give the well a record of its own, or default the record's I and J.",
        )
    nx, ny, _ = deck.parsed.shape
    for axis, (_, last), size in (("i", entry.i, nx), ("j", entry.j, ny)):
        if last > size:
            raise config.error(
                f"{key}, {axis}", f"the grid ends at {size}. Keep the box inside it."
            )
    layers = tuple(np.unique([each.k - 1 for each in connections]).tolist())
    first_column = entry.i[0], entry.j[0]
    last_column = entry.i[1], entry.j[1]
    return Location(well.name, columns.pop(), layers, first_column, last_column, entry.min_spacing)


def _unmovable_event(deck: Deck, name: str) -> Event | None:
    """Give an event that is tied to the well's cells, and that cannot follow it to others."""
    column = _column_of(deck, name)
    for event in deck.events_of(name):
        is_local = "LGR" in event.item_names or "GRID" in event.item_names
        is_shared = (event.action or event.may_reach_others) and event.pattern != name
        is_tied = _changes_for(event, column, (0, 0)) != {}
        if is_local or (is_tied and (is_shared or event.is_whole_keyword)):
            return event
    return None


def _column_of(deck: Deck, name: str) -> tuple[int, int]:
    """Give the column of a vertical well."""
    connections = _connections(deck, name)
    return (connections[0].i, connections[0].j) if connections else deck.wells[name].head


def _changes_for(
    event: Event, old: tuple[int, int], new: tuple[int, int]
) -> dict[str, Item] | None:
    """Give the event's items that change as its well moves from the old column to the new one.

    Give None if the event is about some other column than the old one.
    """
    changes: dict[str, Item] = dict.fromkeys(FROM_THE_CELL) if _gives_factor(event) else {}
    for head, cell, before, after in zip(HEAD_ITEMS, CELL_ITEMS, old, new, strict=True):
        if event.number_in(head) > 0:
            changes[head] = after
        if event.number_in(cell) == before:
            changes[cell] = after
        elif event.number_in(cell) > 0:
            return None
    return changes


def _gives_factor(event: Event) -> bool:
    return event.keyword == "COMPDAT" and any(event.number_in(item) > 0 for item in FROM_THE_CELL)


def _connection_keys(deck: Deck, well: str) -> list[str]:
    """Give the summary keys of the totals through each of the well's connections."""
    cells = [f"{each.i},{each.j},{each.k}" for each in _connections(deck, well)]
    flows = [flow for flow in FLOWS if flow[0] != "G" or deck.parsed.has("GAS")]
    return [f"C{flow}T:{well}:{cell}" for flow in flows for cell in cells]


def _is_meant_to_flow(outcome: Outcome, name: str) -> Flags:
    """For each step: it is open, and neither a target nor its group may be what holds it back."""
    well = outcome.deck.wells[name]
    steps = outcome.steps
    meant = np.zeros(len(steps.middles), dtype=bool)
    for period in well.periods:
        state = period.state
        if state.is_open and state.limits.get(state.mode) != 0:
            meant |= steps.during(period.start_day, period.end_day)
    for target in outcome.targets:
        if target.well != name:
            continue
        limit = well.state_on(target.start_day).limit(target.control)
        if not target.value or (target.control in PRESSURES and target.value != limit):
            meant &= ~steps.during(target.start_day, target.end_day)
    modes = steps.vector(CONTROL_MODE, name)
    return meant if modes is None else meant & (modes >= 0)
