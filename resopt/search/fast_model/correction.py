"""The fast model, corrected by what the simulator has said so far."""

import numpy as np
from scipy.spatial.distance import cdist

from resopt.common.arrays import Floats
from resopt.optimizers.gradient_ascent import Smooth

REACH = 0.25
"""How far an error is taken to carry, as a root-mean-square share of the variables' ranges."""
NOISE = 1e-4
"""Keeps the covariance invertible when two schedules are almost the same."""


def corrected(function: Smooth, points: Floats, errors: Floats) -> Smooth:
    """Add a Gaussian-process interpolant of the simulator's values less the model's."""
    spread = 2 * REACH**2 * points.shape[1]
    covariance = np.exp(-cdist(points, points, "sqeuclidean") / spread)
    covariance += NOISE * np.eye(len(points))
    weights = np.linalg.solve(covariance, errors - errors.mean())

    def with_correction(point: Floats) -> tuple[float, Floats]:
        value, gradient = function(point)
        offsets = point - points
        terms = weights * np.exp(-(offsets**2).sum(axis=1) / spread)
        return value + errors.mean() + terms.sum(), gradient - 2 * terms @ offsets / spread

    return with_correction
