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

from resopt.common.arrays import Floats
from resopt.decisions.targets.roundness import complexity
from resopt.models.linearization import Linearization
from resopt.problem.constraints.kinds import TOLERANCE
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.plan import SHARE_TO_GIVE_UP, SIMPLIFY, least_npv
from resopt.search.adjoint.model import AdjointModel
from resopt.search.simplify.curvature import MOST_EASING, Curvature
from resopt.search.simplify.simpler_schedule import Allowance, simpler_schedule
from resopt.search.task.simulating import Predictor, simulate
from resopt.search.task.task import Task

MOST_TRIALS = 8
SHARE_TO_RISK, LAST_SHARE = 0.6, 0.15
"""A trial risks SHARE_TO_RISK of what may still be lost.

A last trial risks only LAST_SHARE, if none before it has succeeded.
"""
FIRST_CREDIT = 0.8
HEADROOM = 0.3
"""One move is believed to gain at most this share of the search's last gains.

At a peak, where those are small, it is this share of the loss that is allowed.
"""
LEAST_MARGIN = 2e-4
"""A fifth of what still counts as feasible."""
NEIGHBOURS = 2
"""So many of the search's own schedules give the first curvature."""


def simplifying_trials(task: Task, schedules: int) -> int:
    """Give how many of these schedules to keep for simplifying."""
    if schedules < 4:
        return 0
    trials = min(int(sqrt(schedules) / 2), MOST_TRIALS)
    return min(2 * trials, schedules // 3) if task.problem.change_cost else trials


def can_simplify(task: Task) -> bool:
    best = task.best()
    return task.simplifies and best.point is not None and best.is_deliverable


class Simplifier:
    """`caution` shrinks the loss that is allowed, and widens the margins.

    `progress` is what the search's last steps gained.
    """

    def __init__(
        self, task: Task, start: Linearization, caution: float = 1.0, progress: float = 0.0
    ) -> None:
        self._progress = progress
        self.task = task
        self.plan = start
        """The linearization at the simplest schedule so far that earns enough."""
        self._caution = caution
        self.curvature = Curvature(task.problem.space, task.history.turnover)
        self._top = self._net(start)
        self._promised = task.plan_facts.promised_npv()
        self._tried = [start.point]
        self._credit = FIRST_CREDIT
        self._margin = LEAST_MARGIN * caution
        self._risk = SHARE_TO_RISK
        self._has_succeeded = False

    def proposal(self, is_last: bool) -> Floats | None:
        """Give a simpler point, or else one as simple that may earn more, or None."""
        task, plan = self.task, self.plan
        allowance = self._allowance(is_last)
        most = np.inf if task.problem.change_cost else complexity(task.problem.space, plan.point)
        for seeks_gain, easing in product((False, True), (1, MOST_EASING, MOST_EASING**2)):
            allowed = replace(allowance, seeks_gain=True) if seeks_gain else allowance
            curvature = self.curvature.of_variables / easing
            point = simpler_schedule(
                task.problem.region, plan, curvature, allowed, task.problem.cost_of_change
            )
            if point is None or any(np.allclose(point, tried) for tried in self._tried):
                continue
            found = complexity(task.problem.space, point)
            if found < most or (seeks_gain and found == most):
                return point
        return None

    def _allowance(self, is_last: bool) -> Allowance:
        task = self.task
        whole = max(
            SHARE_TO_GIVE_UP * abs(self._top - task.history.base.npv), 1e-9 * task.history.turnover
        )
        headroom = HEADROOM * max(whole, self._progress) + task.problem.change_cost
        risk, credit = self._risk, self._credit
        if is_last and not self._has_succeeded:
            risk = min(risk, LAST_SHARE)
            credit /= 2
        left = risk * self._room(self.plan)
        return Allowance(
            whole, left, credit, headroom, self._margin, bool(task.problem.change_cost)
        )

    def observe(self, point: Floats, trial: Linearization | None) -> None:
        """Learn from a trial, which is None if it failed or if a well did not follow it."""
        self._tried.append(point)
        if trial:
            self.curvature.learn(self.plan, trial)
        if trial and trial.violation <= max(TOLERANCE / self._caution, self.plan.violation):
            is_richer = self._net(trial) > self._top
            self._top = max(self._top, self._net(trial))
            if is_richer or self._room(trial) >= 0:
                self.plan = trial
                self._has_succeeded = True
                return
        else:
            self._margin = 2 * self._margin + (trial.violation if trial else 0)
            self.curvature.of_variables *= MOST_EASING
        self._credit /= 2
        self._risk *= SHARE_TO_RISK

    def _net(self, linearization: Linearization) -> float:
        return linearization.npv - self.task.change_costs(linearization.point)

    def _room(self, linearization: Linearization) -> float:
        least = least_npv(self._top, self.task.history.base.npv, self._promised)
        return self._net(linearization) - self._top + (self._top - least) / self._caution


def simplify_on_simulator(task: Task) -> None:
    best = task.best()
    trials = min(task.budget.schedules_left, 2 * MOST_TRIALS)
    if not (trials and can_simplify(task)):
        return
    adjoint = AdjointModel(task)
    earlier = best_of(task.candidates()[:-NEIGHBOURS] or [task.history.base])
    progress = best.npv - earlier.npv if earlier.is_deliverable else 0.0
    simplifier = Simplifier(task, adjoint.linearize(best), progress=progress)
    others = [c for c in task.candidates() if c.is_whole and c.is_sound and c is not best]
    others.sort(key=lambda other: -np.abs(task.point_of(other) - simplifier.plan.point).sum())
    for other in others[-NEIGHBOURS:]:
        simplifier.curvature.learn(simplifier.plan, adjoint.linearize(other))
    for left in range(trials, 0, -1):
        if not task.budget.schedules_left:
            return
        is_last = min(left, task.budget.schedules_left) == 1
        trial = confirm(task, partial(simplifier.proposal, is_last))
        if not trial:
            return
        is_usable = trial.is_whole and trial.is_sound
        simplifier.observe(task.point_of(trial), adjoint.linearize(trial) if is_usable else None)


def confirm(
    task: Task, propose: Callable[[], Floats | None], predict: Predictor | None = None
) -> Candidate | None:
    """Simulate the point that is proposed, if there is one and it is new."""
    step = f"simpler after {len(task.history.candidates)} {task.checkpoints.next_serial()}"
    point = task.checkpoints.remembered_point(step, propose)
    if point is None:
        return None
    return task.already_simulated(point) or simulate(task, point[None], SIMPLIFY, predict)[0]
