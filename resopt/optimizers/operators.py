"""Random draws and trial points that several algorithms share."""

from math import gamma, pi, sin

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.optimizers.search import Search, clip

LEVY_INDEX = 1.5
"""This is the customary index of Levy flights, between Cauchy's 1 and the normal's 2."""
LEVY_SCALE = (
    gamma(1 + LEVY_INDEX)
    * sin(pi * LEVY_INDEX / 2)
    / (gamma((1 + LEVY_INDEX) / 2) * LEVY_INDEX * 2 ** ((LEVY_INDEX - 1) / 2))
) ** (1 / LEVY_INDEX)


def levy(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Return Levy-distributed steps, drawn by Mantegna's method."""
    above, below = rng.standard_normal((2, *shape))
    return np.asarray(LEVY_SCALE * above / np.abs(below) ** (1 / LEVY_INDEX))


def roulette(rng: np.random.Generator, weights: Floats, shape: tuple[int, ...]) -> Indices:
    """Return indices drawn with probabilities in proportion to `weights`."""
    edges = np.cumsum(weights)
    return np.asarray(np.searchsorted(edges, edges[-1] * rng.random(shape), side="right"))


def sine_cosine_step(search: Search, points: Floats, amplitude: float) -> Floats:
    # The sine and the cosine of a uniform angle are distributed alike, so no coin is tossed.
    angle, reach = search.rng.random((2, *points.shape))
    return np.asarray(amplitude * np.sin(2 * pi * angle) * np.abs(2 * reach * search.best - points))


def differential_trials(
    rng: np.random.Generator,
    points: Floats,
    crossover: float,
    factors: tuple[float, float] = (0.2, 0.8),
) -> Floats:
    """Return a DE/rand/1/bin trial for each point, from three distinct other points.

    F is uniform between the two `factors`, whose default serves HGWO and SCADE.
    """
    count, dimension = points.shape
    donors = np.argsort(rng.random((count, count)) + np.eye(count), axis=1)[:, :3]
    base, plus, minus = points[donors.T]
    mutants = clip(base + rng.uniform(*factors, points.shape) * (plus - minus))
    crosses = rng.random(points.shape) <= crossover
    crosses[np.arange(count), rng.integers(dimension, size=count)] = True
    return np.where(crosses, mutants, points)
