"""RDFOA with the double adaptive weights only."""

from resopt.optimizers.fruit_flies import forage
from resopt.optimizers.search import Search, Steps
from resopt.optimizers.whales import weighted_whale_move


def dfoa(search: Search) -> Steps:
    return forage(
        search,
        lambda flies, leaders, stagnation: weighted_whale_move(search, flies, leaders, stagnation),
    )
