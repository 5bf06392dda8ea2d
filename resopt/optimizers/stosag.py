"""Stochastic simplex approximate gradient: a gradient from perturbations, then a line search."""

import numpy as np

from resopt.arrays import Floats
from resopt.optimizers.search import BOUND, WIDTH, Search, Steps, clip

PERTURBATIONS = 8
LINE_POINTS = 2
SPREAD = 0.03 * WIDTH
FIRST_STEP = 0.3 * WIDTH
SMALLEST_STEP = 0.01 * WIDTH
STEP_RATIO = 2.5
MEMORY = 0.7


def stosag(search: Search) -> Steps:
    point, value = search.best.copy(), search.start_value
    if search.start is None:
        point = search.rng.uniform(-BOUND, BOUND, search.dimension) / 2
    if value is None:
        [value] = yield point[None]
    count = search.batch_size or min(PERTURBATIONS, 2 * search.dimension)
    line_points = max(LINE_POINTS, count // 4)
    gradient, step, spread = np.zeros(search.dimension), FIRST_STEP, SPREAD
    while True:
        trials = clip(point + spread * search.rng.standard_normal((count, search.dimension)))
        values = yield trials
        if np.isfinite(value):
            gradient = _updated(MEMORY * gradient, trials - point, values - value)
        blocked = (np.abs(point) >= BOUND) & (point * gradient < 0)
        direction = np.where(blocked, 0.0, -gradient)
        if direction.any():
            lengths = step * STEP_RATIO ** np.linspace(-0.5, 0.5, line_points)
            line = clip(point + lengths[:, None] * direction / np.abs(direction).max())
            line_values = yield line
            improved = line_values.min() < value
            step = min(lengths[line_values.argmin()], WIDTH) if improved else step / STEP_RATIO
            step = max(step, SMALLEST_STEP * spread / SPREAD)
            trials, values = np.vstack([trials, line]), np.concatenate([values, line_values])
        if values.min() < value:
            point, value = trials[values.argmin()], values.min()
            spread = min(1.2 * spread, SPREAD)
        else:
            spread = 0.7 * spread if np.isfinite(value) and spread > 1e-6 * SPREAD else 4 * SPREAD


def _updated(gradient: Floats, offsets: Floats, changes: Floats) -> Floats:
    """The gradient nearest to the old one that explains the changes."""
    offsets, changes = offsets[np.isfinite(changes)], changes[np.isfinite(changes)]
    return gradient + np.linalg.pinv(offsets, 1e-2) @ (changes - offsets @ gradient)
