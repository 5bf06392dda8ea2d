"""The decision of which wells the rigs drill, and in what order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, permutations, product
from math import comb, factorial

import numpy as np

from resopt.arrays import Floats
from resopt.development import Opening

DELAYS = 4
"""A rig that may wait does so for a whole number of these parts of `max_delay`."""
LAST_EARLINESS = 0.3
"""The first well's is 1, and an undrilled well's 0."""

Order = tuple[tuple[int, int], ...]
"""For each well that is drilled, in turn: its number, and the parts that its rig waits before."""


@dataclass(frozen=True)
class Prospect:
    """A well that the deck defines, and a rig may drill."""

    well: str
    days: float
    cost: float
    is_optional: bool


@dataclass(frozen=True)
class Drilling:
    """Its keys are a priority for each well, whether each optional one is drilled, and delays."""

    prospects: tuple[Prospect, ...] = ()
    rigs: int = 1
    start_day: float = 0.0
    end_day: float = 0.0
    """Of the schedule."""
    max_delay: float = 0.0

    @property
    def base(self) -> Order:
        return tuple((number, 0) for number in range(len(self.prospects)))

    @property
    def dimension(self) -> int:
        return len(self.prospects) * (1 + bool(self.max_delay)) + len(self._optional)

    @property
    def count(self) -> int:
        optional, needed = len(self._optional), len(self.prospects) - len(self._optional)
        return sum(
            comb(optional, more) * factorial(needed + more) * len(self._delays) ** (needed + more)
            for more in range(optional + 1)
        )

    @property
    def _optional(self) -> list[int]:
        return [number for number, prospect in enumerate(self.prospects) if prospect.is_optional]

    @property
    def _delays(self) -> range:
        return range(DELAYS + 1 if self.max_delay else 1)

    def openings(self, order: Order) -> tuple[Opening, ...]:
        """Each well goes to the rig that is free first. One that would end too late is left out."""
        free, openings = [self.start_day] * self.rigs, []
        for number, delay in order:
            prospect, rig = self.prospects[number], free.index(min(free))
            start = round(free[rig] + delay * self.max_delay / DELAYS, 6)
            if (end := round(start + prospect.days, 6)) < self.end_day:
                openings.append(Opening(start, end, prospect.well))
                free[rig] = end
        return tuple(sorted(openings))

    def is_whole(self, openings: tuple[Opening, ...]) -> bool:
        drilled = {opening.well for opening in openings}
        return all(p.is_optional or p.well in drilled for p in self.prospects)

    def order_of(self, openings: tuple[Opening, ...]) -> Order:
        """Give the nearest, if they were drilled under other settings."""
        numbers = {prospect.well: number for number, prospect in enumerate(self.prospects)}
        free, order = [self.start_day] * self.rigs, []
        for opening in (opening for opening in openings if opening.well in numbers):
            rig = free.index(min(free))
            waited = (opening.start_day - free[rig]) / (self.max_delay or np.inf) * DELAYS
            order.append((numbers.pop(opening.well), min(max(round(waited), 0), DELAYS)))
            free[rig] = opening.open_day
        return (*order, *((n, 0) for n in numbers.values() if n not in self._optional))

    def chosen_by(self, keys: Floats) -> Order:
        wells = len(self.prospects)
        priorities, choices, delays = np.split(keys, [wells, wells + len(self._optional)])
        skipped = {n for n, key in zip(self._optional, choices, strict=True) if key < 0.5}
        parts = (delays * (DELAYS + 1)).clip(0, DELAYS) if self.max_delay else np.zeros(wells)
        ranked = np.argsort(-priorities, kind="stable").tolist()
        return tuple((number, int(parts[number])) for number in ranked if number not in skipped)

    def keys_of(self, order: Order) -> Floats:
        wells, waits = len(self.prospects), dict(order)
        ranks = {number: rank for rank, number in enumerate(dict.fromkeys([*waits, *range(wells)]))}
        keys = [1 - (ranks[number] + 0.5) / wells for number in range(wells)]
        keys += [0.75 if number in waits else 0.25 for number in self._optional]
        keys += [(waits.get(n, 0) + 0.5) / (DELAYS + 1) for n in range(wells) if self.max_delay]
        return np.array(keys)

    def every(self) -> Iterator[Order]:
        for size in range(len(self._optional) + 1):
            for skipped in combinations(self._optional, size):
                drilled = [number for number, _ in self.base if number not in skipped]
                for wells, delays in product(
                    permutations(drilled), product(self._delays, repeat=len(drilled))
                ):
                    yield tuple(zip(wells, delays, strict=True))

    def neighbours(self, order: Order) -> Iterator[Order]:
        """Move, drop, add, exchange or delay one well."""
        spare = [(number, 0) for number in self._optional if number not in dict(order)]
        for place, (number, delay) in enumerate(order):
            before, after = order[:place], order[place + 1 :]
            if number in self._optional:
                yield before + after
                yield from ((*before, other, *after) for other in spare)
            yield from _inserted((number, delay), before + after)
            yield from ((*before, (number, other), *after) for other in self._delays)
        for first, second in combinations(range(len(order)), 2):
            swapped = list(order)
            swapped[first], swapped[second] = order[second], order[first]
            yield tuple(swapped)
        for other in spare:
            yield from _inserted(other, order)

    def features(self, openings: tuple[Opening, ...]) -> list[float]:
        """Give how early each well opens, and whether each optional one does."""
        days = {opening.well: opening.open_day - self.start_day for opening in openings}
        longest = sum(p.days + self.max_delay for p in self.prospects) / self.rigs or 1.0
        earliness = [
            1 - (1 - LAST_EARLINESS) * days[p.well] / longest if p.well in days else 0.0
            for p in self.prospects
        ]
        return earliness + [0.5 * (p.well in days) for p in self.prospects if p.is_optional]


def _inserted(well: tuple[int, int], order: Order) -> Iterator[Order]:
    return ((*order[:place], well, *order[place:]) for place in range(len(order) + 1))
