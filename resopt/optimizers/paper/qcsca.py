"""The sine cosine algorithm with crisscross and quick moves."""

from resopt.optimizers.operators import sine_cosine_step
from resopt.optimizers.paper.crisscross import crisscross
from resopt.optimizers.population import SIZE, initial_population
from resopt.optimizers.search import Search, Steps

FLIGHT = 2.0
"""The length is reconstructed (docs/algorithms.md). With 2, moves centre on the best point."""
QUICK_MOVES_UNTIL = 0.6
"""This share of the budget rests on a second-hand summary of the article (docs/algorithms.md)."""


def qcsca(search: Search) -> Steps:
    agents = yield from initial_population(search)
    while True:
        step = sine_cosine_step(search, agents.points, 4 * (1 - search.progress) ** 2)
        yield from agents.try_greedily(agents.points + step)
        yield from crisscross(search.rng, agents)
        if search.progress < QUICK_MOVES_UNTIL:
            reach = FLIGHT * search.rng.random((SIZE, 1))
            yield from agents.try_greedily(agents.points + reach * (search.best - agents.points))
