"""The default search on the rates of one development: on the fast model, or with the adjoint."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from resopt.models.blackoil import NoGradientError
from resopt.models.interface import ModelRejectedError
from resopt.search.context import BUDGET_SPENT, GAIN_STOPPED, Context
from resopt.search.strategies import simplifying, uniform
from resopt.search.strategies.adjoint import search_with_gradient
from resopt.search.strategies.on_simulator import search_on_simulator

# Numba takes a while to load, and many decks never need the fast model's.
if TYPE_CHECKING:
    from resopt.models.waterflood.ensemble import EnsembleModel
    from resopt.search.strategies.model_search import ModelSearch

WITHOUT_GRADIENT = "stosag"
"""Of the black-box algorithms, it gains the most from few simulations."""


@contextmanager
def searching(context: Context, model: "EnsembleModel") -> Iterator["ModelSearch"]:
    from resopt.search.strategies.model_search import ModelSearch

    # Idle BLAS threads would spin on the cores that the model needs.
    with closing(ModelSearch(context, model)) as search, threadpool_limits(1):
        yield search


def search_on_model(context: Context, search: "ModelSearch") -> str:
    """Raises ModelRejectedError if the simulator then disagrees, and budget is left."""
    from resopt.search.strategies import auto, model_check, model_plan

    search.align(context.reached[0])
    model_plan.find_uniform_on_model(context, search)
    stop_reason = auto.search_automatically(context, search)
    error = model_check.model_error(context, search, context.best())
    if error > model_check.TOLERANCE and context.schedules_left:
        raise ModelRejectedError(f"it is {error:.1%} off at the best schedule")
    return stop_reason


def store_limit_worths(context: Context, search: "ModelSearch") -> None:
    context.plan_facts.set_limit_worths(context.development, search.outlook_of)


def plan_on_simulator(context: Context) -> str:
    """The uniform schedule, the search, and simplifying."""
    schedules = context.schedules_in_time()
    with suppress(NoGradientError):  # The search meets it again, and says so.
        context.gradients.request()
    uniform.find_uniform_on_simulator(context, uniform.trials_for(schedules))
    trials = simplifying.trials_for(context, schedules)
    with context.holding_back(trials):
        search_on_gradient(context)
    if trials and not simplifying.can_simplify(context):
        return search_on_gradient(context)
    simplifying.simplify_on_simulator(context)
    return GAIN_STOPPED if context.schedules_left else BUDGET_SPENT


def search_on_gradient(context: Context) -> str:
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
