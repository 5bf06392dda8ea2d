"""The whale optimizer with a chaotic start, Gaussian mutation and a chaotic local search."""

from resopt.optimizers.paper.chaos import chaotic_search, logistic_sequence
from resopt.optimizers.paper.whales import whale_move
from resopt.optimizers.population import SIZE, initial_population
from resopt.optimizers.search import Search, Steps

LOCAL_SEARCH_DECAY = 1500
"""The value is as in the code that circulates (docs/algorithms.md)."""


def ccmwoa(search: Search) -> Steps:
    whales = yield from initial_population(search)
    for scale in logistic_sequence(search.rng, SIZE - 1):
        yield from whales.compete_with(scale * whales.points)
    while True:
        anchor, step = whale_move(search, whales.points, search.best)
        yield from whales.move_to(anchor + step)
        yield from whales.try_greedily((1 + search.rng.standard_normal((SIZE, 1))) * whales.points)
        yield chaotic_search(search, LOCAL_SEARCH_DECAY)
