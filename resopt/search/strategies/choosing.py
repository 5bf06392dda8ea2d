"""Picks the strategy for an algorithm's name and a deck."""

from typing import TYPE_CHECKING

from resopt.models.interface import ModelRejectedError
from resopt.runs.results import ADJOINT
from resopt.search.context import TIME_LIMIT, Context
from resopt.search.strategies import joint, rates
from resopt.search.strategies.on_simulator import search_on_simulator
from resopt.wording import counted

# Numba and scikit-learn take a while to load, and many runs never need them.
if TYPE_CHECKING:
    from resopt.search.strategies.development_models import DevelopmentModels
    from resopt.search.strategies.model_search import ModelSearch

AUTO = "auto"
STRATEGIES = (AUTO, ADJOINT)
"""The names that are no black-box algorithm's."""
NAMED_ALGORITHM_WORK = 4e8
"""In cell-steps: a few times what `auto` spends, since these algorithms have no gradient."""
LEAST_EVALUATIONS, MOST_EVALUATIONS = 300, 10_000
"""Ten generations of the paper's population, and the budget of the CMA-ES reference runs."""


def run_strategy(
    context: Context, algorithm: str, evaluations: int | None, uses_model: bool
) -> str:
    """Return the reason for stopping."""
    if uses_model and context.schedules_left:
        try:
            return _run_on_model(context, algorithm, evaluations)
        except ModelRejectedError as reason:
            context.say(f"No fast model: {reason}.")
    if context.space.developments:
        return _develop(context, algorithm, evaluations, None)
    if algorithm not in STRATEGIES:
        return search_on_simulator(context, algorithm)
    return (rates.plan_on_simulator if context.simplifies else rates.search_on_gradient)(context)


def _develop(
    context: Context, algorithm: str, evaluations: int | None, models: "DevelopmentModels | None"
) -> str:
    if algorithm in STRATEGIES:
        from resopt.search.strategies.developing import search_developments

        return search_developments(context, models)
    if models:
        return joint.search_jointly_on_model(context, models, algorithm, evaluations)
    return joint.search_jointly(context, algorithm)


def _run_on_model(context: Context, algorithm: str, evaluations: int | None) -> str:
    from resopt.search.strategies import model_check, model_plan
    from resopt.search.strategies.development_models import DevelopmentModels

    context.report_progress("building the fast model (its first use compiles it)", 0.0)
    models = DevelopmentModels(context)
    with rates.searching(context, models.base) as search:
        model_check.check_model(context, search)
        if context.space.developments:
            stop_reason = _develop(context, algorithm, evaluations, models)
            _check_feasible(context)
            return stop_reason
        if algorithm == AUTO:
            with context.holding_back(context.simplifies and context.schedules_left > 2):
                stop_reason = rates.search_on_model(context, search)
        else:
            stop_reason = _run_named(context, search, algorithm, evaluations)
        _check_feasible(context)
        model_plan.simplify_on_model(context, search)
        rates.store_limit_worths(context, search)
        return stop_reason


def _run_named(
    context: Context, search: "ModelSearch", algorithm: str, evaluations: int | None
) -> str:
    from resopt.search.strategies.repair import confirm_and_repair

    search.align(context.base)
    affordable = search.affordable(NAMED_ALGORITHM_WORK, LEAST_EVALUATIONS, MOST_EVALUATIONS)
    effort = counted(evaluations := evaluations or affordable, "evaluation")
    context.say(f"Searching with {algorithm} on the fast model: {effort}")
    confirm_and_repair(context, search, search.run(algorithm, evaluations), algorithm)
    return TIME_LIMIT if search.should_stop() else "evaluations spent"


def _check_feasible(context: Context) -> None:
    if not context.leader().is_feasible and context.schedules_left:
        raise ModelRejectedError("it found nothing that meets the constraints")
