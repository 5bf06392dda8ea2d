"""Stochastic simplex approximate gradient: a gradient from perturbations, then a line search.

Its settings were chosen on the three-channel deck's fast model (docs/benchmarks.md).
"""

import numpy as np

from resopt.common.arrays import Floats
from resopt.optimizers.search import BOUND, WIDTH, Search, Steps

PERTURBATIONS = 6
"""More give a better gradient in each iteration, but leave fewer iterations in a small budget."""
SPREAD = 0.02 * WIDTH
"""Wider perturbations rise above the simulator's noise; narrower ones are more nearly linear."""
FIRST_STEP = 0.4 * WIDTH
"""The first step is long, because a few runs must cross most of the box."""
STEP_RATIO = 2.5
"""The longest step on a line is this many times the shortest. More adapts faster, but coarsely."""
SPREAD_GROWTH = 1.2
"""After a gain, the spread recovers about as fast as it shrinks."""
SPREAD_SHRINKAGE = 0.8
"""It shrinks slowly, because one iteration without a gain may be only bad luck."""
LEAST_SPREAD = 1e-6 * SPREAD
"""Smaller perturbations would be lost when the targets are rounded."""
PLATEAU_GROWTH = 4
"""Three iterations on a plateau then widen the spread to the whole box."""
MEMORY = 0.85
"""This share of the gradient outlasts an iteration. More averages out noise, but lags behind."""
NOISE = 0.01
"""Changes are nearly exact, so this mostly allows for curvature and keeps the filter regular."""
PROBE_NOISE = 0.3
"""One realization's change says less about the objective, so it is trusted less."""


class GradientEstimate:
    """A Kalman filter adds up a few perturbations an iteration to a whole gradient."""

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
        """Return 1 for each coordinate that could go downhill only by leaving the box, else 0."""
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
    gradient = GradientEstimate(search.dimension)
    step, spread = FIRST_STEP, SPREAD
    if search.start_gradient is not None:
        gradient.mean = search.start_gradient
    while True:
        offsets = gradient.informative_directions(search.rng, count)
        offsets *= 1 - gradient.is_blocked(point) / 2
        sizes = np.sqrt((offsets**2).mean(axis=1, keepdims=True))
        trials = search.confine(point + spread * offsets / sizes)
        changes = None
        if search.probes and np.isfinite(value):
            changes = search.probes.changes(point, trials)
        if changes is not None:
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
            spread = min(SPREAD_GROWTH * spread, SPREAD)
        elif direction.any() and spread > LEAST_SPREAD:
            spread *= SPREAD_SHRINKAGE
        else:
            spread = min(PLATEAU_GROWTH * max(spread, SPREAD), WIDTH)  # On a plateau: look further.
        gradient.age()
