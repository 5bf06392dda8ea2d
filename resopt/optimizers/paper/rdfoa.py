"""The fruit-fly optimizer with a random spare and double adaptive weights."""

from resopt.common.arrays import Floats
from resopt.optimizers.paper.fruit_flies import forage, spare
from resopt.optimizers.paper.whales import weighted_whale_move
from resopt.optimizers.search import Search, Steps


def rdfoa(search: Search) -> Steps:
    def follow(flies: Floats, leaders: Floats, stagnation: float) -> Floats:
        return spare(search, weighted_whale_move(search, flies, leaders, stagnation), leaders)

    return forage(search, follow)
