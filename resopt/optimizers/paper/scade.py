"""The sine cosine algorithm, hybridized with differential evolution."""

from resopt.optimizers.operators import differential_trials, sine_cosine_step
from resopt.optimizers.population import initial_population
from resopt.optimizers.search import Search, Steps

CROSSOVER = 0.8
"""The value is as in the code that circulates (docs/algorithms.md)."""


def scade(search: Search) -> Steps:
    agents = yield from initial_population(search)
    while True:
        step = sine_cosine_step(search, agents.points, 2 * (1 - search.progress))
        yield from agents.move_to(agents.points + step)
        yield from agents.try_greedily(differential_trials(search.rng, agents.points, CROSSOVER))
