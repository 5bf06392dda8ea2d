"""Climbs on the deck's own days first, so that the search with tails starts near a peak.

A run without its tail is several times quicker, and its NPV does not jump where a well of the
tail is shut a step sooner. A plan's large moves mostly pay with the tail too.
"""

from contextlib import suppress
from dataclasses import replace

from resopt.models.blackoil import NoGradientError
from resopt.runs.plan import UNIFORM
from resopt.runs.results import ADJOINT
from resopt.search.adjoint.gradient_search import search_with_gradient
from resopt.search.task.budget import Budget
from resopt.search.task.simulating import simulate
from resopt.search.task.task import Task

LEAST_SHARE, ONE_CLIMB = 0.6, 30
"""The first stage gets this share of the schedules, unless that is more than one climb needs."""
REACH_WITH_TAIL = 0.25
"""With a tail, putting production off costs little, so long steps would wander from the peak."""
REPEATED = 2
"""Each stage begins by running a schedule of the other again, which takes none of the budget."""
LEAST_WITH_TAIL = 3
"""With fewer steps, the second stage could not undo a plan that only borrows from the tail."""


def climb_without_tail(task: Task) -> tuple[Task, float]:
    """Give the task for the search with tails, and how far its first steps should reach."""
    schedules, cost = task.schedules_in_time(), task.history.simulations.cost_of_tail()
    start = task.best()
    has_start = start.number > 0 and start.stage != UNIFORM
    if not (cost and task.with_gradient) or has_start or task.checkpoints.first_number > 1:
        return task, 1.0
    # The tails then take about as long again as all the forecasts.
    count = max(min(round(LEAST_SHARE * schedules), ONE_CLIMB), schedules - int(schedules / cost))
    if not start.is_feasible:  # Meeting the constraints takes a whole climb, and needs no tail.
        count = max(count, ONE_CLIMB)
    count = min(count, schedules - LEAST_WITH_TAIL)
    if count < LEAST_WITH_TAIL:
        return task, 1.0
    task = task.with_budget(task.budget.limited_to(task.budget.schedules_left + REPEATED))
    first = replace(task.in_round("without the tail"), skips_tail=True)
    first = first.with_budget(_without_lead_check(task.budget, count + 1))
    simulate(first, task.point_of(start)[None], ADJOINT)
    with suppress(NoGradientError):  # The second stage meets it again, and says so.
        search_with_gradient(first)
    last = task.with_budget(_without_lead_check(task.budget, 1))
    (found,) = simulate(last, first.point_of(first.best())[None], ADJOINT)
    return task, REACH_WITH_TAIL if found is task.best() else 1.0


def _without_lead_check(budget: Budget, schedules: int) -> Budget:
    """Reactive control has its tail, so it says nothing of how this stage is doing."""
    return replace(budget.limited_to(schedules), most_behind_reactive=None)
