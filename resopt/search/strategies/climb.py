"""One climb to a peak of the NPV: Adam, with a step that shrinks to nothing.

It goes on from a step that loses, unless the loss is large. A line search would stall at the
kinks where wells change mode. docs/adjoint.md says how the settings were chosen.
"""

from collections.abc import Mapping

import numpy as np

from resopt.arrays import Floats
from resopt.models.blackoil.gradient import Tangent
from resopt.problem.constraints.kinds import TOLERANCE, worst
from resopt.problem.constraints.options import Cut
from resopt.problem.constraints.region import Region
from resopt.search.strategies.anchor import Anchor
from resopt.search.strategies.constrained_step import Step, constrained

FIRST_LENGTH = 0.4
"""Of each range, so that a few steps can cross it."""
MOMENTUM = 0.4
"""It averages the slopes on the two sides of a kink. More would overshoot in so few steps."""
SIZE_MEMORY = 0.6
"""It is short, because the slopes shrink quickly as a peak nears."""
LEAST_SIZE = 0.1
"""Of the mean slope's size. A variable whose slope is smaller may only be following noise."""
LEAST_WORTH = 1e-6
"""Of the turnover. A step whose moves are worth less in all is not worth a simulation."""
GROSS_VIOLATION = 0.1
"""A step that ends beyond this, and worse than it began, went where the tangents do not hold."""
TRUST_LOSS, TRUST_GAIN, LEAST_TRUST = 0.6, 1.1, 0.1
"""Such a step shortens the next ones, and five good ones undo that. A large loss counts twice."""
SHARE_FOR_MENDING = 0.2
"""In this last part of a climb, a step from an infeasible point does nothing but mend it."""


class Climb:
    def __init__(self, region: Region, start: Floats, turnover: float, reach: float = 1.0) -> None:
        """`reach` scales all the steps."""
        self.point = start
        self.tangents: dict[int, Tangent] = {}
        """The latest on each realization."""
        self.has_arrived = False
        self._region, self._turnover, self._reach = region, turnover, reach
        self._mean, self._square = np.zeros(len(start)), np.zeros(len(start))
        self._steps, self._last_good = 0, start
        self._trust, self._violation, self._anchor = 1.0, np.inf, Anchor(turnover)

    def advance(
        self,
        fresh: Mapping[int, Tangent],
        weights: Floats,
        share_left: float,
        has_breach: bool = False,
    ) -> None:
        """Step from the point, where these realizations were just simulated.

        `weights` are the objective's slopes in the realizations' NPVs.
        """
        self._note_violation(max(worst(tangent.gradient.excesses) for tangent in fresh.values()))
        self.tangents |= fresh
        is_allowed = self._violation <= TOLERANCE and self._region.allows(_point_of(fresh))
        if self._anchor.pulls_back(
            fresh, is_allowed and not has_breach and len(fresh) == len(weights)
        ):
            # The slopes at the far end still count: they show which moves went too far.
            self._averaged(self._slopes(fresh, weights, self.point, LEAST_TRUST * FIRST_LENGTH))
            fresh = self.tangents = dict(self._anchor.tangents)
            self.point, self._violation = _point_of(fresh), 0.0
            self._trust = max(TRUST_LOSS**2 * self._trust, LEAST_TRUST)
            has_breach = False
        self._last_good = self._last_good if has_breach else self.point
        self._step(fresh, weights, share_left)

    def cuts(self) -> list[Cut]:
        """What keeps the point's rounding from breaking a constraint, or breaking it further."""
        return [
            (slopes, float(slopes @ self.point - min(excess, 0)))
            for tangent in self.tangents.values()
            for slopes, excess in zip(
                tangent.gradient.slopes()[1:], tangent.excesses_at(self.point), strict=True
            )
        ]

    def retreat(self) -> None:
        """Go half way back from a point that is of no use."""
        self.has_arrived = not self.tangents
        self.point = (self.point + self._last_good) / 2
        self._trust = max(TRUST_LOSS * self._trust, LEAST_TRUST)

    def _step(self, fresh: Mapping[int, Tangent], weights: Floats, share_left: float) -> None:
        point = self.point
        length = self._trust * self._reach * FIRST_LENGTH * share_left
        gradients = [tangent.gradient for tangent in self.tangents.values()]
        opening = gradients[0].opening
        onset = opening * np.max([opening * g.onset(point) for g in gradients], axis=0)
        slopes = self._slopes(fresh, weights, onset, length)
        pull, size = self._averaged(slopes)
        move = length * pull / size
        # A well that does not flow has no slope, and the deck's own target may bring it back.
        is_dead = ~np.any([gradient.flows() for gradient in gradients], axis=0)
        move[is_dead] = (self._region.space.base_point() - point).clip(-length, length)[is_dead]
        if self._region.is_box and not any(len(gradient.excesses) for gradient in gradients):
            self.point = (np.where(opening * move < 0, onset, point) + move).clip(0, 1)
        else:
            move *= share_left > SHARE_FOR_MENDING or self._violation <= TOLERANCE
            step = Step(onset, move, size / length, length, self._trust, share_left)
            self.point = constrained(step, self._region, self.tangents.values())
        acts = np.any([gradient.acts(onset, self.point) for gradient in gradients], axis=0)
        worth = np.abs(slopes) @ np.abs((self.point - onset) * acts)
        self.has_arrived = worth < LEAST_WORTH and np.allclose(self.point[is_dead], point[is_dead])

    def _slopes(
        self, fresh: Mapping[int, Tangent], weights: Floats, onset: Floats, length: float
    ) -> Floats:
        """The objective's, in turnovers."""
        own = [weights[r] * t.gradient.choking_slopes(onset, length)[0] for r, t in fresh.items()]
        return np.asarray(len(weights) * np.mean(own, axis=0) / self._turnover)

    def _note_violation(self, violation: float) -> None:
        is_astray = violation > max(self._violation, GROSS_VIOLATION)
        factor, self._violation = TRUST_LOSS if is_astray else TRUST_GAIN, violation
        self._trust = min(max(factor * self._trust, LEAST_TRUST), 1.0)

    def _averaged(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Give the recent slopes' mean, and their size."""
        self._steps += 1
        self._mean += (1 - MOMENTUM) * (slopes - self._mean)
        self._square += (1 - SIZE_MEMORY) * (slopes**2 - self._square)
        size = np.sqrt(self._square / (1 - SIZE_MEMORY**self._steps))
        least = LEAST_SIZE * size.mean() + LEAST_WORTH / len(size)
        return self._mean / (1 - MOMENTUM**self._steps), size + least


def _point_of(tangents: Mapping[int, Tangent]) -> Floats:
    return next(iter(tangents.values())).point
