"""The particle swarm, with one global best and the usual constriction."""

import numpy as np

from resopt.optimizers.population import initial_population
from resopt.optimizers.search import BOUND, WIDTH, Search, Steps, clip

INERTIA = 0.7298
ACCELERATION = 1.49618
"""These two follow from Clerc and Kennedy's constriction, with accelerations that sum to 4.1."""
TOP_SPEED = 0.2 * WIDTH
"""A fifth of the range is customary. Faster particles spend more of their time on the bounds."""


def pso(search: Search) -> Steps:
    bests = yield from initial_population(search)
    positions, velocities = bests.points.copy(), np.zeros_like(bests.points)
    while True:
        cognitive, social = ACCELERATION * search.rng.random((2, *positions.shape))
        pull = cognitive * (bests.points - positions) + social * (search.best - positions)
        velocities = np.clip(INERTIA * velocities + pull, -TOP_SPEED, TOP_SPEED)
        positions = clip(positions + velocities)
        velocities[np.abs(positions) == BOUND] = 0.0
        yield from bests.try_greedily(positions)
