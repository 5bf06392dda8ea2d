"""The default search on the rates of one development, on the simulator."""

import numpy as np

from resopt.common.arrays import Floats
from resopt.models.blackoil import NoGradientError
from resopt.search.adjoint.forecast_first import climb_without_tail
from resopt.search.adjoint.gradient_search import search_with_gradient
from resopt.search.adjoint.model import AdjointModel, with_gradient_if_possible
from resopt.search.black_box.on_simulator import search_rates
from resopt.search.simplify.simplifying import simplify_on_simulator, simplifying_trials
from resopt.search.task.budget import BUDGET_SPENT
from resopt.search.task.task import Task
from resopt.search.uniform import find_uniform_on_simulator, uniform_trials

WITHOUT_GRADIENT = "stosag"
"""Of the black-box algorithms, it gains the most from few simulations."""


def plan_on_simulator(task: Task) -> str:
    """Find the uniform schedule, search from it, and simplify the best."""
    task = with_gradient_if_possible(task)
    schedules = task.schedules_in_time()
    find_uniform_on_simulator(task, uniform_trials(schedules))
    task, reach = climb_without_tail(task)
    trials = simplifying_trials(task, schedules)
    has_one_gradient_trial = trials == 1 and task.with_gradient and not task.budget.follows_time
    if has_one_gradient_trial and not task.problem.change_cost:
        return search_on_gradient(task, reach, ends_simply=True)
    for_search = task.budget.keeping(trials)
    return simplify_and_go_on(task, search_on_gradient(task.with_budget(for_search), reach))


def simplify_and_go_on(task: Task, stop_reason: str) -> str:
    """A search that ran out of simulations gets those that simplifying does not need."""
    simplify_on_simulator(task)
    if stop_reason == BUDGET_SPENT and task.budget.schedules_left and not task.budget.follows_time:
        return search_on_gradient(task)
    return stop_reason


def search_on_gradient(
    task: Task, first_reach: Floats | float = 1.0, ends_simply: bool = False
) -> str:
    """Climb on the adjoint gradient, or go on without it if it fails or misleads."""
    budget = task.budget
    if not budget.schedules_left:
        return BUDGET_SPENT
    # A start with no gradient must be run again, which is in vain if nothing can follow.
    is_in_vain = budget.schedules_left == 1 and not AdjointModel(task).was_requested(task.best())
    if task.history.has_given_up_gradient or is_in_vain:
        return _search_without_gradient(task)
    try:
        return search_with_gradient(task, first_reach, ends_simply)
    except NoGradientError as reason:
        if not budget.schedules_left:
            return BUDGET_SPENT
        task.messages.warn(
            f"The search gave up the adjoint gradient, because {reason}. StoSAG went on "
            "from the best schedule, and it needs many more simulations."
        )
    return _search_without_gradient(task)


def _search_without_gradient(task: Task) -> str:
    task.history.has_given_up_gradient = True
    best = task.best()
    weights = task.problem.objective.slopes(best.npvs)
    slopes = np.zeros(task.problem.space.dimension)
    for realization, linearization in AdjointModel(task).by_realization(best).items():
        slopes += weights[realization] * linearization.slopes[0]
    return search_rates(task, WITHOUT_GRADIENT, slopes)
