"""The best point of a climb, to which it goes back when a step has lost too much."""

from collections.abc import Mapping

import numpy as np

from resopt.models.blackoil.gradient import Tangent

MOST_LOSS = 0.5
"""Of the climb's gain. Less is the swaying of a climb along a ridge, which should go on."""
NOISE = 1e-4
"""Of the turnover."""
MOST_RETURNS = 3
"""In a row. After that it is a peak, or a base case that the bounds do not allow."""


class Anchor:
    def __init__(self, turnover: float) -> None:
        self.tangents: dict[int, Tangent] = {}
        """On every realization. Empty while there is nothing to go back to."""
        self._noise, self._gain, self._returns = NOISE * turnover, 0.0, 0
        self._first_npvs: dict[int, float] = {}

    def pulls_back(self, fresh: Mapping[int, Tangent], may_hold: bool) -> bool:
        """Take note of a step. Only a feasible one that ran on every realization `may_hold`."""
        gains = [t.npv - self._first_npvs.setdefault(r, t.npv) for r, t in fresh.items()]
        gain = float(np.mean(gains))
        if may_hold and gain >= self._gain:
            self.tangents, self._gain, self._returns = dict(fresh), gain, 0
        if not self.tangents or gain >= (1 - MOST_LOSS) * self._gain - self._noise:
            return False
        self._returns += 1
        return self._returns <= MOST_RETURNS
