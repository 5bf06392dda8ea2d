"""The default search: explore and climb on the fast model, then let the simulator correct it.

Effort is counted in cell-steps and not in seconds, so that a seed gives one result everywhere.
"""

from functools import partial

import numpy as np

from resopt.arrays import Floats
from resopt.optimizers.basin_hopping import hop
from resopt.optimizers.population import SIZE
from resopt.search.context import BUDGET_SPENT
from resopt.search.strategies.correction import corrected
from resopt.search.strategies.model_search import ModelSearch, distinct
from resopt.search.strategies.repair import confirm_and_repair

EXPLORATION_WORK = 1.2e7
CLIMBING_WORK = 1.3e8
GRADIENTS_PER_HOP = 20
HOPS_PER_GENERATION = 6
SHARE_OF_FRESH_STARTS = 0.2
FINALISTS = 4
LEAST_SHARE_OF_GAIN = 2e-4
MOST_MISSES = 2


def search_automatically(work: ModelSearch) -> str:
    evaluations = work.affordable(EXPLORATION_WORK, 0, 3000)
    explored = np.empty((0, work.evaluator.problem.space.dimension))
    if evaluations >= 3 * SIZE:
        explored = work.search("rdfoa", evaluations)[:1]
    peaks = work.stored("peaks", lambda: _find_peaks(work, explored))
    left = work.evaluator.schedules_left
    # The explorer's best is simulated only to show what that stage gained.
    shown = explored[: int(left > 2 * FINALISTS)]
    finalists = peaks[: min(FINALISTS - len(shown), max(1, left // 2))]
    stages = ["explore"] * len(shown) + ["refine"] * len(finalists)
    confirm_and_repair(work, np.vstack([shown, finalists]), stages)
    return _correct(work)


def _polishing_gradients(work: ModelSearch) -> int:
    return work.affordable(CLIMBING_WORK / 40, 40, 200)


def _find_peaks(work: ModelSearch, explored: Floats) -> Floats:
    """Many short climbs, if the model is cheap enough, and then long ones from the best."""
    space, rng = work.evaluator.problem.space, work.context.rng("peaks")
    hops = work.affordable(CLIMBING_WORK / GRADIENTS_PER_HOP, 0, 4 * space.dimension)
    wells = np.unique([f"{v.well} {v.control}" for v in space.variables], return_inverse=True)[1]
    intervals = np.array([variable.interval for variable in space.variables])
    fresh = rng.random((int(SHARE_OF_FRESH_STARTS * hops), space.dimension))
    starts = np.vstack([explored, work.context.start, np.full(space.dimension, 0.5), fresh])
    peaks, values = starts[:0], np.empty(0)
    report = work.reporter("climbs", max(hops, len(starts)))
    while True:
        report(len(peaks))
        climbed = partial(_climb_all, work, starts, GRADIENTS_PER_HOP)
        new_peaks = work.stored(f"climbs from {len(peaks)}", climbed)
        peaks, values = np.vstack([peaks, new_peaks]), np.append(values, work.scores(new_peaks))
        ranked = distinct(peaks[np.argsort(-values, kind="stable")])
        if len(peaks) >= hops or work.should_stop():
            break
        starts = np.array(
            [hop(rng, list(ranked), wells, intervals) for _ in range(HOPS_PER_GENERATION)]
        )
    work.evaluator.report_progress("refining on the fast model", 0.0)
    polished = _climb_all(work, ranked[:FINALISTS], _polishing_gradients(work))
    return distinct(polished[np.argsort(-work.scores(polished), kind="stable")])


def _climb_all(work: ModelSearch, starts: Floats, gradients: int) -> Floats:
    return np.array(work.map(lambda start: work.climb(start, gradients), starts))


def _correct(work: ModelSearch) -> str:
    """Climb the corrected model from the simulator's best, in a range that shrinks after a miss."""
    evaluator, radius, misses = work.evaluator, 0.3, 0
    while evaluator.schedules_left and misses < MOST_MISSES:
        before = evaluator.best()
        least_gain = LEAST_SHARE_OF_GAIN * abs(before.npv - evaluator.base.npv)
        propose = partial(_propose, work, radius, least_gain)
        candidates = work.stored(f"correction after {len(evaluator.reached)}", propose)
        if not len(candidates):
            break
        confirm_and_repair(work, candidates, "correct")
        if evaluator.best().npv - before.npv <= least_gain:
            radius, misses = radius / 4, misses + 1
    if work.should_stop():
        return "time limit"
    return "the gain stopped" if evaluator.schedules_left else BUDGET_SPENT


def _propose(work: ModelSearch, radius: float, least_gain: float) -> Floats:
    evaluator = work.evaluator
    best = evaluator.best()
    known = [c for c in evaluator.reached if c.is_whole and c.model_npv is not None]
    points = np.array([evaluator.point_of(candidate) for candidate in known])
    errors = np.array([candidate.npv - (candidate.model_npv or 0.0) for candidate in known])
    correct = partial(corrected, points=points, errors=errors)
    start, gradients = evaluator.point_of(best), _polishing_gradients(work) // 2
    work.align(best)
    candidates = work.map(lambda r: work.climb(start, gradients, correct, r), (radius, radius / 4))
    estimate = correct(lambda point: (work.model.npv(point), np.zeros_like(point)))
    bar = estimate(start)[0] + least_gain if best.is_feasible else -np.inf
    return distinct(np.array(candidates)[[estimate(point)[0] > bar for point in candidates]])
