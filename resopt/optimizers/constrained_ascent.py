"""Gradient ascent that stays where matrix @ point <= room."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from resopt.common.arrays import Floats
from resopt.optimizers.gradient_ascent import Ascent, Smooth

MOST_SLSQP_VARIABLES = 300
"""SLSQP climbs better, but its time grows with the cube of the variables."""
SLSQP_SCALE = 5.0
"""A constraint cuts short most of a step, so steps start longer than in a box.

Times FIRST_MOVE, this is the whole range.
"""
REMEMBERED_VALUES = 5
"""A step must beat the worst of this many values. More lets longer steps through, but wanders."""
LEAST_MOVE = 1e-5
"""A move of a smaller share of the range is not worth a gradient."""
MOST_MOVE = 20.0
"""A step may aim many ranges away, so that weak variables move too.

Aiming further would only make the projection harder.
"""
GROWTH = 4
"""Where the curvature gives no length, the step grows quickly; MOST_MOVE bounds it."""
BACKTRACK = 0.3
"""Each refused step costs a gradient, so steps shrink faster than by halving."""
LEAST_SHARE = 0.02
"""With BACKTRACK, this ends the pass after four refusals in a row, which suggest a kink."""


@dataclass
class ConstrainedAscent(Ascent):
    matrix: Any
    room: Floats
    project: Callable[[Floats, Floats, Floats], Floats]
    """It takes a point and two corners, and returns the nearest allowed point between them."""

    def _confined(self, point: Floats) -> Floats:
        return self.project(point, self.low, self.high)

    def _descend(self, cost: Smooth, start: Floats) -> None:
        if len(start) > MOST_SLSQP_VARIABLES:
            self._descend_by_projection(cost, start)
            return

        def bolder(point: Floats) -> tuple[float, Floats]:
            value, gradient = cost(point)
            return SLSQP_SCALE * value, SLSQP_SCALE * gradient

        minimize(
            bolder,
            start,
            jac=True,
            method="SLSQP",
            bounds=Bounds(self.low, self.high),
            constraints=LinearConstraint(self.matrix.toarray(), ub=self.room),
        )

    def _descend_by_projection(self, cost: Smooth, point: Floats) -> None:
        """Follow the spectral projected gradient of Birgin, Martinez and Raydan (2000)."""
        value, gradient = cost(point)
        values = [value]
        step = share = 1.0
        while gradient.any() and share > LEAST_SHARE:
            step = min(step, MOST_MOVE / np.abs(gradient).max())
            change = share * (self._confined(point - step * gradient) - point)
            if np.abs(change).max() < LEAST_MOVE:
                break
            value, new_gradient = cost(point + change)
            # A step may lose a little, which lets the long spectral steps through.
            if value < max(values[-REMEMBERED_VALUES:]):
                curvature = float(change @ (new_gradient - gradient))
                step = float(change @ change) / curvature if curvature > 0 else GROWTH * step
                point, gradient = point + change, new_gradient
                share = 1.0
                values.append(value)
            else:
                share *= BACKTRACK
