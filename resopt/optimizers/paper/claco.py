"""The continuous ant colony with Cauchy mutation and greedy Levy mutation."""

import numpy as np

from resopt.optimizers.operators import levy, roulette
from resopt.optimizers.population import SIZE, Population, initial_population
from resopt.optimizers.search import Search, Steps, clip

ARCHIVE_SIZE = 10
"""The size is reconstructed (docs/algorithms.md). A larger archive converges more slowly."""
LOCALITY = 0.5
"""This is the continuous ant colony's q. A smaller value would favour the best guides more."""
RANK_WEIGHTS = np.exp(-(np.arange(ARCHIVE_SIZE) ** 2) / (2 * (LOCALITY * ARCHIVE_SIZE) ** 2))
MUTATION_DECAY = 30
"""It belongs to the reconstructed Levy mutation. A larger value ends long jumps sooner."""


def claco(search: Search) -> Steps:
    rng = search.rng
    columns = np.arange(search.dimension)
    ants = yield from initial_population(search)
    archive = Population(ants.points[:0], ants.values[:0])
    archive.keep_best(ants.points, ants.values, ARCHIVE_SIZE)
    while True:
        spreads = np.abs(archive.points - archive.points[:, None]).sum(axis=1) / (ARCHIVE_SIZE - 1)
        guides = roulette(rng, RANK_WEIGHTS, ants.points.shape), columns
        yield from ants.move_to(
            archive.points[guides] + spreads[guides] * rng.standard_normal(ants.points.shape)
        )
        yield from ants.try_greedily((1 + rng.standard_cauchy((SIZE, 1))) * ants.points)
        archive.keep_best(ants.points, ants.values, ARCHIVE_SIZE)
        yield from _mutate_best(search, archive)


def _mutate_best(search: Search, archive: Population) -> Steps:
    """Mutate one coordinate at a time, because each trial builds on those accepted before it."""
    best, ranges = archive.points[0], np.ptp(archive.points, axis=0)
    remoteness = np.abs(best - archive.points.mean(axis=0)) / np.where(ranges > 0, ranges, np.inf)
    strength = np.exp(-MUTATION_DECAY * search.progress * (1 - remoteness))
    for column, value in enumerate(clip(best * (1 + strength * levy(search.rng, best.shape)))):
        trial = best.copy()
        trial[column] = value
        [trial_value] = yield trial[None]
        if trial_value < archive.values[0]:
            best[column], archive.values[0] = value, trial_value
