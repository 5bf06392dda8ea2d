"""What an algorithm is given, and the loop that drives it."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from resopt.common.arrays import Floats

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
    """What an algorithm is given: the box to search, the budget, and the best point so far.

    An algorithm is a generator function that takes a Search. It yields a batch of points, one in
    each row, and receives a value for each. Lower is better: in `optimize`, a value is the negated
    NPV plus a penalty for broken constraints, or inf for a failure. The algorithm only reads the
    Search, which resopt brings up to date after each batch.

    dimension: how many numbers a point has, one for each variable.
    budget: the most points that will be evaluated.
    rng: a NumPy generator made from the seed. An algorithm that uses no other resumes exactly.
    start: the point to start from, or None if there is none, as in a benchmark.
    start_value: the value at `start`, or None if it is not known.
    batch_size: how many points to evaluate at a time, for algorithms that leave that free, or None
        if the user has not chosen.
    spent: how many points have been evaluated.
    confine: a function that takes a batch of points, and returns those that would really be
        evaluated, within the box and any linear constraints.
    probes: a cheap, noisy way to measure small changes on an ensemble, or None.
    start_gradient: a guess of the value's gradient at `start`, per unit of a point, or None.
    best: the best point so far. At first it is `start`, or else the middle of the box.
    best_value: the value at `best`, or inf while none is known.
    low: -100, which stands for the lower end of each variable's range. Lower numbers are clipped.
    high: 100, which stands for the upper end. Higher numbers are clipped.
    progress: the share of the budget that is spent, from 0 to 1.
    """

    dimension: int
    budget: int
    rng: np.random.Generator
    start: Floats | None = None
    start_value: float | None = None
    batch_size: int | None = None
    spent: int = 0
    confine: Callable[[Floats], Floats] = clip
    probes: Probes | None = None
    start_gradient: Floats | None = None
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
        if len(points):
            winner = values.argmin()
            if values[winner] < search.best_value:
                search.best, search.best_value = points[winner].copy(), float(values[winner])
        try:
            points = steps.send(values) if search.spent < search.budget else None
        except StopIteration:
            return


def to_unit_box(points: Floats) -> Floats:
    return (points + BOUND) / WIDTH


def from_unit_box(points: Floats) -> Floats:
    return points * WIDTH - BOUND
