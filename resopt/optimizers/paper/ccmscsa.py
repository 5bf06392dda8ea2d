"""Crow search with crisscross and Cauchy mutation."""

import numpy as np

from resopt.optimizers.paper.crisscross import crisscross
from resopt.optimizers.population import SIZE, initial_population
from resopt.optimizers.search import BOUND, Search, Steps

AWARENESS = 0.1
FLIGHT = 2.0
"""These two are plain crow search's usual values. They are unconfirmed for this variant."""


def ccmscsa(search: Search) -> Steps:
    rng = search.rng
    memories = yield from initial_population(search)
    crows = memories.points.copy()
    while True:
        followed = memories.points[rng.integers(SIZE, size=SIZE)]
        flights = crows + FLIGHT * rng.random((SIZE, 1)) * (followed - crows)
        fooled = rng.random((SIZE, 1)) < AWARENESS
        flights = np.where(fooled, rng.uniform(-BOUND, BOUND, crows.shape), flights)
        inside = np.flatnonzero((np.abs(flights) <= BOUND).all(axis=1))
        crows[inside] = flights[inside]
        yield from memories.try_greedily(crows[inside], inside)
        yield from memories.try_greedily((1 + rng.standard_cauchy((SIZE, 1))) * memories.points)
        yield from crisscross(rng, memories)
