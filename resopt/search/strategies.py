"""Picks the strategy for an algorithm: on the fast model where that holds, else on the simulator.

Numba and scikit-learn take a while to load, so what needs them is imported where it is used.
"""

from resopt.models.interface import BaseCase, ModelRejectedError
from resopt.problem.problem import Problem
from resopt.runs.results import ADJOINT
from resopt.search.adjoint.forecast_first import climb_without_tail
from resopt.search.adjoint.model import with_gradient_if_possible
from resopt.search.adjoint.strategy import plan_on_simulator, search_on_gradient
from resopt.search.black_box import on_simulator
from resopt.search.shadow_prices import store_shadow_prices
from resopt.search.task.budget import BUDGET_SPENT, GAIN_STOPPED, TIME_LIMIT
from resopt.search.task.task import Task
from resopt.search.zones import for_fast_model, plan_with_zones

AUTO = "auto"
STRATEGIES = (AUTO, ADJOINT)
"""The choices of --algorithm that are not black-box algorithms."""


def run_strategy(
    task: Task,
    algorithm: str,
    evaluations: int | None,
    problem: Problem,
    base_cases: list[BaseCase] | None,
) -> str:
    """Give the reason for stopping. With `base_cases`, a fast model of the problem is tried."""
    stop_reason = None
    if base_cases and task.budget.schedules_left:
        try:
            stop_reason = _run_on_model(task, algorithm, evaluations, problem, base_cases)
        except ModelRejectedError as reason:
            task.messages.say(f"No fast model: {reason}.")
    if problem.space.zones and task.simplifies and not problem.space.developments:
        stop_reason = plan_with_zones(task, is_on_model=bool(stop_reason))
    stop_reason = stop_reason or run_on_simulator(task, algorithm)
    if stop_reason == BUDGET_SPENT and task.budget.schedules_left:
        if task.budget.follows_time:
            return TIME_LIMIT
        return f"{BUDGET_SPENT}, except for what was kept for a later stage"
    return stop_reason


def run_on_simulator(task: Task, algorithm: str) -> str:
    is_black_box = algorithm not in STRATEGIES
    if task.problem.space.developments:
        if is_black_box:
            return on_simulator.search_rates_and_developments(task, algorithm)
        from resopt.search.development.on_simulator import search_developments

        return search_developments(task)
    if is_black_box:
        return on_simulator.search_rates(task, algorithm)
    if task.simplifies:
        return plan_on_simulator(task)
    return search_on_gradient(*climb_without_tail(with_gradient_if_possible(task)))


def _run_on_model(
    task: Task,
    algorithm: str,
    evaluations: int | None,
    problem: Problem,
    base_cases: list[BaseCase],
) -> str:
    from resopt.models.waterflood.support import left_out
    from resopt.search.black_box import on_model
    from resopt.search.fast_model import strategy
    from resopt.search.fast_model.development_models import DevelopmentModels
    from resopt.search.fast_model.model_check import check_model
    from resopt.search.fast_model.model_search import searching
    from resopt.search.fast_model.zones import search_zones

    task.messages.show_activity("building the fast model (its first use compiles it)", 0.0)
    models = DevelopmentModels(problem, base_cases)
    with searching(task, models.base) as search:
        check_model(search)
        if keywords := left_out(problem.realizations[0].deck):
            task.messages.assume(
                f"The fast model leaves out the effect of {', '.join(keywords)}. "
                "The simulator's NPVs leave out nothing"
            )
        if problem.space.developments and algorithm == AUTO:
            from resopt.search.development.on_model import search_developments

            stop_reason = search_developments(task, models)
        elif problem.space.developments:
            stop_reason = on_model.search_rates_and_developments(
                task, models, algorithm, evaluations
            )
        elif problem.space.zones:
            search_zones(search.within(for_fast_model(task)))
            store_shadow_prices(task.checkpoints.store, problem, search)
            return GAIN_STOPPED
        elif algorithm == AUTO:
            stop_reason = strategy.search_rates(search.within(strategy.before_simplifying(task)))
        else:
            stop_reason = on_model.search_rates(search, algorithm, evaluations)
        if not task.history.leader().is_feasible and task.budget.schedules_left:
            raise ModelRejectedError("it found nothing that meets the constraints")
        if not problem.space.developments:
            strategy.finish(search, problem)
        return stop_reason
