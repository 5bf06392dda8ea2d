"""One black-box algorithm on the rates and the development's keys together."""

from contextlib import suppress
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from resopt.arrays import Floats
from resopt.development import Development
from resopt.optimizers.search import Search, from_unit_box, minimize, to_unit_box
from resopt.problem.constraints.kinds import PENALTY_SLOPE
from resopt.search.context import BUDGET_SPENT, GAIN_STOPPED, TIME_LIMIT, Context
from resopt.wording import counted

if TYPE_CHECKING:
    from resopt.search.strategies.development_models import DevelopmentModels

FINALISTS = 4
"""The model's best, each of another development."""
MOST_IDLE_STARTS = 3
"""An algorithm that only repeats itself so often has tried all that it can reach."""
Plan = tuple[Development, Floats | None]


class _StopError(Exception):
    pass


def search_jointly(context: Context, algorithm: str) -> str:
    """A repeated schedule is not simulated again, so the algorithm restarts on what that saves."""
    width = counted(context.workers, "simulation")
    context.say(f"Searching with {algorithm} on the simulator, {width} at a time")

    def costs(points: Floats) -> Floats:
        candidates = context.develop([_plan(context, point) for point in points], algorithm)
        if not context.schedules_left:
            raise _StopError
        return -np.array([candidate.score for candidate in candidates])

    idle_starts = 0
    for number in count():
        if not (left := context.schedules_left) or idle_starts == MOST_IDLE_STARTS:
            break
        search = _new_search(context, f"{algorithm} {number}", left)
        with suppress(_StopError):
            minimize(context.algorithm(algorithm), search, costs)
            if search.spent < search.budget:
                return "the algorithm ended"
        idle_starts = idle_starts + 1 if context.schedules_left == left else 0
    return GAIN_STOPPED if context.schedules_left else BUDGET_SPENT


def search_jointly_on_model(
    context: Context, models: "DevelopmentModels", algorithm: str, evaluations: int | None
) -> str:
    evaluations = evaluations or models.affordable
    effort = counted(evaluations, "evaluation")
    context.say(f"Searching with {algorithm} on the fast model: {effort}")
    rows = context.stored(algorithm, partial(_finalists, context, models, algorithm, evaluations))
    context.develop([_plan(context, row[1:]) for row in rows], algorithm, [row[0] for row in rows])
    return TIME_LIMIT if context.is_short_of_time() else "evaluations spent"


def _finalists(
    context: Context, models: "DevelopmentModels", algorithm: str, evaluations: int
) -> Floats:
    """Give a row of the model's NPV and the searched point for each."""
    search, values = _new_search(context, algorithm, evaluations), list[float]()
    leaders: dict[Development, tuple[float, float, Floats]] = {}

    def score(searched: Floats) -> float:
        if context.is_short_of_time():
            raise _StopError
        development, point = _plan(context, searched)
        if point is not None or development not in leaders:
            if point is not None:
                point = context.problem.under(development).region.nearest(point)
            npv, violation = models.guess(development, point)
            own = npv - PENALTY_SLOPE * context.turnover * violation, npv, searched.copy()
            leaders[development] = max(leaders.get(development, own), own, key=lambda e: e[0])
            values.append(own[0])
        else:
            values.append(leaders[development][0])
        return values[-1]

    def costs(points: Floats) -> Floats:
        context.report_progress(
            f"{algorithm} on the fast model, {len(values):,} of {evaluations:,}", 0.0
        )
        return -np.array(list(map(score, points)))

    search.start_value, search.best_value = None, np.inf
    with suppress(_StopError):
        minimize(context.algorithm(algorithm), search, costs)
    context.extend_series(algorithm, values, 0)
    best = sorted(leaders.values(), key=lambda each: each[0], reverse=True)[:FINALISTS]
    return np.array([[npv, *searched] for _, npv, searched in best])


def _new_search(context: Context, name: str, evaluations: int) -> Search:
    developments = context.developments
    leader = context.leader()
    keys = developments.keys_of(leader.development or developments.base)
    start = from_unit_box(np.append(context.point_of(leader), keys))
    is_exact = leader.point is not None or not context.space.dimension or context.space.holds_base()
    value = -leader.score if is_exact and leader.is_deliverable else None
    return Search(len(start), evaluations, context.rng(name), start, value, context.batch_size)


def _plan(context: Context, searched: Floats) -> Plan:
    developments = context.developments
    point, keys = np.split(to_unit_box(searched).clip(0, 1), [context.space.dimension])
    return developments.chosen_by(keys), point if len(point) else None
