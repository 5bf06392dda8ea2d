"""One climb to a peak of the NPV: Adam, with a step that shrinks to nothing.

It goes on from a step that loses, unless the loss is large. A line search would stall at the
kinks where wells change mode. docs/benchmarks.md says how the settings were chosen.
"""

from collections.abc import Mapping

import numpy as np

from resopt.common.arrays import Floats
from resopt.models.linearization import Linearization
from resopt.problem.constraints.kinds import TOLERANCE
from resopt.problem.constraints.options import Cut
from resopt.problem.constraints.region import Region
from resopt.search.adjoint.anchor import Anchor
from resopt.search.adjoint.constrained_step import Step, constrained

FIRST_LENGTH = 0.4
"""The first step moves this share of each range, so that a few steps can cross it."""
MOMENTUM = 0.4
"""It averages the slopes on the two sides of a kink. More would overshoot in so few steps."""
SIZE_MEMORY = 0.6
"""The memory of the slopes' size is short, because they shrink quickly as a peak nears."""
LEAST_SIZE = 0.1
"""A slope below this share of the mean size may only be noise, so its variable moves less."""
LEAST_EFFECT = 1e-6
"""A step whose moves change the NPV by less than this share of the turnover ends the climb."""
GROSS_VIOLATION = 0.1
"""A step that ends beyond this, and worse than it began, went where the slopes do not hold."""
TRUST_LOSS, TRUST_GAIN, LEAST_TRUST = 0.6, 1.1, 0.1
"""Such a step shortens the next ones, and five good ones undo that. A large loss counts twice."""
SHARE_FOR_MENDING = 0.2
"""In this last part of a climb, a step from an infeasible point does nothing but mend it."""


class Climb:
    def __init__(
        self, region: Region, start: Floats, turnover: float, reach: Floats | float = 1.0
    ) -> None:
        """`reach` scales the steps, of all variables or of each."""
        self.point = start
        self.linearizations: dict[int, Linearization] = {}
        """The latest on each realization."""
        self.has_arrived = False
        self._region = region
        self._turnover = turnover
        self._reach = float(np.max(reach))
        self._shares_of_reach = reach / self._reach
        self._mean, self._square = np.zeros(len(start)), np.zeros(len(start))
        self._steps = 0
        self._last_good = start
        self._trust = 1.0
        self._violation = np.inf
        self._anchor = Anchor(turnover)

    def advance(
        self,
        fresh: Mapping[int, Linearization],
        weights: Floats,
        share_left: float,
        has_breach: bool = False,
    ) -> None:
        """Step from the point, where these realizations were just simulated.

        `weights` are the objective's slopes in the realizations' NPVs.
        """
        self._note_violation(max(each.violation for each in fresh.values()))
        self.linearizations |= fresh
        is_allowed = self._violation <= TOLERANCE and self._region.allows(_point_of(fresh))
        may_hold = is_allowed and not has_breach and len(fresh) == len(weights)
        if self._anchor.pulls_back(fresh, may_hold):
            # The slopes at the far end still count: they show which moves went too far.
            self._averaged(self._slopes(fresh, weights, self.point, LEAST_TRUST * FIRST_LENGTH))
            fresh = self.linearizations = dict(self._anchor.linearizations)
            self.point = _point_of(fresh)
            self._violation = 0.0
            self._trust = max(TRUST_LOSS**2 * self._trust, LEAST_TRUST)
            has_breach = False
        if not has_breach:
            self._last_good = self.point
        self._step(fresh, weights, share_left)

    def cuts(self) -> list[Cut]:
        """Give inequalities that keep rounding from breaking a constraint, or breaking it more."""
        return [
            (slopes, float(slopes @ self.point - min(excess, 0)))
            for each in self.linearizations.values()
            for slopes, excess in zip(each.slopes[1:], each.excesses_at(self.point), strict=True)
        ]

    def retreat(self) -> None:
        """Go half way back from a point that is of no use."""
        self.has_arrived = not self.linearizations
        self.point = (self.point + self._last_good) / 2
        self._trust = max(TRUST_LOSS * self._trust, LEAST_TRUST)

    def _step(self, fresh: Mapping[int, Linearization], weights: Floats, share_left: float) -> None:
        point = self.point
        length = self._trust * self._reach * FIRST_LENGTH * share_left
        latest = list(self.linearizations.values())
        directions = latest[0].directions
        start = directions * np.max([directions * each.tightened(point) for each in latest], axis=0)
        slopes = self._slopes(fresh, weights, start, length)
        pull, size = self._averaged(slopes)
        size = size / self._shares_of_reach
        move = length * pull / size
        # A well that does not flow has no slope, and the deck's own target may bring it back.
        is_dead = ~np.any([each.flows for each in latest], axis=0)
        move[is_dead] = (self._region.space.base_point() - point).clip(-length, length)[is_dead]
        if self._region.is_box and not any(len(each.excesses) for each in latest):
            self.point = (np.where(directions * move < 0, start, point) + move).clip(0, 1)
        else:
            if share_left <= SHARE_FOR_MENDING and self._violation > TOLERANCE:
                move[:] = 0
            step = Step(start, move, size / length, length, self._trust, share_left)
            self.point = constrained(step, self._region, latest)
        binds = np.any([each.binds_at(self.point, start) for each in latest], axis=0)
        effect = np.abs(slopes) @ np.abs((self.point - start) * binds)
        is_still = np.allclose(self.point[is_dead], point[is_dead])
        self.has_arrived = effect < LEAST_EFFECT and is_still

    def _slopes(
        self, fresh: Mapping[int, Linearization], weights: Floats, start: Floats, length: float
    ) -> Floats:
        """Give the objective's slopes, in turnovers."""
        weighted = [
            weights[realization] * (each.choking_slopes(start, length)[0] + each.steering)
            for realization, each in fresh.items()
        ]
        return np.asarray(len(weights) * np.mean(weighted, axis=0) / self._turnover)

    def _note_violation(self, violation: float) -> None:
        is_astray = violation > max(self._violation, GROSS_VIOLATION)
        factor = TRUST_LOSS if is_astray else TRUST_GAIN
        self._violation = violation
        self._trust = min(max(factor * self._trust, LEAST_TRUST), 1.0)

    def _averaged(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Give the recent slopes' mean, and their size."""
        self._steps += 1
        self._mean += (1 - MOMENTUM) * (slopes - self._mean)
        self._square += (1 - SIZE_MEMORY) * (slopes**2 - self._square)
        size = np.sqrt(self._square / (1 - SIZE_MEMORY**self._steps))
        least = LEAST_SIZE * size.mean() + LEAST_EFFECT / len(size)
        return self._mean / (1 - MOMENTUM**self._steps), size + least


def _point_of(linearizations: Mapping[int, Linearization]) -> Floats:
    return next(iter(linearizations.values())).point
