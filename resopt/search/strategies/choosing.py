"""Picks the strategy for an algorithm's name and a deck."""

from contextlib import closing

import numpy as np
from threadpoolctl import threadpool_limits

from resopt.models.blackoil import NoGradientError
from resopt.models.interface import ModelRejectedError
from resopt.runs.results import ADJOINT
from resopt.search.context import BUDGET_SPENT, Context
from resopt.search.strategies.adjoint import search_with_gradient
from resopt.search.strategies.on_simulator import search_on_simulator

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
    if not context.schedules_left:
        return BUDGET_SPENT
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
    from resopt.search.strategies import auto, model_check, model_search, repair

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
            context.say(
                f"Searching with {algorithm} on the fast model: {evaluations:,} evaluations"
            )
            repair.confirm_and_repair(
                context, search, search.run(algorithm, evaluations), algorithm
            )
            stop_reason = "time limit" if search.should_stop() else "evaluations spent"
        else:
            stop_reason = auto.search_automatically(context, search)
            error = model_check.model_error(context, search, context.best())
            if error > model_check.TOLERANCE and context.schedules_left:
                raise ModelRejectedError(f"it is {error:.1%} off at the best schedule")
        if not context.best().is_feasible and context.schedules_left:
            raise ModelRejectedError("it found nothing that meets the constraints")
        return stop_reason
