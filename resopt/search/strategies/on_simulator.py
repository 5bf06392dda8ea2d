"""One algorithm on the simulator itself."""

from contextlib import suppress
from functools import partial

import numpy as np

from resopt.arrays import Floats
from resopt.optimizers import find_algorithm
from resopt.optimizers.search import Probes, minimize, to_unit_box
from resopt.search.context import BUDGET_SPENT, Context
from resopt.search.evaluator import Evaluator


class _BudgetSpentError(Exception):
    pass


def search_on_simulator(context: Context, algorithm: str) -> str:
    """Spend the rest of the budget, starting from the best so far."""
    evaluator, problem = context.evaluator, context.evaluator.problem
    context.say(
        f"Searching with {algorithm} on the simulator, {evaluator.pool.workers} runs at a time"
    )
    best = evaluator.best()
    search = context.new_search(algorithm, evaluator.schedules_left, evaluator.point_of(best))
    if best.point is not None or (problem.space.holds_base() and problem.region.allows(None)):
        search.start_value = search.best_value = -best.score
    if problem.objective.size > 1:
        search.probes = Probes(problem.objective.size, partial(_changes, evaluator, algorithm))

    def costs(points: Floats) -> Floats:
        # Probes take from the budget too, which the search does not count.
        candidates = evaluator.evaluate(to_unit_box(points[: evaluator.schedules_left]), algorithm)
        if not evaluator.schedules_left:
            raise _BudgetSpentError
        return -np.array([candidate.score for candidate in candidates])

    with suppress(_BudgetSpentError):
        minimize(find_algorithm(algorithm), search, costs)
    return BUDGET_SPENT


def _changes(evaluator: Evaluator, stage: str, point: Floats, trials: Floats) -> Floats | None:
    """Pair each trial with one realization, and scale its change as if all had changed alike."""
    problem, point = evaluator.problem, to_unit_box(point)
    if evaluator.runs_left < len(trials) + problem.objective.size:
        return None
    whole = (candidate for candidate in reversed(evaluator.reached) if candidate.is_whole)
    centre = min(whole, key=lambda candidate: np.abs(evaluator.point_of(candidate) - point).max())
    slopes = problem.objective.slopes(centre.npvs)
    # Outside CVaR's tail, only a constraint can make a realization matter.
    relevant = np.flatnonzero((slopes != 0) | bool(problem.constraints.simulated))
    paired = np.resize(relevant, len(trials))
    probes = evaluator.probe(to_unit_box(trials), stage, paired.tolist())
    gains = np.array([probe.npv for probe in probes], dtype=float) - centre.npvs[paired]
    penalties = np.array([p.penalty - centre.runs[p.realization].penalty for p in probes])
    return np.asarray(len(relevant) * (penalties - slopes[paired] * gains))
