"""L-BFGS-B on a function that has kinks and plateaus. A climb runs it in several short passes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from resopt.common.arrays import Floats

Smooth = Callable[[Floats], tuple[float, Floats]]

FIRST_MOVE = 0.2
"""A pass's first step moves a variable by at most this share of its range.

Longer steps cross more kinks, and shorter ones spend more gradients.
"""
SHRINKAGE_AFTER_NO_GAIN = 10
"""After a pass without gain the first step is this much shorter, in case it overshot a ridge."""
GRADIENTS_PER_PASS = 60
"""Longer passes learn more curvature, but leave targets on their plateaus for longer."""
LBFGS_OPTIONS = {"ftol": 1e-12, "gtol": 1e-9, "maxls": 8, "maxcor": 20}
"""The tolerances are tight, so that the count of gradients ends a pass.

Line searches are short, as one at a kink seldom succeeds. A long memory costs little beside a
gradient.
"""
LEAST_RELATIVE_GAIN = 1e-6
"""A smaller gain is far below the fast model's error, and counts as none."""


class _PassEndedError(Exception):
    pass


@dataclass
class Ascent:
    function: Smooth
    """It returns the value to maximize, and its gradient."""
    release: Callable[[Floats], Floats]
    """It moves a point to the edge of any plateau that it is on."""
    low: Floats
    high: Floats
    should_stop: Callable[[], bool]

    def climb(self, start: Floats, gradients: int) -> Floats:
        """Return the best point found with at most this many gradients.

        Each pass restarts from the plateau's edge, until two passes in a row gain nothing.
        """
        best, best_value = start, -np.inf
        passes_without_gain = 0
        while gradients > 0 and passes_without_gain < 2 and not self.should_stop():
            released = self._confined(self.release(best))
            move = FIRST_MOVE / SHRINKAGE_AFTER_NO_GAIN**passes_without_gain
            point, value, used = self._one_pass(released, min(gradients, GRADIENTS_PER_PASS), move)
            gradients -= used
            gained = value - best_value > LEAST_RELATIVE_GAIN * abs(value)
            passes_without_gain = 0 if gained else passes_without_gain + 1
            if value > best_value:
                best, best_value = point, value
        return best

    def _confined(self, point: Floats) -> Floats:
        return np.clip(point, self.low, self.high)

    def _one_pass(self, start: Floats, gradients: int, move: float) -> tuple[Floats, float, int]:
        """Return the pass's best point, its value, and the number of gradients spent."""
        best, best_value = start, -np.inf
        used = 0
        scale = 0.0

        def scaled(point: Floats) -> tuple[float, Floats]:
            nonlocal best, best_value, used, scale
            if used >= gradients or self.should_stop():
                raise _PassEndedError
            used += 1
            value, gradient = self.function(point)
            if not np.isfinite(value + gradient.sum()) or not (scale or gradient.any()):
                raise _PassEndedError
            if value > best_value:
                best, best_value = point.copy(), value
            # The first step is the gradient itself.
            scale = scale or move / np.abs(gradient).max()
            return -scale * value, -scale * gradient

        with suppress(_PassEndedError):
            self._descend(scaled, start)
        return best, best_value, max(used, 1)

    def _descend(self, cost: Smooth, start: Floats) -> None:
        bounds = Bounds(self.low, self.high)
        minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=LBFGS_OPTIONS)
