"""The curvature of the NPV, as BFGS learns it from how the slopes change between schedules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resopt.common.arrays import Flags, Floats

LEAST_RATIO, MOST_RATIO = 0.25, 30.0
"""One secant changes the curvature along its move by a factor within these.

Where the NPV bends upwards, or jumps, the secant would otherwise ask for a step of any length.
"""


class Secant(NamedTuple):
    move: Floats
    fall: Floats
    """How far each slope fell over the move."""


@dataclass(frozen=True)
class Hessian:
    """The negated second derivatives, which are positive definite.

    With each variable multiplied by its scale, it is `inner` in the span of the orthonormal
    columns of `basis`, and the identity at right angles to them. Its size is thus linear in the
    number of variables.
    """

    scales: Floats
    basis: Floats
    inner: Floats

    @classmethod
    def learned(cls, diagonal: Floats, secants: Sequence[Secant]) -> "Hessian":
        """Apply the BFGS update for each secant in turn, with Powell's damping."""
        scales = np.sqrt(diagonal)
        scaled = [(secant.move * scales, secant.fall / scales) for secant in secants]
        basis, _ = np.linalg.qr(np.reshape(scaled, (-1, len(scales))).T)
        inner = np.eye(basis.shape[1])
        for scaled_move, scaled_fall in scaled:
            move, fall = scaled_move @ basis, scaled_fall @ basis
            expected = inner @ move
            ratio = move @ fall / (move @ expected)
            if ratio < LEAST_RATIO:
                fall = expected + (fall - expected) * (1 - LEAST_RATIO) / (1 - ratio)
            elif ratio > MOST_RATIO:
                fall = fall * MOST_RATIO / ratio
            inner = inner + np.outer(fall, fall) / (move @ fall)
            inner -= np.outer(expected, expected) / (move @ expected)
        return cls(scales, basis, inner)

    @property
    def diagonal(self) -> Floats:
        learned = (self.basis @ self.inner - self.basis) * self.basis
        return np.asarray(self.scales**2 * (1 + learned.sum(axis=1)))

    def times(self, move: Floats) -> Floats:
        """Give how far each slope is expected to fall over a move."""
        scaled = move * self.scales
        within = scaled @ self.basis
        return np.asarray(self.scales * (scaled + self.basis @ (self.inner @ within - within)))

    def without(self, is_apart: Flags) -> "Hessian":
        """Forget what was learned of these variables, so that they bear on no others."""
        basis, triangle = np.linalg.qr(self.basis * ~is_apart[:, None])
        identity = np.eye(len(self.inner))
        return Hessian(
            self.scales, basis, identity + triangle @ (self.inner - identity) @ triangle.T
        )
