"""The logistic map, and the local search that is built on it."""

import numpy as np

from resopt.common.arrays import Floats
from resopt.optimizers.population import SIZE
from resopt.optimizers.search import BOUND, WIDTH, Search, clip


def logistic_sequence(rng: np.random.Generator, length: int) -> Floats:
    values = [rng.random()]
    while len(values) < length:
        values.append(4 * values[-1] * (1 - values[-1]))
    return np.array(values)


def chaotic_search(search: Search, decay: float) -> Floats:
    """Return points between the best and the box's diagonal, nearer the best as time goes on."""
    share = 1 - (1 - 1 / max(search.spent, 1)) ** decay
    on_diagonal = WIDTH * logistic_sequence(search.rng, SIZE)[:, None] - BOUND
    return clip((1 - share) * search.best + share * on_diagonal)
