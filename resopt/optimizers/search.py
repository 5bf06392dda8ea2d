"""What an algorithm is given, and the loop that drives it."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from resopt.arrays import Floats

BOUND = 100.0
"""Every search is in [-BOUND, BOUND]^D, because several algorithms pull towards the origin.

The value is that of the CEC suites, whose functions then need no scaling.
"""
WIDTH = 2 * BOUND


def clip(points: Floats) -> Floats:
    return np.minimum(np.maximum(points, -BOUND), BOUND)


@dataclass(frozen=True)
class Probes:
    """Measures small changes cheaply, with noise: each trial runs one realization, not all."""

    count: int
    changes: Callable[[Floats, Floats], Floats | None]
    """It returns the change from an evaluated point to each trial, or None if out of budget."""


@dataclass
class Search:
    """Holds one run's problem and its record. Only `minimize` changes the record."""

    dimension: int
    budget: int
    rng: np.random.Generator
    start: Floats | None = None
    start_value: float | None = None
    batch_size: int | None = None
    """Algorithms that leave it free evaluate this many points at a time."""
    spent: int = 0
    confine: Callable[[Floats], Floats] = clip
    """It returns the points that would really be evaluated, for algorithms that need to know."""
    probes: Probes | None = None
    start_gradient: Floats | None = None
    """A guess, for algorithms that estimate one."""
    best: Floats = field(init=False)
    best_value: float = np.inf
    low: ClassVar[float] = -BOUND
    high: ClassVar[float] = BOUND

    def __post_init__(self) -> None:
        self.best = np.zeros(self.dimension) if self.start is None else self.start
        if self.start_value is not None:
            self.best_value = self.start_value

    @property
    def progress(self) -> float:
        return self.spent / self.budget


Steps = Generator[Floats, Floats, None]
Algorithm = Callable[[Search], Steps]


def minimize(algorithm: Algorithm, search: Search, function: Callable[[Floats], Floats]) -> None:
    """Spend exactly the budget, unless the algorithm ends.

    `function` takes a batch, and gives NaN or inf for a failure.
    """
    steps = algorithm(search)
    points = next(steps, None)
    while points is not None and search.spent < search.budget:
        points = points[: search.budget - search.spent]
        values = np.fmin(function(points), np.inf) if len(points) else np.empty(0)
        search.spent += len(points)
        if len(points) and values[winner := values.argmin()] < search.best_value:
            search.best, search.best_value = points[winner].copy(), float(values[winner])
        try:
            points = steps.send(values) if search.spent < search.budget else None
        except StopIteration:
            return


def to_unit_box(points: Floats) -> Floats:
    return (points + BOUND) / WIDTH


def from_unit_box(points: Floats) -> Floats:
    return points * WIDTH - BOUND
