"""A black-box algorithm on the fast model. The simulator then runs its best results."""

import time
from functools import partial
from typing import NamedTuple

import numpy as np

from resopt.common.arrays import Floats
from resopt.common.wording import counted
from resopt.domain.development import Development
from resopt.optimizers.search import Search, from_unit_box, to_unit_box
from resopt.problem.constraints.kinds import PENALTY_SLOPE
from resopt.search.black_box.driver import (
    EVALUATIONS_SPENT,
    StartingPoint,
    StopSearchError,
    leading_rates_and_keys,
    proposal_at,
    run_algorithm,
)
from resopt.search.fast_model.development_models import DevelopmentModels
from resopt.search.fast_model.model_search import ModelSearch, distinct
from resopt.search.fast_model.repair import confirm_and_repair
from resopt.search.task.budget import TIME_LIMIT
from resopt.search.task.simulating import simulate_developments
from resopt.search.task.task import Task

USUAL_WORK = 4e8
"""These algorithms have no gradient, so they get a few times the cell-steps that `auto` spends."""
LEAST_EVALUATIONS, MOST_EVALUATIONS = 300, 10_000
"""Ten generations of the paper's population, and the budget of the CMA-ES reference runs."""
SECONDS_BETWEEN_SAVES = 2.0
"""Little is lost in that time, and the store is not written after every generation."""
DEVELOPMENTS_TO_SIMULATE = 4
"""So many developments go to the simulator."""


class _Finding(NamedTuple):
    score: float
    npv: float
    point: Floats


def search_rates(search: ModelSearch, algorithm: str, evaluations: int | None) -> str:
    search.align(search.task.history.base)
    evaluations = evaluations or search.affordable(USUAL_WORK, LEAST_EVALUATIONS, MOST_EVALUATIONS)
    _announce(search.task, algorithm, evaluations)
    confirm_and_repair(search, best_rates(search, algorithm, evaluations), algorithm)
    return TIME_LIMIT if search.should_stop() else EVALUATIONS_SPENT


def search_rates_and_developments(
    task: Task, models: DevelopmentModels, algorithm: str, evaluations: int | None
) -> str:
    evaluations = evaluations or models.affordable(task.effort)
    _announce(task, algorithm, evaluations)
    find = partial(_best_developments, task, models, algorithm, evaluations)
    rows = task.checkpoints.remembered(algorithm, find)
    proposals = [proposal_at(task, to_unit_box(row[1:])) for row in rows]
    simulate_developments(task, proposals, algorithm, [row[0] for row in rows])
    return TIME_LIMIT if task.budget.is_short_of_time() else EVALUATIONS_SPENT


def best_rates(search: ModelSearch, algorithm: str, evaluations: int) -> Floats:
    """Give the algorithm's best point at the end, and at 3/4, 1/2 and 1/4 of the way."""
    find = partial(_best_rates, search, algorithm, evaluations)
    return search.task.checkpoints.remembered(algorithm, find)


def _announce(task: Task, algorithm: str, evaluations: int) -> None:
    effort = counted(evaluations, "evaluation")
    task.messages.say(f"Searching with {algorithm} on the fast model: {effort}")


def _best_rates(search: ModelSearch, algorithm: str, evaluations: int) -> Floats:
    """The scores are stored as they come, so that a replay need not evaluate them again."""
    task, region = search.task, search.task.problem.region
    values = task.checkpoints.series(algorithm)
    saved_count = len(values)
    saved_at = time.monotonic()
    report = search.reporter(algorithm, evaluations, already=len(values))
    best_by_quarter: dict[int, Floats] = {}
    was_stopped = False

    def scores(points: Floats, progress: Search) -> Floats:
        nonlocal saved_count, saved_at, was_stopped
        best_by_quarter[int(4 * progress.progress)] = progress.best
        new_points = points[len(values) - progress.spent :]
        if len(new_points):
            was_stopped = search.should_stop()
            if was_stopped:
                raise StopSearchError
            values.extend(search.scores(np.array([region.nearest(each) for each in new_points])))
        if time.monotonic() - saved_at > SECONDS_BETWEEN_SAVES:
            task.checkpoints.extend_series(algorithm, values, saved_count)
            saved_count = len(values)
            saved_at = time.monotonic()
            report(len(values))
        return np.array(values[progress.spent : progress.spent + len(points)])

    result = run_algorithm(task, algorithm, evaluations, StartingPoint(search.start), scores)
    if was_stopped:
        spent = counted(result.spent, "evaluation")
        task.messages.say(f"The time limit ended {algorithm} after {spent}")
    task.checkpoints.extend_series(algorithm, values, saved_count)
    earlier = [best_by_quarter[quarter] for quarter in (2, 1, 0) if quarter in best_by_quarter]
    points = to_unit_box(np.array([result.best, *earlier]))
    return distinct(np.array([region.nearest(point) for point in points]))


def _best_developments(
    task: Task, models: DevelopmentModels, algorithm: str, evaluations: int
) -> Floats:
    """Give a row for each of the best: the model's NPV, and the point as the algorithm has it."""
    values: list[float] = []
    leaders: dict[Development, _Finding] = {}

    def score_of(point: Floats) -> float:
        development, rates = proposal_at(task, point)
        if rates is None and development in leaders:
            return leaders[development].score
        if rates is not None:
            rates = task.problem.under(development).region.nearest(rates)
        npv, violation = models.predict(development, rates)
        score = npv - PENALTY_SLOPE * task.history.turnover * violation
        if development not in leaders or score > leaders[development].score:
            leaders[development] = _Finding(score, npv, point)
        return score

    def scores(points: Floats, _: Search) -> Floats:
        activity = f"{algorithm} on the fast model, {len(values):,} of {evaluations:,}"
        task.messages.show_activity(activity, 0.0)
        for point in points:
            if task.budget.is_short_of_time():
                raise StopSearchError
            values.append(score_of(point))
        return np.array(values[-len(points) :])

    run_algorithm(task, algorithm, evaluations, StartingPoint(leading_rates_and_keys(task)), scores)
    task.checkpoints.extend_series(algorithm, values, 0)
    best = sorted(leaders.values(), key=lambda finding: finding.score, reverse=True)[
        :DEVELOPMENTS_TO_SIMULATE
    ]
    return np.array([[finding.npv, *from_unit_box(finding.point)] for finding in best])
