"""The best point of a climb, to which it goes back when a step has lost too much."""

from collections.abc import Mapping

import numpy as np

from resopt.models.linearization import Linearization

MOST_LOSS = 0.5
"""A step may lose this share of the climb's gain, since a climb along a ridge sways a little."""
NOISE = 1e-4
"""A loss of this share of the turnover is ignored."""
MOST_RETURNS = 3
"""After so many returns in a row, the anchor is a peak, or a base case outside the bounds."""


class Anchor:
    def __init__(self, turnover: float) -> None:
        self.linearizations: dict[int, Linearization] = {}
        """One for each realization. It is empty while there is nothing to go back to."""
        self._noise = NOISE * turnover
        self._gain = 0.0
        self._returns = 0
        self._first_npvs: dict[int, float] = {}

    def pulls_back(self, fresh: Mapping[int, Linearization], may_hold: bool) -> bool:
        """Take note of a step, and say whether the climb must go back to the anchor.

        `may_hold` says that the step may become the anchor: it is feasible, and ran on every
        realization.
        """
        gains = [
            each.npv - self._first_npvs.setdefault(index, each.npv) for index, each in fresh.items()
        ]
        gain = float(np.mean(gains))
        if may_hold and gain >= self._gain:
            self.linearizations = dict(fresh)
            self._gain = gain
            self._returns = 0
        if not self.linearizations or gain >= (1 - MOST_LOSS) * self._gain - self._noise:
            return False
        self._returns += 1
        return self._returns <= MOST_RETURNS
