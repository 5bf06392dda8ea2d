"""The moth-flame optimizer with double adaptive weights."""

from math import pi

import numpy as np

from resopt.optimizers.population import SIZE, Population, initial_population
from resopt.optimizers.search import Search, Steps

LARGEST_EXPONENT = 10
"""This bound is ours: the exponent has a Cauchy tail, which could make the weight overflow."""


def wemfo(search: Search) -> Steps:
    moths = yield from initial_population(search)
    flames = Population(moths.points[:0], moths.values[:0])
    stagnation, record = 0.0, np.inf
    while True:
        flames.keep_best(moths.points, moths.values)
        stagnation = (stagnation / 2 if flames.values[0] < record else stagnation) + 1
        record = flames.values[0]
        progress = search.progress
        burning = round(SIZE - progress * (SIZE - 1))
        turns = 1 - (2 + progress) * search.rng.random(moths.points.shape)
        spiral = np.abs(flames.points - moths.points) * np.exp(turns) * np.cos(2 * pi * turns)
        anchors = flames.points[np.minimum(np.arange(SIZE), burning - 1)]
        weight = _weight(search, stagnation)
        weights_spiral = (np.arange(SIZE) < burning) == (progress <= 0.5)
        moved = np.where(
            weights_spiral[:, None], anchors + weight * spiral, weight * anchors + spiral
        )
        yield from moths.move_to(moved)


def _weight(search: Search, stagnation: float) -> float:
    """Return the weight of RDWOA's code, which differs from the RDFOA paper's Eqs. 15-16."""
    base = (1 - search.progress) * (1 if search.progress <= 0.5 else 2)
    exponent = 1 - search.rng.standard_cauchy() * stagnation / search.budget
    return float(base ** min(max(exponent, -LARGEST_EXPONENT), LARGEST_EXPONENT))
