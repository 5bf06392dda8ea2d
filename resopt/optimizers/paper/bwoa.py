"""The balanced whale optimizer: Levy flights and a chaotic local search."""

from resopt.optimizers.operators import levy
from resopt.optimizers.paper.chaos import chaotic_search
from resopt.optimizers.paper.whales import whale_move
from resopt.optimizers.population import SIZE, initial_population
from resopt.optimizers.search import Search, Steps

LOCAL_SEARCH_DECAY = 2500
"""The code that circulates sets this value, and then overwrites it (docs/algorithms.md)."""


def bwoa(search: Search) -> Steps:
    whales = yield from initial_population(search)
    while True:
        anchor, step = whale_move(search, whales.points, search.best)
        yield from whales.move_to(anchor + step)
        yield from whales.try_greedily(
            (1 + levy(search.rng, (SIZE, 1))) * whales.points, ties_win=True
        )
        yield chaotic_search(search, LOCAL_SEARCH_DECAY)
