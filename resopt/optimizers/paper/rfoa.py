"""RDFOA with the random spare only."""

from resopt.optimizers.paper.fruit_flies import forage, spare
from resopt.optimizers.search import Search, Steps


def rfoa(search: Search) -> Steps:
    return forage(search, lambda flies, leaders, _: spare(search, flies, leaders))
