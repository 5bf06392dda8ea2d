"""Stochastic simplex approximate gradient: a gradient from perturbations, then a line search."""

import numpy as np

from resopt.arrays import Floats
from resopt.optimizers.search import BOUND, WIDTH, Search, Steps

PERTURBATIONS = 6
SPREAD = 0.02 * WIDTH
FIRST_STEP = 0.4 * WIDTH
STEP_RATIO = 2.5
MEMORY = 0.85
NOISE = 0.01
PROBE_NOISE = 0.3


class GradientEstimate:
    """A Kalman filter, so that a few perturbations an iteration add up to a whole gradient."""

    def __init__(self, dimension: int) -> None:
        self.mean: Floats = np.zeros(dimension)
        self.covariance: Floats = np.eye(dimension)

    def informative_directions(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_normal((count, len(self.mean))) @ self.covariance

    def observe(self, offsets: Floats, changes: Floats, noise_share: float) -> None:
        usable = np.isfinite(changes) & offsets.any(axis=1)
        offsets, changes = offsets[usable], changes[usable]
        projected = offsets @ self.covariance
        noise = np.diag(noise_share * (offsets**2).sum(axis=1))
        gain = np.linalg.solve(projected @ offsets.T + noise, projected).T
        self.mean = self.mean + gain @ (changes - offsets @ self.mean)
        self.covariance = self.covariance - gain @ projected

    def age(self) -> None:
        self.mean = MEMORY * self.mean
        self.covariance = MEMORY**2 * self.covariance + (1 - MEMORY**2) * np.eye(len(self.mean))

    def is_blocked(self, point: Floats) -> Floats:
        """One for each coordinate that would go downhill only by leaving the box."""
        return np.asarray((np.abs(point) >= BOUND) & (point * self.mean < 0), dtype=float)


def stosag(search: Search) -> Steps:
    point, value = search.best.copy(), search.start_value
    if search.start is None:
        point = search.rng.uniform(-BOUND, BOUND, search.dimension) / 2
    if value is None:
        [value] = yield point[None]
    count = search.batch_size or min(PERTURBATIONS, 2 * search.dimension)
    line_count = max(2, count // 3)
    if search.probes:
        count = max(count, search.probes.count)
    gradient, step, spread = GradientEstimate(search.dimension), FIRST_STEP, SPREAD
    while True:
        offsets = gradient.informative_directions(search.rng, count)
        offsets *= 1 - gradient.is_blocked(point) / 2
        sizes = np.sqrt((offsets**2).mean(axis=1, keepdims=True))
        trials = search.confine(point + spread * offsets / sizes)
        probes = search.probes if np.isfinite(value) else None
        if probes and (changes := probes.changes(point, trials)) is not None:
            gradient.observe(trials - point, changes, PROBE_NOISE)
            values = np.full(count, np.inf)  # One realization cannot show that a trial is better.
        else:
            values = yield trials
            if np.isfinite(value):
                gradient.observe(trials - point, values - value, NOISE)
        direction = (gradient.is_blocked(point) - 1) * gradient.mean
        if direction.any():
            lengths = step * STEP_RATIO ** np.linspace(-0.5, 0.5, line_count)
            line = search.confine(point + lengths[:, None] * direction / np.abs(direction).max())
            line_values = yield line
            step = lengths[line_values.argmin()] if line_values.min() < value else step / 2
            step = min(max(step, spread), 2 * WIDTH)
            trials, values = np.vstack([trials, line]), np.concatenate([values, line_values])
        if values.min() < value:
            point, value = trials[values.argmin()], values.min()
            spread = min(1.2 * spread, SPREAD)
        elif direction.any() and spread > 1e-6 * SPREAD:
            spread *= 0.8
        else:
            spread = min(4 * max(spread, SPREAD), WIDTH)  # On a plateau: look further.
        gradient.age()
