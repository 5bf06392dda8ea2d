"""The grey wolf optimizer, hybridized with differential evolution."""

import numpy as np

from resopt.optimizers.operators import differential_trials
from resopt.optimizers.population import initial_population
from resopt.optimizers.search import Search, Steps

LEADERS = 3
"""They are the grey wolf optimizer's alpha, beta and delta."""
CROSSOVER = 0.2
"""The value is as in the code that circulates (docs/algorithms.md)."""


def hgwo(search: Search) -> Steps:
    wolves = yield from initial_population(search)
    while True:
        leaders = wolves.points[np.argsort(wolves.values)[:LEADERS], None]
        for_a, for_c = search.rng.random((2, LEADERS, *wolves.points.shape))
        a = 2 * (1 - search.progress) * (2 * for_a - 1)
        yield from wolves.move_to(
            (leaders - a * np.abs(2 * for_c * leaders - wolves.points)).mean(axis=0)
        )
        yield from wolves.try_greedily(differential_trials(search.rng, wolves.points, CROSSOVER))
