"""Picks the strategy for an algorithm's name and a deck."""

from contextlib import closing, suppress

import numpy as np
from threadpoolctl import threadpool_limits

from resopt.models.blackoil import NoGradientError
from resopt.models.interface import ModelRejectedError
from resopt.runs.results import ADJOINT
from resopt.search.context import BUDGET_SPENT, GAIN_STOPPED, TIME_LIMIT, Context
from resopt.search.strategies import simplifying, uniform
from resopt.search.strategies.adjoint import search_with_gradient
from resopt.search.strategies.on_simulator import search_on_simulator
from resopt.wording import counted

AUTO = "auto"
STRATEGIES = (AUTO, ADJOINT)
"""The names that are no black-box algorithm's."""
WITHOUT_GRADIENT = "stosag"
"""Of the black-box algorithms, it gains the most from few simulations."""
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
    if algorithm not in STRATEGIES:
        return search_on_simulator(context, algorithm)
    if not context.simplifies:
        return _search_on_gradient(context)
    schedules = context.schedules_in_time()
    with suppress(NoGradientError):  # The search meets it again, and says so.
        context.gradients.request()
    uniform.find_uniform_on_simulator(context, uniform.trials_for(schedules))
    trials = simplifying.trials_for(context, schedules)
    with context.holding_back(trials):
        _search_on_gradient(context)
    if trials and not simplifying.can_simplify(context):
        return _search_on_gradient(context)
    simplifying.simplify_on_simulator(context)
    return GAIN_STOPPED if context.schedules_left else BUDGET_SPENT


def _search_on_gradient(context: Context) -> str:
    if not context.schedules_left:
        return BUDGET_SPENT
    if context.gradients.are_stopped:
        return _search_without_gradient(context)
    try:
        # A start with no gradient must be run again, which is in vain if nothing can follow.
        if context.schedules_left > 1 or context.gradients.were_requested(context.best()):
            return search_with_gradient(context)
    except NoGradientError as reason:
        if not context.schedules_left:
            return BUDGET_SPENT
        context.record(
            warning=f"The search gave up the adjoint gradient, because {reason}. StoSAG went on "
            "from the best schedule, and it needs many more simulations."
        )
    return _search_without_gradient(context)


def _search_without_gradient(context: Context) -> str:
    context.gradients.stop()
    best = context.best()
    weights = context.objective.slopes(best.npvs)
    slopes = np.zeros(context.space.dimension)
    for realization, tangent in context.gradients.tangents(best).items():
        slopes += weights[realization] * tangent.gradient.slopes()[0]
    return search_on_simulator(context, WITHOUT_GRADIENT, slopes)


def _run_on_model(context: Context, algorithm: str, evaluations: int | None) -> str:
    # Numba takes a while to load, and many decks never need it.
    from resopt.models.waterflood.ensemble import build_ensemble_model
    from resopt.search.strategies import auto, model_check, model_plan, model_search, repair

    context.report_progress("building the fast model (its first use compiles it)", 0.0)
    constraints = context.constraints
    model = build_ensemble_model(
        context.base_cases(), context.space, constraints.simulated, context.objective
    )
    search = model_search.ModelSearch(context, model)
    # Idle BLAS threads would spin on the cores that the model needs.
    with closing(search), threadpool_limits(1):
        model_check.check_model(context, search)
        search.align(context.base)
        if algorithm != AUTO:
            affordable = search.affordable(
                NAMED_ALGORITHM_WORK, LEAST_EVALUATIONS, MOST_EVALUATIONS
            )
            evaluations = evaluations or affordable
            effort = counted(evaluations, "evaluation")
            context.say(f"Searching with {algorithm} on the fast model: {effort}")
            repair.confirm_and_repair(
                context, search, search.run(algorithm, evaluations), algorithm
            )
            stop_reason = TIME_LIMIT if search.should_stop() else "evaluations spent"
            _check_feasible(context)
        else:
            model_plan.find_uniform_on_model(context, search)
            with context.holding_back(context.simplifies and context.schedules_left > 1):
                stop_reason = auto.search_automatically(context, search)
            error = model_check.model_error(context, search, context.best())
            if error > model_check.TOLERANCE and context.schedules_left > context.simplifies:
                raise ModelRejectedError(f"it is {error:.1%} off at the best schedule")
            _check_feasible(context)
            model_plan.simplify_on_model(context, search)
        context.plan_facts.set_limit_worths(search.outlook_of)
        return stop_reason


def _check_feasible(context: Context) -> None:
    if not context.best().is_feasible and context.schedules_left:
        raise ModelRejectedError("it found nothing that meets the constraints")
