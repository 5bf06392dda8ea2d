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
from resopt.models.outlook import Outlook
from resopt.models.waterflood.ensemble import EnsembleModel
from resopt.models.waterflood.outlook import outlook_at
from resopt.optimizers.constrained_ascent import ConstrainedAscent
from resopt.optimizers.gradient_ascent import Ascent, Smooth
from resopt.optimizers.search import minimize, to_unit_box
from resopt.problem.constraints.kinds import TOLERANCE
from resopt.problem.constraints.options import Cut
from resopt.problem.constraints.region import Region
from resopt.runs.candidates import Candidate, best_of
from resopt.search.context import Context
from resopt.search.strategies.feasibility import climb_within_limits, restore
from resopt.wording import counted

Item = TypeVar("Item")
Answer = TypeVar("Answer")

CHECK = "check"
SECONDS_BETWEEN_SAVES = 2.0
"""Little is lost in that time, and the store is not written after every generation."""
FIRST_MARGIN = 2e-4
"""How far inside a constraint to aim: a fifth of what still counts as feasible outside it."""
MOST_ROUNDINGS = 5
"""Each learns from the constraints that the last one broke."""


class _OutOfTimeError(Exception):
    pass


class ModelSearch:
    def __init__(self, context: Context, model: EnsembleModel) -> None:
        self.has_constraints = model.has_constraints
        self.npv, self.error = model.npv, model.error
        self._context, self._model, self._region = context, model, context.region
        self._threads = ThreadPoolExecutor(min(context.workers, available_cores()))
        self._closed = False

    @property
    def start(self) -> Floats:
        """The best so far, which a check of the model is not meant to be."""
        return self._context.point_of(best_of(c for c in self._context.reached if c.stage != CHECK))

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(cancel_futures=True)

    def should_stop(self) -> bool:
        return self._closed or self._context.is_short_of_time()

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

    def score(self, point: Floats) -> float:
        """Give the NPV, less a penalty for breaking constraints."""
        return self._model.score(point) if self.has_constraints else self._model.npv(point)

    def scores(self, points: Floats) -> Floats:
        return np.array(self.map(self.score, points)) if self.has_constraints else self.npvs(points)

    def outlook(self, point: Floats) -> Outlook:
        return outlook_at(self._model, self._context.space, point)

    def outlook_of(self, candidate: Candidate) -> Outlook:
        """With the simulator's own values of the constraints."""
        self.align(candidate, 0.0)
        return self.outlook(self._context.point_of(candidate))

    def align(self, candidate: Candidate, margin: float = FIRST_MARGIN) -> None:
        """Make the model's constraints agree with the simulator's on this schedule."""
        if self.has_constraints:
            self._model.align(candidate.point, self._context.vectors_of(candidate), margin)

    def climb(
        self,
        start: Floats,
        gradients: int,
        correct: Callable[[Smooth], Smooth] = lambda function: function,
        radius: Floats | float = 1.0,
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

    def on_steps(self, point: Floats, gradients: int = 0) -> Floats:
        """Round it as `step` and `min_flowing` ask, in a way that keeps within the constraints.

        With `gradients`, the targets that have no step first climb to make up for the others.
        """
        pieces = [variable.widest for variable in self._context.space.variables]
        first = self._context.allowed(point)
        is_free = [not (p.step or (p.least and not f)) for p, f in zip(pieces, first, strict=True)]
        if gradients and any(is_free):
            point = self.climb(first, gradients, radius=np.array(is_free, float))
        cuts: list[Cut] = []
        for _ in range(MOST_ROUNDINGS):
            outlook = self.outlook(found := self._context.allowed(point, cuts))
            if outlook.violation < TOLERANCE / 10 or self.should_stop():
                break
            rows = zip(outlook.slopes[1:], outlook.excesses, strict=True)
            cuts += [(slopes, float(slopes @ found - excess)) for slopes, excess in rows]
        return found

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
            minimize(self._context.algorithm(algorithm), search, evaluate)
        except _OutOfTimeError:
            self._context.say(
                f"The time limit ended {algorithm} after {counted(search.spent, 'evaluation')}"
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
