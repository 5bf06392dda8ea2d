"""The decision of where a vertical well goes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from resopt.arrays import Flags, Floats

Column = tuple[int, int]
"""I and J, from 1."""
Position = tuple[float, float]
"""In the deck's unit of length."""
Obstacle = tuple[Position, float]
"""Another well, and the distance that it wants."""
REACH = 2
"""A well's neighbouring places are this many cells away at most."""
SLACK = 1e-5
"""The grid's coordinates have single precision."""


@dataclass(frozen=True)
class Location:
    """Its keys are I and J across the box."""

    well: str
    own: Column
    layers: tuple[int, ...]
    """Of its connections, from 0."""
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
        return replace(self, positions=tuple((own, position_of(own, centres)) for own in inside))

    def is_in_box(self, column: Column) -> bool:
        return all(self.first[axis] <= column[axis] <= self.last[axis] for axis in (0, 1))

    def is_clear(self, column: Column, obstacles: Sequence[Obstacle]) -> bool:
        """No two wells share a column, whatever the spacing."""
        if (own := self.columns.get(column)) is None:
            return False
        gaps = ((np.hypot(own[0] - x, own[1] - y), wanted) for (x, y), wanted in obstacles)
        return all(gap > (1 - SLACK) * max(wanted, self.min_spacing) for gap, wanted in gaps)

    def nearest_clear(self, column: Column, obstacles: Sequence[Obstacle]) -> Column:
        """Give the column itself if none is clear."""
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
        for offset in np.ndindex(2 * REACH + 1, 2 * REACH + 1):
            if (
                near := (column[0] + offset[0] - REACH, column[1] + offset[1] - REACH)
            ) in self.columns:
                yield near

    def features(self, column: Column) -> list[float]:
        return list(2 * np.subtract(column, self.first) / self._widths.max())

    @property
    def _widths(self) -> Floats:
        return np.asarray(np.subtract(self.last, self.first) + 1.0)


def position_of(column: Column, centres: Floats) -> Position:
    x, y = centres[column[1] - 1, column[0] - 1].tolist()
    return x, y
