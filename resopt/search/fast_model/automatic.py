"""The default search: explore and climb on the fast model, then let the simulator correct it.

Effort is counted in cell-steps and not in seconds, so that a seed gives one result everywhere.
"""

from functools import partial

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.targets.roundness import FINE
from resopt.optimizers.basin_hopping import hop
from resopt.optimizers.population import SIZE
from resopt.runs.plan import SHARE_TO_GIVE_UP
from resopt.search.black_box.on_model import best_rates
from resopt.search.fast_model.correction import corrected
from resopt.search.fast_model.model_search import ModelSearch, distinct
from resopt.search.fast_model.repair import confirm_and_repair
from resopt.search.task.budget import BUDGET_SPENT, GAIN_STOPPED, TIME_LIMIT
from resopt.search.task.task import Task

CLIMBING_WORK = 1.3e8
SHARE_FOR_HOPS = 0.55
"""With so many cell-steps, the three-channel run takes as long as about 30 of its simulations."""
EXPLORATION_WORK = 1.2e7
"""About a tenth of that: the gradient climbs much faster than RDFOA, which only offers a start."""
MOST_EXPLORATIONS = 3000
"""A hundred generations, after which more would only delay a small deck."""
GRADIENTS_PER_HOP = 20
"""Enough to tell a high peak from a low one. Only the finalists are climbed to the top."""
HOPS_PER_VARIABLE = 4
"""A small problem has few peaks, however cheap its model is."""
HOPS_PER_GENERATION = 6
"""They run side by side. Fewer would let each hop build on better peaks, but leave cores unused."""
SHARE_OF_FRESH_STARTS = 0.2
"""The rest disturb and mix the best peaks, which finds higher ones sooner than chance does."""
FINALISTS = 4
"""The model's error can reorder peaks that are close, and each finalist costs a simulation."""
FIRST_RADIUS = 0.3
"""The interpolated correction reaches about this share of each range."""
LEAST_SHARE_OF_GAIN = 2e-4
"""A smaller step is within what the simulator's choice of time steps can add or take away."""
SHARE_AFTER_A_MISS = SHARE_TO_GIVE_UP
"""A model that has just been wrong must promise more than the plan may give up anyway."""
MOST_MISSES = 2
"""Each miss quarters the radius, so a third try could hardly move."""


def search_automatically(search: ModelSearch) -> str:
    task = search.task.rounded_to(FINE)
    search = search.within(task)
    evaluations = 0 if task.is_brief else search.affordable(EXPLORATION_WORK, 0, MOST_EXPLORATIONS)
    explored = np.empty((0, len(search.start)))
    if evaluations >= 3 * SIZE:
        explored = best_rates(search, "rdfoa", evaluations)[:1]
    peaks = task.checkpoints.remembered("peaks", lambda: find_peaks(search, explored))
    left = task.budget.schedules_left
    # The explorer's best is simulated only to show what that stage gained.
    shown = explored if left > 2 * FINALISTS else explored[:0]
    finalists = peaks[: min(_finalists(task) - len(shown), max(1, left // 2))]
    stages = ["explore"] * len(shown) + ["refine"] * len(finalists)
    confirm_and_repair(search, np.vstack([shown, finalists]), stages)
    return _correct(search)


def _finalists(task: Task) -> int:
    return FINALISTS // 2 if task.is_brief else FINALISTS


def _polishing_gradients(search: ModelSearch) -> int:
    """The finalists share a tenth of the climbing, within what L-BFGS-B needs and can use."""
    return search.affordable(CLIMBING_WORK / (10 * FINALISTS), 40, 200)


def find_peaks(search: ModelSearch, explored: Floats) -> Floats:
    """Make many short climbs, if the model is cheap enough, and then long ones from the best."""
    task = search.task
    space = task.problem.space
    rng = task.checkpoints.rng("peaks")
    most_hops = HOPS_PER_VARIABLE * space.dimension
    work = task.effort * SHARE_FOR_HOPS * CLIMBING_WORK
    hops = search.affordable(work / GRADIENTS_PER_HOP, 0, most_hops)
    wells, intervals = space.slots_and_intervals()
    fresh = rng.random((int(SHARE_OF_FRESH_STARTS * hops), space.dimension))
    starts = np.vstack([explored, search.start, np.full(space.dimension, 0.5), fresh])
    peaks, values = starts[:0], np.empty(0)
    report = search.reporter("climbs", max(hops, len(starts)))
    while True:
        report(len(peaks))
        climbed = partial(_climb_all, search, starts, GRADIENTS_PER_HOP)
        new_peaks = task.checkpoints.remembered(f"climbs from {len(peaks)}", climbed)
        peaks, values = np.vstack([peaks, new_peaks]), np.append(values, search.scores(new_peaks))
        ranked = distinct(peaks[np.argsort(-values, kind="stable")])
        if len(peaks) >= hops or search.should_stop():
            break
        starts = np.array(
            [hop(rng, list(ranked), wells, intervals) for _ in range(HOPS_PER_GENERATION)]
        )
    task.messages.show_activity("refining on the fast model", 0.0)
    polished = _climb_all(search, ranked[: _finalists(task)], _polishing_gradients(search))
    return distinct(polished[np.argsort(-search.scores(polished), kind="stable")])


def _climb_all(search: ModelSearch, starts: Floats, gradients: int) -> Floats:
    return np.array(search.map(lambda start: search.climb(start, gradients), starts))


def _correct(search: ModelSearch) -> str:
    """Climb the corrected model from the simulator's best, in a range that shrinks after a miss."""
    task = search.task
    base = task.history.base
    radius = FIRST_RADIUS
    misses = 0
    while task.budget.schedules_left and misses < MOST_MISSES:
        before = task.best()
        share = SHARE_AFTER_A_MISS if misses else LEAST_SHARE_OF_GAIN
        least_gain = share * abs(before.npv - base.npv)
        propose = partial(_propose, search, radius, least_gain)
        points = task.checkpoints.remembered(
            f"correction after {len(task.history.candidates)}", propose
        )
        if not len(points):
            break
        confirm_and_repair(search, points, "correct")
        if task.best().npv - before.npv <= least_gain:
            radius /= 4
            misses += 1
    if search.should_stop():
        return TIME_LIMIT
    return GAIN_STOPPED if task.budget.schedules_left or misses == MOST_MISSES else BUDGET_SPENT


def _propose(search: ModelSearch, radius: float, least_gain: float) -> Floats:
    task = search.task
    best = task.best()
    known = [c for c in task.candidates() if c.is_whole and c.model_npv is not None]
    points = np.array([task.point_of(candidate) for candidate in known])
    errors = np.array([candidate.npv - (candidate.model_npv or 0.0) for candidate in known])
    correct = partial(corrected, points=points, errors=errors)
    start = task.point_of(best)
    gradients = _polishing_gradients(search) // 2
    search.align(best)
    climbed = search.map(
        lambda reach: search.climb(start, gradients, correct, reach), (radius, radius / 4)
    )
    estimate = correct(lambda point: (search.model.npv(point), np.zeros_like(point)))
    bar = estimate(start)[0] + least_gain if best.is_feasible else -np.inf
    return distinct(np.array(climbed)[[estimate(point)[0] > bar for point in climbed]])
