"""Crossover between individuals, and then between coordinates."""

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.optimizers.population import Population
from resopt.optimizers.search import Steps

VERTICAL_PROBABILITY = 0.6
"""The value is reconstructed (docs/algorithms.md). More mixes coordinates more often."""


def crisscross(rng: np.random.Generator, population: Population) -> Steps:
    yield from population.try_greedily(horizontal_children(rng, population.points), ties_win=True)
    yield from population.try_greedily(vertical_children(rng, population.points), ties_win=True)


def _random_pairs(rng: np.random.Generator, count: int) -> Indices:
    return rng.permutation(count)[: count - count % 2].reshape(2, -1)


def horizontal_children(rng: np.random.Generator, points: Floats) -> Floats:
    pairs = _random_pairs(rng, len(points))
    partners = points.copy()
    partners[pairs] = points[pairs[::-1]]
    shares = rng.random(points.shape) + rng.uniform(-1, 1, points.shape)
    return partners + shares * (points - partners)


def vertical_children(rng: np.random.Generator, points: Floats) -> Floats:
    """All coordinates have the same range here, so they need no scaling."""
    pairs = _random_pairs(rng, points.shape[1])
    changed, donors = pairs[:, rng.random(pairs.shape[1]) < VERTICAL_PROBABILITY]
    shares = rng.random((len(points), len(changed)))
    children = points.copy()
    children[:, changed] = shares * points[:, changed] + (1 - shares) * points[:, donors]
    return children
