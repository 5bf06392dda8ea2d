"""All the developments that a problem allows, and the keys that stand for each."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from math import prod

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.drilling import LAST_EARLINESS, Drilling, Order
from resopt.decisions.locations import Column, Location, Obstacle, Position
from resopt.development import Conversion, Development, Place


@dataclass(frozen=True)
class Convertible:
    well: str
    water_rate: float
    bhp: float | None
    cost: float


@dataclass(frozen=True)
class _Choice:
    """It is made into a development by meeting the rigs' and the spacing's demands."""

    order: Order
    columns: tuple[Column, ...]
    dates: tuple[int, ...]
    """Each conversion's place among the days. One past the last is never."""


@dataclass(frozen=True)
class Developments:
    """Keys lie in the unit box, so that any algorithm can search them."""

    drilling: Drilling = field(default_factory=Drilling)
    locations: tuple[Location, ...] = ()
    convertibles: tuple[Convertible, ...] = ()
    conversion_days: tuple[float, ...] = ()
    fixed_wells: tuple[tuple[str, Position], ...] = ()
    """Each column in which a well that cannot move has a connection."""

    @cached_property
    def base(self) -> Development:
        """The deck's own wells, in their own places, drilled in the listed order."""
        never = (len(self.conversion_days),) * len(self.convertibles)
        columns = tuple(location.own for location in self.locations)
        return self._of(_Choice(self.drilling.base, columns, never), keeps_columns=True)

    @property
    def dimension(self) -> int:
        return self.drilling.dimension + 2 * len(self.locations) + len(self.convertibles)

    @property
    def count(self) -> int:
        """At most."""
        columns = prod(len(location.columns) for location in self.locations)
        return int(self.drilling.count * columns * len(self._dates) ** len(self.convertibles))

    @property
    def days(self) -> set[float]:
        """Every simulation ends a report step on these, beside its own wells' days."""
        return {*self.conversion_days, *(opening.open_day for opening in self.base.openings)}

    @property
    def _dates(self) -> range:
        return range(len(self.conversion_days) + 1)

    def without_costs(self) -> "Developments":
        """Give what decides how its developments are simulated."""
        prospects = tuple(replace(each, cost=0) for each in self.drilling.prospects)
        return Developments(
            replace(self.drilling, prospects=prospects),
            tuple(replace(location, positions=()) for location in self.locations),
            tuple(replace(each, cost=0) for each in self.convertibles),
        )

    def payments(self, development: Development) -> list[tuple[str, float, float]]:
        """Give the well, the day and the cost of each drilling and conversion."""
        drilling = {prospect.well: prospect.cost for prospect in self.drilling.prospects}
        converting = {each.well: each.cost for each in self.convertibles}
        return [
            *((o.well, o.open_day, drilling[o.well]) for o in development.openings),
            *((c.well, c.day, converting[c.well]) for c in development.conversions),
        ]

    def allows(self, development: Development) -> bool:
        """The deck's own places may lie outside their boxes, or too near another well."""
        is_known = all(location.positions for location in self.locations)
        return not is_known or self._is_clear(development)

    def nearest(self, development: Development) -> Development:
        return self._of(self._choice_of(development))

    def chosen_by(self, keys: Floats) -> Development:
        ends = np.cumsum([self.drilling.dimension, *[2] * len(self.locations)])
        of_drilling, *of_locations, of_conversions = np.split(keys, ends)
        columns = tuple(map(Location.chosen_by, self.locations, of_locations))
        dates = np.minimum(of_conversions * len(self._dates), self._dates[-1]).astype(int)
        return self._of(
            _Choice(self.drilling.chosen_by(of_drilling), columns, tuple(dates.tolist()))
        )

    def keys_of(self, development: Development) -> Floats:
        choice = self._choice_of(development)
        return np.concatenate(
            [
                self.drilling.keys_of(choice.order),
                *map(Location.keys_of, self.locations, choice.columns),
                (np.array(choice.dates) + 0.5) / len(self._dates),
            ]
        )

    def every(self) -> list[Development]:
        columns = product(*(location.columns for location in self.locations))
        dates = product(self._dates, repeat=len(self.convertibles))
        return self._distinct(
            _Choice(*each) for each in product(self.drilling.every(), columns, dates)
        )

    def neighbours(self, development: Development) -> list[Development]:
        own = self._choice_of(development)
        choices = [replace(own, order=order) for order in self.drilling.neighbours(own.order)]
        for index, location in enumerate(self.locations):
            for column in location.neighbours(own.columns[index]):
                columns = (*own.columns[:index], column, *own.columns[index + 1 :])
                choices.append(replace(own, columns=columns))
        for index, date in product(range(len(self.convertibles)), self._dates):
            choices.append(replace(own, dates=(*own.dates[:index], date, *own.dates[index + 1 :])))
        return [other for other in self._distinct(iter(choices)) if other != development]

    def features(self, development: Development) -> list[float]:
        """Give numbers that are near each other for developments that earn alike."""
        choice, features = (
            self._choice_of(development),
            self.drilling.features(development.openings),
        )
        for location, column in zip(self.locations, choice.columns, strict=True):
            features += location.features(column)
        never = self._dates[-1]
        earliness = (1 - (1 - LAST_EARLINESS) * date / never for date in choice.dates)
        return features + [
            own * (date < never) for own, date in zip(earliness, choice.dates, strict=True)
        ]

    def _distinct(self, choices: Iterator[_Choice]) -> list[Development]:
        return [each for each in dict.fromkeys(map(self._of, choices)) if self._is_clear(each)]

    def _choice_of(self, development: Development) -> _Choice:
        places = {place.well: (place.i, place.j) for place in development.places}
        days = {conversion.well: conversion.day for conversion in development.conversions}
        dates = (
            max(int(np.searchsorted(self.conversion_days, days[c.well], "right")) - 1, 0)
            if c.well in days
            else self._dates[-1]
            for c in self.convertibles
        )
        return _Choice(
            self.drilling.order_of(development.openings),
            tuple(places.get(location.well, location.own) for location in self.locations),
            tuple(dates),
        )

    def _of(self, choice: _Choice, keeps_columns: bool = False) -> Development:
        drilling, prompt = self.drilling, tuple((number, 0) for number, _ in choice.order)
        tried = map(drilling.openings, (choice.order, prompt, drilling.base))
        openings = next(filter(drilling.is_whole, tried))
        open_days = {opening.well: opening.open_day for opening in openings}
        undrilled = tuple(p.well for p in drilling.prospects if p.well not in open_days)
        places: list[Place] = []
        for location, column in zip(self.locations, choice.columns, strict=True):
            if location.well in undrilled or keeps_columns:
                column = location.own
            else:
                column = location.nearest_clear(column, self._obstacles(places, undrilled))
            places.append(Place(location.well, *column))
        conversions = (
            Conversion(c.well, max(day, open_days.get(c.well, day)), c.water_rate, c.bhp)
            for c, date in zip(self.convertibles, choice.dates, strict=True)
            for day in self.conversion_days[date : date + 1]
            if c.well not in undrilled
        )
        return Development(openings, undrilled, tuple(places), tuple(conversions))

    def _is_clear(self, development: Development) -> bool:
        places, undrilled = list(development.places), development.undrilled
        return all(
            place.well in undrilled
            or location.is_clear((place.i, place.j), self._obstacles(places[:index], undrilled))
            for index, (location, place) in enumerate(zip(self.locations, places, strict=True))
        )

    def _obstacles(self, placed: list[Place], undrilled: tuple[str, ...]) -> list[Obstacle]:
        obstacles = [(own, 0.0) for well, own in self.fixed_wells if well not in undrilled]
        for location, place in zip(self.locations, placed, strict=False):
            if place.well not in undrilled and (own := location.columns.get((place.i, place.j))):
                obstacles.append((own, location.min_spacing))
        return obstacles
