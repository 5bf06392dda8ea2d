"""The steps that the fruit-fly algorithms share. Equation numbers are the RDFOA paper's."""

from collections.abc import Callable

import numpy as np

from resopt.common.arrays import Floats
from resopt.optimizers.population import SIZE, Population, initial_population
from resopt.optimizers.search import BOUND, Search, Steps

SWARMS = 3
"""The RDFOA paper fixes three swarms."""
SMELL_DECADES = 5
"""The paper leaves the smell step open. More decades refine further, but make fewer long moves."""


def forage(search: Search, follow: Callable[[Floats, Floats, float], Floats]) -> Steps:
    """Each fly smells from where it is, then tries `follow(flies, leaders, stagnation)`."""
    flies = yield from initial_population(search)
    stagnation = 0.0
    while True:
        record = search.best_value
        yield from flies.try_greedily(smell(search, flies.points))
        yield from flies.try_greedily(follow(flies.points, leaders(flies), stagnation))
        stagnation = stagnation / 2 if search.best_value < record else stagnation + SIZE


def leaders(flies: Population) -> Floats:
    """Return, for each fly, the best fly of its own swarm."""
    per_swarm = SIZE // SWARMS
    best = flies.values.reshape(SWARMS, per_swarm).argmin(axis=1) + per_swarm * np.arange(SWARMS)
    return np.asarray(flies.points[best.repeat(per_swarm)])


def smell(search: Search, origins: Floats) -> Floats:
    """Shift one coordinate of each origin, on scales that get finer as the budget is spent."""
    rng, count = search.rng, len(origins)
    radius = BOUND * 10 ** (-SMELL_DECADES * search.progress * rng.random(count))
    trials = origins.copy()
    coordinates = rng.integers(search.dimension, size=count)
    trials[np.arange(count), coordinates] += radius * rng.uniform(-1, 1, count)
    return trials


def spare(search: Search, points: Floats, best: Floats) -> Floats:
    """Eq. 14: take the best's coordinate wherever a Cauchy draw is below the progress."""
    probability = 0.5 + np.arctan(search.progress) / np.pi
    return np.where(search.rng.random(points.shape) < probability, best, points)
