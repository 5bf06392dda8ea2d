"""A population and the ways in which it takes in trials."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from resopt.arrays import Floats
from resopt.optimizers.search import BOUND, Search, Steps, clip

SIZE = 30


@dataclass
class Population:
    points: Floats
    values: Floats

    def try_greedily(self, trials: Floats) -> Steps:
        """Each member is replaced by its trial if that is better."""
        trials = clip(trials)
        values = yield trials
        better = values < self.values
        self.points[better], self.values[better] = trials[better], values[better]


def found_population(search: Search, size: int = SIZE) -> Generator[Floats, Floats, Population]:
    """Uniform in the box, apart from the known starting point if there is one."""
    points = search.rng.uniform(-BOUND, BOUND, (size, search.dimension))
    if search.start is not None:
        points[0] = search.start
    known = [] if search.start_value is None else [search.start_value]
    values = yield points[len(known) :]
    return Population(points, np.concatenate([known, values]))
