"""Searches zones and rates in turn on the fast model, and lets the simulator confirm the best.

Valves are first climbed on the model's gradient. Then the zones are tried one by one, since no
slope shows the day of a shut-off, the cost of a valve, or which way an opening is best rounded.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.targets.roundness import FINE
from resopt.search.fast_model import automatic
from resopt.search.fast_model.model_plan import find_uniform_on_model, simplify_on_model
from resopt.search.fast_model.model_search import ModelSearch, distinct
from resopt.search.fast_model.repair import confirm_and_repair

MOST_EVALUATIONS = 12_000
"""A small model takes a millisecond or two, so more would only delay a small deck."""
LEAST_GAIN = 2e-5
"""A move must gain this share of the turnover, or it would only add a change."""
TRIED_FRACTIONS = (0.0, 0.25, 0.5, 0.75, 1.0)
SHARE_DISTURBED = 0.3
"""A new start sets this share of the zones anew."""
GRADIENTS = 25
"""Each climb on the rates gets so many."""
FINALISTS = 2
ROUNDING_STAGES = 3


def search_zones(search: ModelSearch) -> None:
    task = search.task.rounded_to(FINE)
    search = search.within(task)
    search.align(task.candidates()[0])
    find_uniform_on_model(search)
    peaks = task.checkpoints.remembered("zone peaks", partial(_find_peaks, search))
    finalists = [peak for peak in peaks[:FINALISTS] if not task.already_simulated(peak)]
    if finalists and task.budget.schedules_left:
        confirm_and_repair(search, np.array(finalists), "refine")
    if not any(variable.is_shut_off for variable in task.problem.space.variables):
        simplify_on_model(search)


def _find_peaks(search: ModelSearch) -> Floats:
    """Give the best first. A slow model tries no zone one by one, and so finds no shut-off."""
    task = search.task
    rng = task.checkpoints.rng("zone peaks")
    ascent = _Ascent(
        search, search.affordable(task.effort * automatic.CLIMBING_WORK, 0, MOST_EVALUATIONS)
    )
    report = search.reporter("trying zones", ascent.evaluations_left)
    total = ascent.evaluations_left
    if any(zone.action == "valve" for zone in task.problem.space.zones):
        climbed = automatic.find_peaks(search, np.empty((0, len(search.start))))
        starts = search.map(partial(_rounded_by_stages, search), climbed)
    else:
        starts = list(distinct(np.array([search.start, task.point_of(task.history.base)])))
    peaks = [ascent.climb_rates(start, 2 * GRADIENTS) for start in starts[:FINALISTS]]
    while ascent.can_sweep:
        report(total - ascent.evaluations_left)
        start = (
            starts.pop(0)
            if starts
            else ascent.disturbed(max(peaks, key=lambda peak: peak[0])[1], rng)
        )
        peaks.append(ascent.climb(start, rng))
    peaks.sort(key=lambda peak: -peak[0])
    return distinct(np.array([point for _, point in peaks]))


def _rounded_by_stages(search: ModelSearch, point: Floats) -> Floats:
    """Round some valves at a time, and let the variables that are still free make up for them."""
    variables = search.task.problem.space.variables
    stages = np.array([v.zone.number % ROUNDING_STAGES if v.zone else np.inf for v in variables])
    for stage in np.unique(stages[np.isfinite(stages)]):
        point = np.where(stages <= stage, search.task.nearest_allowed(point), point)
        if (stages > stage).any():
            point = search.climb(point, GRADIENTS, radius=(stages > stage).astype(float))
    return point


class _Ascent:
    def __init__(self, search: ModelSearch, evaluations: int) -> None:
        self._search = search
        self._space = search.task.problem.space
        self.evaluations_left = evaluations
        self._zones = [
            [index for index, variable in enumerate(self._space.variables) if variable.zone == zone]
            for zone in self._space.zones
        ]

    @property
    def can_sweep(self) -> bool:
        one_sweep = sum(map(len, self._zones)) * len(TRIED_FRACTIONS)
        return self.evaluations_left >= one_sweep and not self._search.should_stop()

    def climb(self, point: Floats, rng: np.random.Generator) -> tuple[float, Floats]:
        """Give the score and the point at which neither the zones nor the rates gain any more."""
        least_gain = LEAST_GAIN * self._search.task.history.turnover
        (score,) = self._scores([point])
        while self.can_sweep:
            before = score
            for number in rng.permutation(len(self._zones)):
                for position in range(len(self._zones[number])):
                    trials = list(self._moves(point, self._zones[number], position))
                    scores = self._scores(trials)
                    if scores.max() > score + least_gain:
                        score, point = float(scores.max()), trials[int(scores.argmax())]
            score, point = max((score, point), self.climb_rates(point), key=lambda peak: peak[0])
            if score < before + 10 * least_gain:
                break
        return score, point

    def climb_rates(self, point: Floats, gradients: int = GRADIENTS) -> tuple[float, Floats]:
        count = len(self._space.target_variables)
        if count:
            is_rate = np.arange(len(point)) < count
            point = self._search.climb(point, gradients, radius=is_rate.astype(float))
            self.evaluations_left -= 3 * gradients
        return float(self._scores([point])[0]), point

    def disturbed(self, point: Floats, rng: np.random.Generator) -> Floats:
        """Open some zones fully or shut them, and draw the rates half way back to the deck's."""
        count = len(self._space.target_variables)
        point = point.copy()
        point[:count] = (point[:count] + self._space.base_point()[:count]) / 2
        for indices in self._zones:
            if rng.random() < SHARE_DISTURBED:
                point[indices] = rng.choice([0.0, 0.25, 1.0])
        return self._search.task.problem.region.nearest(point)

    def _moves(self, point: Floats, indices: list[int], position: int) -> Iterator[Floats]:
        """Move one variable a level, or set it and the zone's later ones to another value."""
        index = indices[position]
        variable = self._space.variables[index]
        level = 1 / (len(variable.widest.levels) - 1)
        moves = [([index], point[index] + step) for step in (level, -level)]
        moves += [(indices[position:], fraction) for fraction in TRIED_FRACTIONS]
        if variable.zone and variable.zone.cost and not variable.is_shut_off and not position:
            # The cost of a well's valves is saved only if all of them stay open.
            of_well = [
                i for i, v in enumerate(self._space.variables) if v.zone and v.well == variable.well
            ]
            moves.append((of_well, 1.0))
        for moved, fraction in moves:
            trial = point.copy()
            trial[moved] = variable.widest.allowed_fraction(fraction)
            if not np.array_equal(trial, point):
                yield trial

    def _scores(self, points: list[Floats]) -> Floats:
        task = self._search.task
        self.evaluations_left -= len(points)
        costs = [task.problem.zone_costs(point) + task.change_costs(point) for point in points]
        return np.asarray(np.nan_to_num(self._search.scores(np.array(points)) - costs, nan=-np.inf))
