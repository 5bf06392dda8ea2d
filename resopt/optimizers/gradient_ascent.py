"""L-BFGS-B on a function that has kinks and plateaus."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from resopt.arrays import Floats

Smooth = Callable[[Floats], tuple[float, Floats]]

FIRST_MOVE = 0.2
"""A leg's first step moves a variable by at most this share of its range.

Longer steps cross more kinks, and shorter ones spend more gradients.
"""
IDLE_SHRINKAGE = 10
"""After an idle leg the first step is this much shorter, in case it overshot a narrow ridge."""
GRADIENTS_PER_LEG = 60
"""Longer legs learn more curvature, but leave targets on their plateaus for longer."""
LBFGS_OPTIONS = {"ftol": 1e-12, "gtol": 1e-9, "maxls": 8, "maxcor": 20}
"""The tolerances are tight, so that the count of gradients ends a leg.

Line searches are short, as one at a kink seldom succeeds. A long memory costs little beside a
gradient.
"""
LEAST_RELATIVE_GAIN = 1e-6
"""A smaller gain is far below the fast model's error, so the leg counts as idle."""


class _LegEndedError(Exception):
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

        Each leg restarts from the plateau's edge, until two legs in a row gain nothing.
        """
        best, best_value, idle_legs = start, -np.inf, 0
        while gradients > 0 and idle_legs < 2 and not self.should_stop():
            released = self._confined(self.release(best))
            move = FIRST_MOVE / IDLE_SHRINKAGE**idle_legs
            point, value, used = self._leg(released, min(gradients, GRADIENTS_PER_LEG), move)
            gradients -= used
            gained = value - best_value > LEAST_RELATIVE_GAIN * abs(value)
            idle_legs = 0 if gained else idle_legs + 1
            if value > best_value:
                best, best_value = point, value
        return best

    def _confined(self, point: Floats) -> Floats:
        return np.clip(point, self.low, self.high)

    def _leg(self, start: Floats, gradients: int, move: float) -> tuple[Floats, float, int]:
        """Return one descent's best point, its value, and the number of gradients spent."""
        best, best_value, used, scale = start, -np.inf, 0, 0.0

        def scaled(point: Floats) -> tuple[float, Floats]:
            nonlocal best, best_value, used, scale
            if used >= gradients or self.should_stop():
                raise _LegEndedError
            used += 1
            value, gradient = self.function(point)
            if not np.isfinite(value + gradient.sum()) or not (scale or gradient.any()):
                raise _LegEndedError
            if value > best_value:
                best, best_value = point.copy(), value
            # The first step is the gradient itself.
            scale = scale or move / np.abs(gradient).max()
            return -scale * value, -scale * gradient

        with suppress(_LegEndedError):
            self._descend(scaled, start)
        return best, best_value, max(used, 1)

    def _descend(self, cost: Smooth, start: Floats) -> None:
        bounds = Bounds(self.low, self.high)
        minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=LBFGS_OPTIONS)
