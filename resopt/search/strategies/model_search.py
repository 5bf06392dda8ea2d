"""Runs the fast model on all cores, within the time limit, and keeps what it finds in the store."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from resopt.arrays import Floats
from resopt.cores import available_cores
from resopt.models.waterflood.ensemble import EnsembleModel
from resopt.optimizers import find_algorithm
from resopt.optimizers.constrained_ascent import ConstrainedAscent
from resopt.optimizers.gradient_ascent import Ascent, Smooth
from resopt.optimizers.search import minimize, to_unit_box
from resopt.runs.candidates import Candidate
from resopt.search.context import Context
from resopt.search.strategies.feasibility import climb_within_limits, restore

Item = TypeVar("Item")
Answer = TypeVar("Answer")

SECONDS_BETWEEN_SAVES = 2.0
FIRST_MARGIN = 2e-4
RESERVED_BASE_RUNS = 3
"""Model work stops this long before the time limit, so that its findings can be confirmed."""


class _OutOfTimeError(Exception):
    pass


class ModelSearch:
    def __init__(self, model: EnsembleModel, context: Context) -> None:
        self.model = model
        self.context = context
        self.evaluator = context.evaluator
        self.region = self.evaluator.problem.region
        self._threads = ThreadPoolExecutor(min(self.evaluator.pool.workers, available_cores()))
        self._closed = False

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(cancel_futures=True)

    def should_stop(self) -> bool:
        left = self.evaluator.limits.seconds_left()
        one_schedule = self.evaluator.seconds_for(len(self.model.models))
        reserve = 1.0 + RESERVED_BASE_RUNS * one_schedule
        return self._closed or (left is not None and left < reserve)

    def affordable(self, work: float, least: int, most: int) -> int:
        """How many runs of the model fit in this many cell-steps."""
        return int(np.clip(work / self.model.work, least, most))

    def reporter(self, activity: str, total: int, already: int = 0) -> Callable[[int], None]:
        """A function to call with the count done so far."""
        started = time.monotonic()

        def report(done: int) -> None:
            pace = (time.monotonic() - started) / max(done - already, 1)
            label = f"{activity} on the fast model, {done:,} of {total:,}"
            self.evaluator.report_progress(label, pace * max(total - done, 0))

        return report

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        return list(self._threads.map(function, items))

    def npvs(self, points: Floats) -> Floats:
        return np.array(self.map(self.model.npv, points))

    def scores(self, points: Floats) -> Floats:
        """Less a penalty for breaking constraints."""
        if not self.model.has_constraints:
            return self.npvs(points)
        return np.array(self.map(self.model.score, points))

    def align(self, candidate: Candidate, margin: float = FIRST_MARGIN) -> None:
        """Make the model's constraints agree with the simulator's on this schedule."""
        if self.model.has_constraints:
            store = self.evaluator.store
            simulated = [store.vectors(run.number, run.realization) for run in candidate.runs]
            self.model.align(candidate.point, simulated, margin)

    def stored(self, name: str, find: Callable[[], Floats]) -> Floats:
        """What `find` gave when this step was first reached."""
        store, name = self.evaluator.store, self.context.name_of(name)
        if (arrays := store.checkpoint(name)) is None:
            store.set_checkpoint(name, arrays := {"points": find()})
        return arrays["points"]

    def confirm(self, points: Floats, stages: str | list[str]) -> list[Candidate]:
        """Simulate as many of the points as the budget allows."""
        points = np.array([self.region.settled(p) for p in points[: self.evaluator.schedules_left]])
        return self.evaluator.evaluate(points, stages, self.npvs(points))

    def climb(
        self,
        start: Floats,
        gradients: int,
        correct: Callable[[Smooth], Smooth] = lambda function: function,
        radius: float = 1.0,
    ) -> Floats:
        start = self.region.nearest(start)
        low, high = np.maximum(start - radius, 0), np.minimum(start + radius, 1)

        def ascend(function: Smooth, point: Floats, count: int) -> Floats:
            setting = (correct(function), self.model.released, low, high, self.should_stop)
            if self.region.is_box:
                return Ascent(*setting).climb(point, count)
            limits = (self.region.matrix, self.region.room, self.region.nearest)
            return ConstrainedAscent(*setting, *limits).climb(point, count)

        if not self.model.has_constraints:
            return ascend(self.model.npv_and_gradient, start, gradients)
        top = climb_within_limits(self.model, ascend, start, gradients)
        return self.restored(top, gradients // 2)

    def restored(self, point: Floats, gradients: int) -> Floats:
        return restore(self.model, self.region, point, gradients, self.should_stop)

    def search(self, algorithm: str, evaluations: int) -> Floats:
        """The algorithm's best point at the end, and at 3/4, 1/2 and 1/4 of the way."""
        return self.stored(algorithm, lambda: self._search(algorithm, evaluations))

    def _search(self, algorithm: str, evaluations: int) -> Floats:
        store, series = self.evaluator.store, self.context.name_of(algorithm)
        search = self.context.new_search(algorithm, evaluations, self.context.start)
        values = store.series(series)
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
                store.extend_series(series, values, saved_count)
                saved_count, saved_at = len(values), time.monotonic()
                report(len(values))
            return -np.array(values[search.spent : search.spent + len(points)])

        try:
            minimize(find_algorithm(algorithm), search, evaluate)
        except _OutOfTimeError:
            self.context.say(f"The time limit ended {algorithm} after {search.spent:,} evaluations")
        store.extend_series(series, values, saved_count)
        earlier = [milestones[quarter] for quarter in (2, 1, 0) if quarter in milestones]
        return distinct(self._allowed(np.array([search.best, *earlier])))

    def _allowed(self, searched: Floats) -> Floats:
        return np.array([self.region.nearest(point) for point in to_unit_box(searched)])


def distinct(points: Floats) -> Floats:
    """In their first order."""
    if not len(points):
        return points
    return points[np.sort(np.unique(points.round(4), axis=0, return_index=True)[1])]
