"""Harris hawks with Gaussian mutation and a dimension decision."""

import numpy as np
from numpy.typing import NDArray

from resopt.common.arrays import Floats
from resopt.optimizers.operators import levy
from resopt.optimizers.population import SIZE, initial_population
from resopt.optimizers.search import BOUND, WIDTH, Search, Steps


def gchho(search: Search) -> Steps:
    rng = search.rng
    hawks = yield from initial_population(search)
    while True:
        moves, dives = _hunt(search, hawks.points)
        # Only a dive has to be an improvement; one that is not gets a second try.
        before = hawks.values.copy()
        hawks.values[~dives] = np.inf
        yield from hawks.try_greedily(moves)
        missed = np.flatnonzero(dives & (hawks.values >= before))
        shape = (len(missed), search.dimension)
        yield from hawks.try_greedily(moves[missed] + rng.random(shape) * levy(rng, shape), missed)

        plus, minus = hawks.points[rng.integers(SIZE, size=(2, SIZE))]
        scale = rng.standard_normal(plus.shape) * levy(rng, plus.shape)
        yield from hawks.try_greedily(hawks.points + scale * (plus - minus))


def _hunt(search: Search, hawks: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Return each hawk's move, and whether that is a dive."""
    prey, mean = search.best, hawks.mean(axis=0)
    for_energy, for_jump, choice, first, second = search.rng.random((5, SIZE, 1))
    energy, jump = 2 * (1 - search.progress) * (2 * for_energy - 1), 2 * for_jump
    others = hawks[search.rng.integers(SIZE, size=SIZE)]
    explores, is_soft, heads = np.abs(energy) >= 1, np.abs(energy) >= 0.5, choice >= 0.5
    perch = np.where(
        heads,
        others - first * np.abs(others - 2 * second * hawks),
        prey - mean - first * (WIDTH * second - BOUND),
    )
    siege = np.where(
        is_soft,
        prey - hawks - energy * np.abs(jump * prey - hawks),
        prey - energy * np.abs(prey - hawks),
    )
    dive = prey - energy * np.abs(jump * prey - np.where(is_soft, hawks, mean))
    return np.where(explores, perch, np.where(heads, siege, dive)), (~explores & ~heads)[:, 0]
