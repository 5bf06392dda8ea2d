"""A problem, a budget and a history, as one part of a search sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.development import Development
from resopt.optimizers.search import Algorithm
from resopt.problem.constraints.options import Cut, rounded
from resopt.runs.candidates import Candidate, best_of
from resopt.search.task.budget import Budget
from resopt.search.task.checkpoints import Checkpoints
from resopt.search.task.history import History
from resopt.search.task.interfaces import SearchProblem
from resopt.search.task.messages import Messages
from resopt.search.task.plan_facts import PlanFacts

BRIEF_EFFORT = 0.2
"""Of the usual work on the fast model, for a search that starts near a peak."""


@dataclass(frozen=True)
class Task:
    """Only its history grows. A stage that wants anything else changed makes a changed copy."""

    problem: SearchProblem
    budget: Budget
    history: History
    checkpoints: Checkpoints
    plan_facts: PlanFacts
    messages: Messages
    simplifies: bool = False
    """The run has a uniform schedule for a baseline, and delivers a plan in round numbers."""
    is_brief: bool = False
    """It starts near a peak, and does not explore."""
    batch_size: int | None = None
    custom_algorithm: Algorithm | None = None
    with_gradient: bool = False
    """Each simulation also gives its adjoint gradient."""
    skips_tail: bool = False
    """Its simulations end with the deck, and it sees no others."""
    round_steps: int | None = None
    """Only round targets are simulated, of which each range has this many or more."""

    @property
    def effort(self) -> float:
        return BRIEF_EFFORT if self.is_brief else 1.0

    def under(self, development: Development | None, is_reactive: bool = False) -> "Task":
        return replace(self, problem=self.problem.under(development, is_reactive))

    def rounded_to(self, steps: int) -> "Task":
        return replace(self, round_steps=steps) if self.simplifies else self

    def with_budget(self, budget: Budget) -> "Task":
        return replace(self, budget=budget)

    def in_round(self, name: str) -> "Task":
        return replace(self, checkpoints=self.checkpoints.in_round(name))

    def candidates(self) -> list[Candidate]:
        """Give the schedules so far that have the problem's development."""
        if self.skips_tail:
            return self.history.forecast_candidates
        return self.history.of_problem(self.problem)

    def best(self) -> Candidate:
        return best_of(self.candidates())

    def already_simulated(self, point: Floats) -> Candidate | None:
        """Give the candidate with these very targets, if there is one."""
        is_used = np.array([bool(each.pieces) for each in self.problem.active_space.variables])
        for candidate in self.candidates():
            other = candidate.point
            is_near = other is None or np.allclose(other[is_used], point[is_used])
            if not (candidate.is_whole and is_near):
                continue
            if self.history.is_schedule(candidate.simulations[0], self.problem.development, point):
                return candidate
        return None

    def point_of(self, candidate: Candidate) -> Floats:
        """For the deck's own schedule, give the nearest point that is allowed."""
        if candidate.point is not None:
            return candidate.point
        return self.problem.region.nearest(self.problem.space.base_point())

    def nearest_allowed(self, point: Floats, cuts: Sequence[Cut] = ()) -> Floats:
        """Give the nearest point that may be simulated, within the cuts if rounding allows."""
        region = self.problem.region
        point = region.settled(point)
        wishes = [(self.round_steps, cuts), (self.round_steps, ()), (None, ())]
        for steps, wished_cuts in wishes:
            if not (steps or self.problem.space.has_steps):
                break
            found = rounded(region, point, steps, wished_cuts)
            if found is not None:
                return found
        return point

    def change_costs(self, point: Floats | None) -> float:
        return self.problem.change_costs(point, self.problem.development)

    def schedules_in_time(self) -> int:
        """Give those left, or if only time is limited, as many as fit one after another."""
        budget = self.budget
        if not budget.follows_time:
            return budget.schedules_left
        fitting = (budget.seconds_left() or 0) // budget.seconds_per_schedule()
        (stored,) = self.checkpoints.remembered("schedules in time", lambda: np.array([fitting]))
        return min(budget.schedules_left, int(stored))
