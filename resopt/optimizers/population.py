"""A population and the ways in which it takes in trials."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.optimizers.search import BOUND, Search, Steps, clip

SIZE = 30
"""The RDFOA paper has 30 flies. All the algorithms get as many, so that they compare fairly."""


@dataclass
class Population:
    points: Floats
    values: Floats

    def try_greedily(
        self, trials: Floats, members: Indices | None = None, ties_win: bool = False
    ) -> Steps:
        """Each member, or each of `members`, is replaced by its trial if that is better."""
        trials = clip(trials)
        values = yield trials
        members = np.arange(len(trials)) if members is None else members
        better = (np.less_equal if ties_win else np.less)(values, self.values[members])
        self.points[members[better]], self.values[members[better]] = trials[better], values[better]

    def move_to(self, points: Floats) -> Steps:
        """All members move, for better or worse."""
        self.points = clip(points)
        self.values = yield self.points

    def keep_best(self, points: Floats, values: Floats, size: int = SIZE) -> None:
        """Become the best of the members and these newcomers, best first."""
        values = np.concatenate([self.values, values])
        order = np.argsort(values, kind="stable")[:size]
        self.points, self.values = np.vstack([self.points, points])[order], values[order]

    def compete_with(self, newcomers: Floats) -> Steps:
        newcomers = clip(newcomers)
        values = yield newcomers
        self.keep_best(newcomers, values)


def initial_population(search: Search, size: int = SIZE) -> Generator[Floats, Floats, Population]:
    """Evaluate and return members that are uniform in the box, apart from any known start."""
    points = search.rng.uniform(-BOUND, BOUND, (size, search.dimension))
    if search.start is not None:
        points[0] = search.start
    known = [] if search.start_value is None else [search.start_value]
    values = yield points[len(known) :]
    return Population(points, np.concatenate([known, values]))
