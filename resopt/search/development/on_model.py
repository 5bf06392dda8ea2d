"""`auto` where wells are decided too, on the fast model."""

from dataclasses import replace
from functools import partial

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.targets.roundness import FINE
from resopt.domain.development import Development
from resopt.runs.plan import DEVELOP
from resopt.search.development.rounds import combined_stop_reason, leading_rates, under_leader
from resopt.search.development.screening import Screening
from resopt.search.fast_model.development_models import DevelopmentModels
from resopt.search.fast_model.model_search import searching
from resopt.search.fast_model.strategy import before_simplifying, finish, search_rates
from resopt.search.task.budget import BUDGET_SPENT, GAIN_STOPPED
from resopt.search.task.simulating import simulate_developments
from resopt.search.task.task import Task

ROUNDS = 3
LAST_ROUND = "its last round"
SHARE_FOR_DEVELOPMENT = 0.4
"""The first screening gets this share of the budget."""
RIVALS, GRADIENTS = 8, 25
"""So many developments each climb with so many gradients, as one set of rates does not suit all."""
DEVELOPMENTS_TO_CONFIRM = 2
MODEL_ERROR = 2e-4
"""A gain below this share of the turnover is within the model's error."""


def search_developments(whole: Task, models: DevelopmentModels) -> str:
    """Take turns at the development and at its rates, and simplify the best.

    Raises ModelRejectedError if the simulator disagrees with the model, and budget is left.
    """
    whole.messages.say("Searching the developments on the fast model")
    if not whole.problem.space.dimension:
        return Screening(whole, models, None).run()
    task = before_simplifying(whole).in_round("round 0")
    count = round(SHARE_FOR_DEVELOPMENT * task.budget.schedules_left)
    first = Screening(task.with_budget(task.budget.limited_to(count)), models, leading_rates(task))
    first.run()
    for number in range(1, ROUNDS + 1):
        task = under_leader(task)
        with searching(task, models.of(task.problem.development)) as search:
            of_rates = search_rates(search)
        if number == ROUNDS or not task.budget.schedules_left:
            of_development = LAST_ROUND if task.budget.schedules_left else BUDGET_SPENT
            break
        task = replace(task.in_round(f"round {number}"), is_brief=True)
        _try_rivals(task.rounded_to(FINE), models, first.ranked()[: RIVALS // 4])
        if task.history.leader().development == task.problem.development:
            of_development = GAIN_STOPPED
            break
    task = under_leader(task).with_budget(whole.budget)
    development = task.problem.development
    with searching(task, models.of(development)) as search:
        finish(search, models.problem.under(development))
    return combined_stop_reason(of_development, of_rates)


def _try_rivals(task: Task, models: DevelopmentModels, earlier: list[Development]) -> None:
    """Simulate the developments that beat the best on the model, each with its own rates."""
    developments = task.problem.space.decided_developments
    screening = Screening(task, models, leading_rates(task))
    screening.explore()
    rivals = [developments.nearest(developments.base), *earlier, *screening.ranked()[:RIVALS]]
    rows = task.checkpoints.remembered("rivals", partial(_winners, task, models, rivals))
    proposals, npvs = [], []
    for npv, *searched in rows[:DEVELOPMENTS_TO_CONFIRM]:
        keys, point = np.split(searched, [developments.dimension])
        proposals.append((developments.chosen_by(keys), point))
        npvs.append(npv)
    simulate_developments(task, proposals, DEVELOP, npvs)


def _winners(task: Task, models: DevelopmentModels, rivals: list[Development]) -> Floats:
    """Give a row of the model's NPV, the keys and the rates for each, the best first."""
    developments = task.problem.space.decided_developments
    leader = task.history.leader()
    start = task.point_of(leader)
    rows = []
    for development in dict.fromkeys([leader.development or developments.base, *rivals]):
        with searching(task.under(development), models.of(development)) as search:
            point = search.task.nearest_allowed(search.climb(start, GRADIENTS))
            keys = developments.keys_of(development)
            rows.append([search.score(point), search.model.npv(point), *keys, *point])
    least = rows[0][0] + MODEL_ERROR * task.history.turnover
    return np.array([row[1:] for row in sorted(rows[1:], reverse=True) if row[0] > least])
