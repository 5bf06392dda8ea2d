"""The particle swarm with biogeography-based learning."""

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.optimizers.operators import roulette
from resopt.optimizers.population import SIZE, initial_population
from resopt.optimizers.search import BOUND, WIDTH, Search, Steps, clip

ACCELERATION = 1.49445
TOP_SPEED = 0.2 * WIDTH
"""These two, and the inertia that falls from 0.9 to 0.2, follow the author's code."""


def blpso(search: Search) -> Steps:
    rng = search.rng
    bests = yield from initial_population(search)
    positions = bests.points.copy()
    velocities = rng.uniform(-TOP_SPEED, TOP_SPEED, positions.shape)
    generation = 0
    while True:
        generation += 1
        age = generation * SIZE / search.budget
        lessons = bests.points[
            teachers(rng, bests.values, search.dimension), np.arange(search.dimension)
        ]
        pull = ACCELERATION * rng.random(positions.shape) * (lessons - positions)
        velocities = np.clip((0.9 - 0.7 * min(age, 1)) * velocities + pull, -TOP_SPEED, TOP_SPEED)
        positions = positions + velocities
        # Particles outside the box spend nothing, which could go on for ever.
        if age > 2:
            positions = clip(positions)
        inside = np.flatnonzero((np.abs(positions) <= BOUND).all(axis=1))
        yield from bests.try_greedily(positions[inside], inside)


def teachers(rng: np.random.Generator, values: Floats, dimension: int) -> Indices:
    """Return, for each particle and coordinate, the particle whose best it learns from."""
    count = len(values)
    itself = np.arange(count)[:, None]
    rank = (np.argsort(np.argsort(values)) + 1) / count
    immigrates = rng.random((count, dimension)) < rank[:, None] ** 2
    chosen = np.where(immigrates, roulette(rng, (1 - rank) ** 2, (count, dimension)), itself)
    alone = np.flatnonzero((chosen == itself).all(axis=1))
    others = (alone + rng.integers(1, count, len(alone))) % count
    chosen[alone, rng.integers(dimension, size=len(alone))] = others
    return chosen
