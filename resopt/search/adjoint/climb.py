"""One climb to a peak of the NPV: BFGS, inside a trust region that shrinks as the climb goes on.

It goes on from a step that loses, unless the loss is large. A line search would stall at the
kinks where wells change mode. docs/benchmarks.md says how the settings were chosen.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from resopt.common.arrays import Floats
from resopt.models.linearization import Linearization
from resopt.problem.constraints.kinds import TOLERANCE
from resopt.problem.constraints.options import Cut
from resopt.problem.constraints.region import Region
from resopt.search.adjoint.anchor import Anchor
from resopt.search.adjoint.broken_limits import broken_limits
from resopt.search.adjoint.constrained_step import Step, peak_of
from resopt.search.adjoint.slope_history import NO_SLOPE, SlopeHistory

FIRST_LENGTH = 0.5
"""Until its curvature is known, a variable moves this share of its range."""
SHRINKING = 0.6
"""That length falls with this power of the share of the climb that is left.

Under limits on summary vectors it falls in proportion, since those hold only for short steps.
"""
RADIUS = 3.0
"""The trust region reaches this many lengths from the point, but only one under such limits."""
REACH_TO_MEND = 0.15
"""However short the steps have become, mending a violation may move this share of each range."""
GROSS_VIOLATION = 0.1
"""A step that ends beyond this, and worse than it began, went where the slopes do not hold."""
TRUST_LOSS, TRUST_GAIN, LEAST_TRUST = 0.7, 1.1, 0.05
"""A step that loses or worsens a gross violation shortens the next. Four good ones undo that."""
TRUST_NEAR_PEAK, EARLY_GAIN = 0.05, 2.0
"""Long steps would leave a good start behind. Short ones grow this fast until one of them loses."""
AMPLE_ROOM = 0.3
"""A target goes back to the deck's value if that lies this share of its range from binding."""
SHARE_FOR_MENDING = 0.2
"""In this last part of a climb, a step from an infeasible point does nothing but mend it."""
STEPS_OF_BROKEN_LIMITS = 6
"""The limits that so many of the last steps broke still bound the next one."""
CLEARANCE = 0.06
"""From a gross violation, a climb aims this far inside each limit until it has met them all."""


class Climb:
    def __init__(
        self,
        region: Region,
        start: Floats,
        turnover: float,
        reach: Floats | float = 1.0,
        earlier: Sequence[Mapping[int, Linearization]] = (),
        is_near_peak: bool = False,
    ) -> None:
        """`reach` scales the steps, of all variables or of each.

        `earlier` are other schedules that show the curvature, with the most relevant last.
        """
        self.point = start
        self.linearizations: dict[int, Linearization] = {}
        """The latest on each realization."""
        self.step: Step | None = None
        """The model whose peak is the point, unless the climb has retreated from that."""
        self.has_arrived = False
        self._region = region
        self._reach = reach * np.ones(len(start))
        self._history = SlopeHistory(turnover)
        for step in earlier:
            self._history.add(step)
        self._last_good = start
        self._trust = TRUST_NEAR_PEAK if is_near_peak else 1.0
        self._least_trust = LEAST_TRUST * self._trust
        self._trust_gain = EARLY_GAIN
        self._violation = np.inf
        self._has_met_limit = False
        """A limit on a summary vector has been near, so a long step could break it again."""
        self._has_been_feasible = self._seeks_feasibility = False
        self._anchor = Anchor(turnover, earlier)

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
        violation = max(each.violation for each in fresh.values())
        is_worse = violation > max(self._violation, GROSS_VIOLATION)
        self._violation = violation
        self._has_been_feasible |= violation <= TOLERANCE
        is_far = self._seeks_feasibility or violation > GROSS_VIOLATION
        self._seeks_feasibility = is_far and not self._has_been_feasible
        self._has_met_limit |= any(len(each.excesses) for each in fresh.values())
        is_first = not self.linearizations
        self.linearizations |= fresh
        self._history.add(fresh)
        is_allowed = violation <= TOLERANCE and self._region.allows(_point_of(fresh))
        may_hold = is_allowed and not has_breach and len(fresh) == len(weights)
        self._anchor.observe(fresh, may_hold)
        if is_worse or self._anchor.has_lost:
            self._lose_trust()
        elif not is_first:
            self._trust = min(self._trust_gain * self._trust, 1.0)
        if self._anchor.pulls_back:
            # The slopes at the far end still count: they show which moves went too far.
            self.linearizations = dict(self._anchor.linearizations)
            self._history.add(self._anchor.linearizations)
            self.point = _point_of(self.linearizations)
            self._violation = 0.0
            has_breach = False
        if not has_breach:
            self._last_good = self.point
        self._step(weights, share_left)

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
        self.step = None
        self.point = (self.point + self._last_good) / 2
        self._lose_trust()

    def _lose_trust(self) -> None:
        self._trust = max(TRUST_LOSS * self._trust, self._least_trust)
        self._trust_gain = TRUST_GAIN

    def _step(self, weights: Floats, share_left: float) -> None:
        point, latest = self.point, list(self.linearizations.values())
        has_limits = self._has_met_limit
        shrunk = share_left if has_limits else share_left**SHRINKING
        lengths = self._trust * self._reach * FIRST_LENGTH * shrunk
        slopes, hessian = self._history.model(weights, lengths)
        directions = latest[0].directions
        start = directions * np.max([directions * each.tightened(point) for each in latest], axis=0)
        is_inactive = ~np.any([each.binds for each in latest], axis=0)
        is_dead = ~np.any([each.flows for each in latest], axis=0)
        # Easing an inactive target does nothing yet, but leaves its well room for later.
        is_eased = is_inactive & (directions * slopes >= 0) & ~is_dead
        hessian = hessian.without(is_eased | is_dead)
        # A well that does not flow has no slope, and the deck's own target may bring it back.
        of_deck = self._region.space.base_point()
        to_deck = (of_deck - point).clip(-lengths, lengths)
        pull = np.where(is_dead, to_deck * hessian.scales**2, slopes)
        if share_left <= SHARE_FOR_MENDING and self._violation > TOLERANCE:
            pull[:] = 0
        origin = start
        radius = (
            np.maximum(lengths, self._trust * REACH_TO_MEND) if has_limits else RADIUS * lengths
        )
        if self._region.is_box and not has_limits:
            is_needless = is_eased & (directions * (of_deck - start) > AMPLE_ROOM)
            origin = np.where(is_needless, of_deck, np.where(is_eased, point, start))
            radius = radius * ~is_needless
        is_choked = is_inactive & ~is_eased & ~is_dead
        down, up = (radius * ~(is_choked & (directions == side)) for side in (-1, 1))
        clearance = CLEARANCE * self._seeks_feasibility
        length = float(lengths.max())
        self.step = Step(origin, pull, hessian, down, up, length, share_left, clearance)
        broken = broken_limits(self._history.before_last(STEPS_OF_BROKEN_LIMITS), latest)
        self.point = peak_of(self.step, self._region, [*latest, *broken])
        binds = np.any([each.binds_at(self.point, start) for each in latest], axis=0)
        effect = np.abs(slopes) @ np.abs((self.point - start) * binds)
        is_still = np.allclose(self.point[is_dead], point[is_dead], atol=1e-4)
        self.has_arrived = effect < NO_SLOPE and is_still


def _point_of(linearizations: Mapping[int, Linearization]) -> Floats:
    return next(iter(linearizations.values())).point
