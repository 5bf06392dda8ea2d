"""Runs the fast model on all cores, within the time limit, and keeps what it finds in the store."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from resopt.arrays import Floats
from resopt.cores import available_cores
from resopt.models.interface import Model
from resopt.models.waterflood.ensemble import EnsembleModel
from resopt.optimizers import find_algorithm
from resopt.optimizers.constrained_ascent import ConstrainedAscent
from resopt.optimizers.gradient_ascent import Ascent, Smooth
from resopt.optimizers.search import minimize, to_unit_box
from resopt.problem.constraints.region import Region
from resopt.runs.candidates import Candidate
from resopt.search.context import Context
from resopt.search.strategies.feasibility import climb_within_limits, restore

Item = TypeVar("Item")
Answer = TypeVar("Answer")

SECONDS_BETWEEN_SAVES = 2.0
"""Little is lost in that time, and the store is not written after every generation."""
FIRST_MARGIN = 2e-4
"""How far inside a constraint to aim: a fifth of what still counts as feasible outside it."""
RESERVED_SCHEDULES = 3
"""Work on the model stops this long before the time limit, to leave time to confirm it."""


class _OutOfTimeError(Exception):
    pass


class ModelSearch:
    def __init__(self, context: Context, model: EnsembleModel) -> None:
        self.start = context.point_of(context.best())
        self.has_constraints = model.has_constraints
        self.npv, self.error = model.npv, model.error
        self._context, self._model, self._region = context, model, context.region
        self._realizations = len(context.base.simulations)
        self._threads = ThreadPoolExecutor(min(context.workers, available_cores()))
        self._closed = False

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(cancel_futures=True)

    def should_stop(self) -> bool:
        left = self._context.seconds_left()
        one_schedule = self._context.seconds_for(self._realizations)
        reserve = 1.0 + RESERVED_SCHEDULES * one_schedule
        return self._closed or (left is not None and left < reserve)

    def affordable(self, work: float, least: int, most: int) -> int:
        """Give how many evaluations of the model fit in this many cell-steps."""
        return int(np.clip(work / self._model.work, least, most))

    def reporter(self, activity: str, total: int, already: int = 0) -> Callable[[int], None]:
        """Give a function to call with the count done so far."""
        started = time.monotonic()

        def report(done: int) -> None:
            pace = (time.monotonic() - started) / max(done - already, 1)
            label = f"{activity} on the fast model, {done:,} of {total:,}"
            self._context.report_progress(label, pace * max(total - done, 0))

        return report

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        return list(self._threads.map(function, items))

    def npvs(self, points: Floats) -> Floats:
        return np.array(self.map(self._model.npv, points))

    def scores(self, points: Floats) -> Floats:
        """Give the NPVs, less a penalty for breaking constraints."""
        if not self.has_constraints:
            return self.npvs(points)
        return np.array(self.map(self._model.score, points))

    def align(self, candidate: Candidate, margin: float = FIRST_MARGIN) -> None:
        """Make the model's constraints agree with the simulator's on this schedule."""
        if self.has_constraints:
            self._model.align(candidate.point, self._context.vectors_of(candidate), margin)

    def climb(
        self,
        start: Floats,
        gradients: int,
        correct: Callable[[Smooth], Smooth] = lambda function: function,
        radius: float = 1.0,
    ) -> Floats:
        start = self._region.nearest(start)
        low, high = np.maximum(start - radius, 0), np.minimum(start + radius, 1)

        ascend = partial(_ascend, self._model, self._region, correct, (low, high), self.should_stop)
        if not self.has_constraints:
            return ascend(self._model.npv_and_gradient, start, gradients)
        top = climb_within_limits(self._model, ascend, start, gradients)
        return self.restored(top, gradients // 2)

    def restored(self, point: Floats, gradients: int) -> Floats:
        return restore(self._model, self._region, point, gradients, self.should_stop)

    def run(self, algorithm: str, evaluations: int) -> Floats:
        """Give the algorithm's best point at the end, and at 3/4, 1/2 and 1/4 of the way."""
        return self._context.stored(algorithm, lambda: self._run(algorithm, evaluations))

    def _run(self, algorithm: str, evaluations: int) -> Floats:
        search = self._context.new_search(algorithm, evaluations, self.start)
        values = self._context.series(algorithm)
        saved_count, saved_at = len(values), time.monotonic()
        report = self.reporter(algorithm, evaluations, already=len(values))
        milestones: dict[int, Floats] = {}

        def evaluate(points: Floats) -> Floats:
            nonlocal saved_count, saved_at
            milestones[int(4 * search.progress)] = search.best
            known = len(values) - search.spent
            if known < len(points):
                if self.should_stop():
                    raise _OutOfTimeError
                values.extend(self.scores(self._allowed(points[known:])))
            if time.monotonic() - saved_at > SECONDS_BETWEEN_SAVES:
                self._context.extend_series(algorithm, values, saved_count)
                saved_count, saved_at = len(values), time.monotonic()
                report(len(values))
            return -np.array(values[search.spent : search.spent + len(points)])

        try:
            minimize(find_algorithm(algorithm), search, evaluate)
        except _OutOfTimeError:
            self._context.say(
                f"The time limit ended {algorithm} after {search.spent:,} evaluations"
            )
        self._context.extend_series(algorithm, values, saved_count)
        earlier = [milestones[quarter] for quarter in (2, 1, 0) if quarter in milestones]
        return distinct(self._allowed(np.array([search.best, *earlier])))

    def _allowed(self, searched: Floats) -> Floats:
        return np.array([self._region.nearest(point) for point in to_unit_box(searched)])


def _ascend(
    model: Model,
    region: Region,
    correct: Callable[[Smooth], Smooth],
    box: tuple[Floats, Floats],
    should_stop: Callable[[], bool],
    function: Smooth,
    point: Floats,
    gradients: int,
) -> Floats:
    setting = (correct(function), model.released, *box, should_stop)
    if region.is_box:
        return Ascent(*setting).climb(point, gradients)
    rows = (region.matrix, region.room, region.nearest)
    return ConstrainedAscent(*setting, *rows).climb(point, gradients)


def distinct(points: Floats) -> Floats:
    """Drop the points that repeat an earlier one."""
    if not len(points):
        return points
    return points[np.sort(np.unique(points.round(4), axis=0, return_index=True)[1])]
