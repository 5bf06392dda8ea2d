"""Judges the gradient on this deck, by the gains that it predicts against the simulator's."""

from math import sqrt

from resopt.models.linearization import Linearization

MOST_UNEXPLAINED = 0.5
"""Beyond this, the gradient is more wrong than right."""
NOISE = 1e-3
"""The simulator's choice of time steps can add or take away this share of the turnover."""


class GradientCheck:
    def __init__(self, turnover: float) -> None:
        self._noise = NOISE * turnover
        self._missed = self._weights = 0.0

    def observe(self, before: Linearization, after: Linearization) -> None:
        """On a bent surface the gain lies between what the gradients at its two ends predict."""
        gain = after.npv - before.npv
        forwards, backwards = before.gain_to(after.tightened()), after.gain_to(before.tightened())
        low, high = sorted([forwards, -backwards])
        size = max(abs(gain), min(abs(low), abs(high)))
        if size > self._noise:
            # Long steps rise above the noise, but the first must not outweigh all the rest.
            weight = sqrt(size)
            miss = size if after.is_unstable else max(low - gain, gain - high, 0)
            self._missed += weight * min(miss / size, 1)
            self._weights += weight

    @property
    def unexplained(self) -> float:
        """The mean share of a step's change in the NPV that the gradient cannot account for."""
        return self._missed / (self._weights or 1.0)

    @property
    def misleads(self) -> bool:
        return self.unexplained > MOST_UNEXPLAINED
