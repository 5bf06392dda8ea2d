"""Turns the best schedule into a plan: round numbers, no trickles, no change that earns nothing.

Each trial is the simplest schedule that is predicted to lose no more than is allowed. What it
really loses corrects the next prediction.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from math import sqrt

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.roundness import burden
from resopt.models.outlook import Outlook
from resopt.problem.constraints.kinds import TOLERANCE
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.plan import KEPT_SHARE, SIMPLIFY, least_npv
from resopt.search.context import Context
from resopt.search.outlooks import outlook_of
from resopt.search.strategies.curvature import MOST_EASING, Curvature
from resopt.search.strategies.simpler_schedule import Allowance, simpler_schedule

MOST_TRIALS = 8
SHARE_TO_RISK, LAST_SHARE = 0.6, 0.15
"""Of what may still be lost. The second is for a last trial, when none has succeeded."""
FIRST_CREDIT = 0.8
HEADROOM = 0.3
"""For one move: of the search's last gains, or at a peak, of the loss that is allowed."""
LEAST_MARGIN = 2e-4
"""A fifth of what still counts as feasible."""
NEIGHBOURS = 2
"""So many of the search's own schedules give the first curvature."""


def trials_for(context: Context, schedules: int) -> int:
    """Give how many of these schedules to keep for simplifying."""
    if schedules < 4:
        return 0
    trials = min(round(sqrt(schedules) / 2), MOST_TRIALS)
    return min(2 * trials, schedules // 3) if context.change_cost else trials


def can_simplify(context: Context) -> bool:
    best = context.best()
    return context.simplifies and best.point is not None and best.is_deliverable


class Simplifier:
    """`caution` shrinks the loss that is allowed, and widens the margins.

    `progress` is what the search's last steps gained.
    """

    def __init__(
        self, context: Context, start: Outlook, caution: float = 1.0, progress: float = 0.0
    ) -> None:
        self._progress = progress
        self.context, self.plan, self._caution = context, start, caution
        self.curvature = Curvature(context.space, context.turnover)
        self._top, self._promised = self._net(start), context.plan_facts.promised_npv()
        self._tried = [start.point]
        self._credit, self._margin = FIRST_CREDIT, LEAST_MARGIN * caution
        self._risk, self._has_succeeded = SHARE_TO_RISK, False

    def proposal(self, is_last: bool) -> Floats:
        """Give a simpler point, or else one as simple that may earn more, or none."""
        context, plan, allowance = self.context, self.plan, self._allowance(is_last)
        most = np.inf if context.change_cost else burden(context.space, plan.point)
        for seeks_gain, easing in product((False, True), (1, MOST_EASING, MOST_EASING**2)):
            own = replace(allowance, seeks_gain=True) if seeks_gain else allowance
            curvature = self.curvature.of_variables / easing
            point = simpler_schedule(context.region, plan, curvature, own, context.cost_of_change)
            if point is None or any(np.allclose(point, tried) for tried in self._tried):
                continue
            if (own_burden := burden(context.space, point)) < most or (
                seeks_gain and own_burden == most
            ):
                return point[None]
        return np.empty((0, len(plan.point)))

    def _allowance(self, is_last: bool) -> Allowance:
        context = self.context
        whole = max((1 - KEPT_SHARE) * abs(self._top - context.base.npv), 1e-9 * context.turnover)
        headroom = HEADROOM * max(whole, self._progress) + context.change_cost
        risk, credit = self._risk, self._credit
        if is_last and not self._has_succeeded:
            risk, credit = min(risk, LAST_SHARE), credit / 2
        left = risk * self._room(self.plan)
        return Allowance(whole, left, credit, headroom, self._margin, bool(context.change_cost))

    def observe(self, point: Floats, trial: Outlook | None) -> None:
        """None is a trial that failed, or that a well did not follow."""
        self._tried.append(point)
        if trial:
            self.curvature.learn(self.plan, trial)
        if trial and trial.violation <= max(TOLERANCE / self._caution, self.plan.violation):
            is_richer = self._net(trial) > self._top
            self._top = max(self._top, self._net(trial))
            if is_richer or self._room(trial) >= 0:
                self.plan, self._has_succeeded = trial, True
                return
        else:
            self._margin = 2 * self._margin + (trial.violation if trial else 0)
            self.curvature.of_variables *= MOST_EASING
        self._credit, self._risk = self._credit / 2, self._risk * SHARE_TO_RISK

    def _net(self, outlook: Outlook) -> float:
        return outlook.npv - self.context.change_costs(outlook.point)

    def _room(self, outlook: Outlook) -> float:
        least = least_npv(self._top, self.context.base.npv, self._promised)
        return self._net(outlook) - self._top + (self._top - least) / self._caution


def simplify_on_simulator(context: Context) -> None:
    best, trials = context.best(), min(context.schedules_left, 2 * MOST_TRIALS)
    if not (trials and can_simplify(context)):
        return
    context.round_to(None)
    earlier = best_of(context.reached[:-NEIGHBOURS] or [context.base])
    progress = best.npv - earlier.npv if earlier.is_deliverable else 0.0
    simplifier = Simplifier(context, outlook_of(context, best), progress=progress)
    others = [c for c in context.reached if c.is_whole and c.is_sound and c is not best]
    others.sort(key=lambda other: -np.abs(context.point_of(other) - simplifier.plan.point).sum())
    for other in others[-NEIGHBOURS:]:
        simplifier.curvature.learn(simplifier.plan, outlook_of(context, other))
    for left in range(trials, 0, -1):
        propose = partial(simplifier.proposal, min(left, context.schedules_left) == 1)
        if not context.schedules_left or not (trial := confirm(context, propose)):
            return
        is_usable = trial.is_whole and trial.is_sound
        simplifier.observe(
            context.point_of(trial), outlook_of(context, trial) if is_usable else None
        )


def confirm(
    context: Context,
    propose: Callable[[], Floats],
    predict: Callable[[Floats], Floats] | None = None,
) -> Candidate | None:
    """Simulate the point that is proposed, if there is one and it is new."""
    points = context.stored(f"simpler after {context.turn} {context.next_serial()}", propose)
    if not len(points):
        return None
    return context.simulated(points[0]) or context.evaluate(points, SIMPLIFY, predict)[0]
