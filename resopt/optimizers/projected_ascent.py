"""Spectral projected gradient (Birgin, Martinez and Raydan, 2000), for a region that is no box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from resopt.arrays import Floats
from resopt.optimizers.gradient_ascent import Ascent

REMEMBERED_VALUES = 5
LEAST_MOVE = 1e-5
MOST_MOVE = 20.0
"""Before projection."""
BACKTRACK = 0.3
LEAST_SHARE = 0.02


@dataclass
class ProjectedAscent(Ascent):
    project: Callable[[Floats, Floats, Floats], Floats]
    """Gives the nearest allowed point between two corners."""

    def _confined(self, point: Floats) -> Floats:
        return self.project(point, self.low, self.high)

    def _leg(self, start: Floats, gradients: int, move: float) -> tuple[Floats, float, int]:
        point, (value, gradient), used = start, self.function(start), 1
        if not np.isfinite(value + gradient.sum()):
            return start, -np.inf, used
        best, values, step, share = start, [value], None, 1.0
        while used < gradients and gradient.any() and not self.should_stop():
            steepest = np.abs(gradient).max()
            step = min(step or move / steepest, MOST_MOVE / steepest)
            change = share * (self._confined(point + step * gradient) - point)
            if np.abs(change).max() < LEAST_MOVE or share < LEAST_SHARE:
                break
            value, new_gradient = self.function(point + change)
            used += 1
            # A step may lose a little, which lets the long spectral steps through.
            if np.isfinite(new_gradient.sum()) and value > min(values[-REMEMBERED_VALUES:]):
                curvature = change @ (gradient - new_gradient)
                step = change @ change / curvature if curvature > 0 else 4 * step
                point, gradient, share = point + change, new_gradient, 1.0
                best = point if value > max(values) else best
                values.append(value)
            else:
                share *= BACKTRACK
        return best, max(values), used
