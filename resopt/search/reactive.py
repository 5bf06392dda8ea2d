"""Runs reactive control before a search, and tries its shut-in limits on the plan afterwards."""

from collections.abc import Callable
from dataclasses import replace

from resopt.common.arrays import Floats
from resopt.models.blackoil import NoGradientError
from resopt.problem.problem import Problem
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.plan import REACTIVE, UNIFORM, WITH_LIMITS, simplest
from resopt.search.adjoint.gradient_search import REACH_OF_POLISH, search_with_gradient
from resopt.search.adjoint.model import AdjointModel, with_gradient_if_possible
from resopt.search.adjoint.strategy import search_on_gradient
from resopt.search.task.budget import BUDGET_SPENT, BehindReactiveError, Budget
from resopt.search.task.simulating import simulate_exactly, simulate_side_by_side
from resopt.search.task.task import Task
from resopt.search.uniform import first_uniform_trial

LEAST_SCHEDULES = 2
"""The reactive baseline never takes the search's only schedule."""
SCHEDULES_PER_TRIAL, MOST_TRIALS = 4, 8
"""Where the plan is likely to need the limits, they get a quarter of the budget, up to so many."""
TRIALS_SPENT = f"the {MOST_TRIALS} trials of rates under the shut-in limits were spent"


def search_against_reactive(task: Task, problem: Problem, search: Callable[[Task], str]) -> str:
    """Give the reason for stopping. `search` finds a plan that has no shut-in limits."""
    if problem.space.shut_in_limits is None:
        return search(task)
    trials = min((task.schedules_in_time() - 1) // SCHEDULES_PER_TRIAL, MOST_TRIALS)
    _find_baseline(task, problem)
    if not task.history.reactive_candidates:
        return search(task)
    # One schedule cannot suit every realization, and no gradient sees a well's daily cost.
    economics = problem.realizations[0].valuation.economics
    needs_limits = problem.objective.size > 1 or economics.has_well_cost
    try:
        stop_reason = search(task.with_budget(_budget_without_limits(task, trials, needs_limits)))
    except BehindReactiveError:
        stop_reason = BUDGET_SPENT
    if not (needs_limits or task.history.reactive_leads()):
        return stop_reason
    _try_limits_on_plan(task, problem)
    if reason := _climb_under_limits(task):
        return reason
    if stop_reason == BUDGET_SPENT and task.budget.schedules_left and not task.budget.follows_time:
        if not (task.with_gradient or problem.space.zones):
            return f"{BUDGET_SPENT}, except for what was kept for the shut-in limits"
        leading = task.under(task.history.leader().development)
        return search_on_gradient(leading.in_round("after the limits"))
    return stop_reason


def _would_react(task: Task, problem: Problem, candidate: Candidate) -> bool:
    runs = enumerate(task.history.vectors_of(candidate))
    developed = problem.under(candidate.development)
    return any(developed.would_react(realization, vectors) for realization, vectors in runs)


def _find_baseline(task: Task, problem: Problem) -> None:
    """Run the deck's own rates under reactive control, if the budget can spare that.

    Where the first uniform trial would follow it, the two run side by side.
    """
    reacting = task.under(None, is_reactive=True)
    if known := [each for each in reacting.candidates() if each.point is None]:
        task.plan_facts.set_reactive(best_of(known))
    elif not _would_react(task, problem, task.history.base):
        task.plan_facts.set_reactive(task.history.base)
    elif task.budget.schedules_left >= LEAST_SCHEDULES:
        batch: list[tuple[Task, Floats | None, str]] = [(reacting, None, REACTIVE)]
        is_uniform_next = task.with_gradient and not problem.space.developments
        if is_uniform_next and task.budget.schedules_left >= 2 * LEAST_SCHEDULES:
            point = first_uniform_trial(task)
            batch += [] if point is None else [(task, point, UNIFORM)]
        task.plan_facts.set_reactive(simulate_side_by_side(batch)[0])


def _budget_without_limits(task: Task, trials: int, needs_limits: bool) -> Budget:
    """Unless the limits are needed, they get their trials only if reactive control still leads."""
    smaller = task.budget.keeping(trials)
    if needs_limits:
        return smaller
    if trials < LEAST_SCHEDULES:
        return task.budget
    return replace(task.budget, most_behind_reactive=smaller.most_simulations)


def _try_limits_on_plan(task: Task, problem: Problem) -> None:
    history = task.history
    plan = simplest(problem.space, history.candidates, -float("inf"))
    reacting = with_gradient_if_possible(task.under(plan.development, is_reactive=True))
    is_new = not any(
        history.is_schedule(each.simulations[0], plan.development, plan.point)
        for each in reacting.candidates()
    )
    if is_new and task.budget.schedules_left and _would_react(task, problem, plan):
        simulate_exactly(reacting, plan.point, WITH_LIMITS)


def _climb_under_limits(task: Task) -> str | None:
    """If the limits pay, fit the rates to them. Give the reason for stopping, if it climbed."""
    best = best_of(task.history.reactive_candidates)
    reacting = task.under(best.development, is_reactive=True).in_round(WITH_LIMITS)
    trials = min(task.budget.schedules_left, MOST_TRIALS)
    # A start with no gradient must first be run again.
    least_trials = 1 if AdjointModel(reacting).was_requested(best) else 2
    if not task.history.reactive_leads() or trials < least_trials:
        return None
    reach = 1.0 if best.point is None else REACH_OF_POLISH
    try:
        reason = search_with_gradient(reacting.with_budget(task.budget.limited_to(trials)), reach)
    except NoGradientError:
        return None  # The limits then stay on the rates as they are.
    return TRIALS_SPENT if reason == BUDGET_SPENT and task.budget.schedules_left else reason
