"""The fruit-fly optimizer with a random spare and double adaptive weights."""

from resopt.optimizers.fruit_flies import leaders, smell, spare
from resopt.optimizers.population import SIZE, found_population
from resopt.optimizers.search import Search, Steps
from resopt.optimizers.whales import weighted_whale_move


def rdfoa(search: Search) -> Steps:
    flies = yield from found_population(search)
    stagnation = 0.0
    while True:
        record = search.best_value
        yield from flies.try_greedily(smell(search, flies.points))
        best = leaders(flies)
        moved = weighted_whale_move(search, flies.points, best, stagnation)
        yield from flies.try_greedily(spare(search, moved, best))
        stagnation = stagnation / 2 if search.best_value < record else stagnation + SIZE
