"""Which realizations each step of a climb runs on."""

from math import sqrt

import numpy as np

from resopt.common.arrays import Floats

SAMPLED_COST = 4
"""Between two steps on all realizations, the sampled ones cost this many times as much."""
STEPS_TO_SETTLE = 3
"""Constraints must hold on every realization, so the last steps see them all."""


class Sampler:
    def __init__(self, size: int, is_constrained: bool, rng: np.random.Generator) -> None:
        self.size = size
        self.few = round(sqrt(size))
        self._is_constrained = is_constrained
        self._rng = rng
        self._queue: list[int] = []

    def sizes(self, simulations: int) -> list[int]:
        """Give the number of realizations in each step that these simulations can pay for."""
        period = SAMPLED_COST * self.size // self.few
        settling = STEPS_TO_SETTLE if self._is_constrained else 1
        sizes: list[int] = []
        # The steps are counted back from the last one.
        while True:
            runs_on_all = len(sizes) < settling or len(sizes) % period == 0
            size = self.size if runs_on_all else self.few
            simulations -= size
            if simulations < 0:
                return sizes[::-1] or [self.size]
            sizes.append(size)

    def draw(self, weights: Floats) -> list[int]:
        """Take a few realizations, in shuffled rounds so that none is favoured."""
        # Outside CVaR's tail, only a constraint can make a realization matter.
        matters = (weights != 0) | self._is_constrained
        queue = [realization for realization in self._queue if matters[realization]]
        if len(queue) < self.few:
            queue += self._rng.permutation(np.setdiff1d(np.flatnonzero(matters), queue)).tolist()
        self._queue = queue[self.few :]
        return sorted(map(int, queue[: self.few]))
