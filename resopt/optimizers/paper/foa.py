"""The fruit-fly optimizer, searching directly in the box."""

from resopt.optimizers.paper.fruit_flies import leaders, smell
from resopt.optimizers.population import initial_population
from resopt.optimizers.search import Search, Steps


def foa(search: Search) -> Steps:
    flies = yield from initial_population(search)
    while True:
        yield from flies.try_greedily(smell(search, leaders(flies)))
