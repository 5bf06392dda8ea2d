"""`auto` where wells are decided too: it takes turns at the development and at the rates."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from resopt.arrays import Floats
from resopt.development import Development
from resopt.models.blackoil import NoGradientError
from resopt.models.interface import ModelRejectedError
from resopt.runs.plan import DEVELOP
from resopt.search.context import BUDGET_SPENT, GAIN_STOPPED, Context
from resopt.search.strategies import rates, simplifying, uniform
from resopt.search.strategies.screening import Screening

if TYPE_CHECKING:
    from resopt.search.strategies.development_models import DevelopmentModels

SHARES = ((0.4, 0.5), (0.4, 1.0))
"""Of the schedules left, in each round on the simulator: for the development, then the rates."""
ROUNDS_ON_MODEL = 3
SHARE_ON_MODEL = 0.4
RIVALS, GRADIENTS = 8, 25
"""So many developments get so short a climb, as rates that suit one are unfair to the others."""
FINALISTS = 2
LEAST_GAIN = 2e-4
"""Of the turnover. Less is within the model's error."""


def search_developments(context: Context, models: "DevelopmentModels | None") -> str:
    where = "the fast model" if models else "the simulator"
    context.say(f"Searching the developments on {where}")
    if not context.space.dimension:
        Screening(context, models, None).run()
    elif models:
        try:
            _alternate_on_model(context, models)
        except ModelRejectedError as reason:
            context.say(f"No fast model: {reason}.")
            _alternate_on_simulator(context)
    else:
        _alternate_on_simulator(context)
    return GAIN_STOPPED if context.schedules_left else BUDGET_SPENT


def _leading_rates(context: Context) -> Floats | None:
    leader = context.leader()
    context.focus(leader.development)
    is_allowed = leader.point is not None or context.region.allows(None)
    return leader.point if is_allowed else context.allowed(context.point_of(leader))


def _alternate_on_simulator(context: Context) -> None:
    with suppress(NoGradientError):  # The search on rates meets it again, and says so.
        context.gradients.request()
    schedules, earlier = context.schedules_in_time(), None
    trials = simplifying.trials_for(context, schedules) * context.simplifies
    spare = context.schedules_left - schedules
    with context.holding_back(trials):
        for number, (for_development, for_rates) in enumerate(SHARES):
            context.begin_round(f"round {number} on the simulator")
            # Rates that break a constraint would hide what a development can do within it.
            if number or context.leader().is_feasible:
                earlier = Screening(context, None, _leading_rates(context), earlier)
                with context.spending(round(for_development * (context.schedules_left - spare))):
                    earlier.run()
            context.focus(context.leader().development)
            left = context.schedules_left - spare * (for_rates < 1)
            with context.spending(count := round(for_rates * left)):
                if not number:
                    uniform.find_uniform_on_simulator(context, uniform.trials_for(count))
                rates.search_on_gradient(context)
    context.focus(context.leader().development)
    simplifying.simplify_on_simulator(context)


def _alternate_on_model(context: Context, models: "DevelopmentModels") -> None:
    from resopt.search.strategies import model_plan

    with context.holding_back(context.schedules_left > 2):
        context.begin_round("round 0")
        first = Screening(context, models, _leading_rates(context))
        with context.spending(
            round(SHARE_ON_MODEL * context.schedules_left) * context.leader().is_feasible
        ):
            first.run()
        for number in range(ROUNDS_ON_MODEL):
            context.focus(before := context.leader().development)
            with rates.searching(context, models.of(before)) as search:
                rates.search_on_model(context, search)
            if number + 1 == ROUNDS_ON_MODEL or not context.schedules_left:
                break
            context.begin_round(f"round {number + 1}", is_brief=True)
            _challenge(context, models, first.ranked()[: RIVALS // 4])
            if context.leader().development == before:
                break
    context.focus(chosen := context.leader().development)
    with rates.searching(context, models.of(chosen)) as search:
        model_plan.simplify_on_model(context, search)
        rates.store_limit_worths(context, search)


def _challenge(context: Context, models: "DevelopmentModels", earlier: list[Development]) -> None:
    """Simulate the developments that beat the best on the model, each with its own rates."""
    developments = context.developments
    screening = Screening(context, models, _leading_rates(context))
    screening.explore()
    rivals = [developments.nearest(developments.base), *earlier, *screening.ranked()[:RIVALS]]
    rows = context.stored("rivals", partial(_winners, context, models, rivals))
    plans = [
        (developments.chosen_by(keys), point)
        for row in rows[:FINALISTS]
        for keys, point in [np.split(row[1:], [developments.dimension])]
    ]
    context.develop(plans, DEVELOP, [row[0] for row in rows[:FINALISTS]])


def _winners(context: Context, models: "DevelopmentModels", rivals: list[Development]) -> Floats:
    """Give a row of the model's NPV, the keys and the rates for each, the best first."""
    developments = context.developments
    leader, rows = context.leader(), []
    own, start = leader.development or developments.base, context.point_of(leader)
    for development in dict.fromkeys([own, *rivals]):
        context.focus(development)
        with rates.searching(context, models.of(development)) as search:
            point = context.allowed(search.climb(start, GRADIENTS))
            rows.append(
                [search.score(point), search.npv(point), *developments.keys_of(development), *point]
            )
    context.focus(leader.development)
    least = rows[0][0] + LEAST_GAIN * context.turnover
    return np.array([row[1:] for row in sorted(rows[1:], reverse=True) if row[0] > least])
