"""RDFOA with the double adaptive weights only."""

from resopt.optimizers.paper.fruit_flies import forage
from resopt.optimizers.paper.whales import weighted_whale_move
from resopt.optimizers.search import Search, Steps


def dfoa(search: Search) -> Steps:
    return forage(
        search,
        lambda flies, leaders, stagnation: weighted_whale_move(search, flies, leaders, stagnation),
    )
