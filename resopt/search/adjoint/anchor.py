"""The best point of a climb, to which it goes back when a step has lost too much."""

from collections.abc import Mapping, Sequence

import numpy as np

from resopt.models.linearization import Linearization

MOST_LOSS = 0.3
"""A step may lose this share of the climb's gain, since a climb along a ridge sways a little."""
NOISE = 1e-4
"""A loss of this share of the turnover is ignored."""
MOST_RETURNS = 3
"""After so many returns in a row, the anchor is a peak, or a base case outside the bounds."""


class Anchor:
    def __init__(self, turnover: float, earlier: Sequence[Mapping[int, Linearization]]) -> None:
        """Gains count from the first of the `earlier` schedules, or else from the first step."""
        self.linearizations: dict[int, Linearization] = {}
        """One for each realization. It is empty while there is nothing to go back to."""
        self.has_lost = False
        """The last step earns less than the anchor."""
        self.pulls_back = False
        """The climb must go back to the anchor."""
        self._noise = NOISE * turnover
        self._gain = -np.inf
        self._returns = 0
        self._first_npvs = {index: each.npv for step in earlier[:1] for index, each in step.items()}

    def observe(self, fresh: Mapping[int, Linearization], may_hold: bool) -> None:
        """Take note of a step.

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
        has_anchor = bool(self.linearizations)
        self.has_lost = has_anchor and gain < self._gain - self._noise
        has_lost_much = has_anchor and gain < self._gain - MOST_LOSS * abs(self._gain) - self._noise
        self._returns += has_lost_much
        self.pulls_back = has_lost_much and self._returns <= MOST_RETURNS
