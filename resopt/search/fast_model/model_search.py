"""Runs the fast model on all cores, within the time limit."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from threading import Event
from typing import TypeVar

import numpy as np

from resopt.common.arrays import Floats
from resopt.common.cores import available_cores
from resopt.models.linearization import Linearization
from resopt.models.waterflood.ensemble import EnsembleModel
from resopt.models.waterflood.linearizing import linearization_at
from resopt.optimizers.constrained_ascent import ConstrainedAscent
from resopt.optimizers.gradient_ascent import Ascent, Smooth
from resopt.problem.constraints.kinds import TOLERANCE
from resopt.problem.constraints.options import Cut
from resopt.problem.constraints.region import Region
from resopt.runs.candidates import Candidate, best_of
from resopt.search.fast_model.feasibility import climb_within_limits, restore
from resopt.search.task.task import Task

Item = TypeVar("Item")
Answer = TypeVar("Answer")

CHECK = "check"
FIRST_MARGIN = 2e-4
"""How far inside a constraint to aim: a fifth of what still counts as feasible outside it."""
MOST_ROUNDINGS = 5
"""Each rounding learns from the constraints that the last one broke."""


@dataclass(frozen=True)
class ModelSearch:
    """A task, with a fast model of its problem."""

    task: Task
    model: EnsembleModel
    _threads: ThreadPoolExecutor
    _closed: Event

    def within(self, task: Task) -> "ModelSearch":
        """Give the same for a task with the same problem."""
        return replace(self, task=task)

    @property
    def start(self) -> Floats:
        """The best point so far, leaving out the schedules that only checked the model."""
        candidates = self.task.candidates()
        return self.task.point_of(best_of(each for each in candidates if each.stage != CHECK))

    def should_stop(self) -> bool:
        return self._closed.is_set() or self.task.budget.is_short_of_time()

    def affordable(self, work: float, least: int, most: int) -> int:
        """Give how many evaluations of the model fit in this many cell-steps."""
        return int(np.clip(work / self.model.work, least, most))

    def reporter(self, activity: str, total: int, already: int = 0) -> Callable[[int], None]:
        """Give a function to call with the count done so far."""
        started = time.monotonic()

        def report(done: int) -> None:
            pace = (time.monotonic() - started) / max(done - already, 1)
            label = f"{activity} on the fast model, {done:,} of {total:,}"
            self.task.messages.show_activity(label, pace * max(total - done, 0))

        return report

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        return list(self._threads.map(function, items))

    def npvs(self, points: Floats) -> Floats:
        return np.array(self.map(self.model.npv, points))

    def score(self, point: Floats) -> float:
        """Give the NPV, less a penalty for breaking constraints."""
        return self.model.score(point) if self.model.has_constraints else self.model.npv(point)

    def scores(self, points: Floats) -> Floats:
        if not self.model.has_constraints:
            return self.npvs(points)
        return np.array(self.map(self.score, points))

    def linearize_at(self, point: Floats) -> Linearization:
        return linearization_at(self.model, self.task.problem.space, point)

    def linearize(self, candidate: Candidate) -> Linearization:
        """Linearize at a simulated schedule, with the simulator's values of the constraints."""
        self.align(candidate, 0.0)
        return self.linearize_at(self.task.point_of(candidate))

    def align(self, candidate: Candidate, margin: float = FIRST_MARGIN) -> None:
        """Make the model's constraints agree with the simulator's on this schedule."""
        if self.model.has_constraints:
            self.model.align(candidate.point, self.task.history.vectors_of(candidate), margin)

    def climb(
        self,
        start: Floats,
        gradients: int,
        correct: Callable[[Smooth], Smooth] = lambda function: function,
        radius: Floats | float = 1.0,
    ) -> Floats:
        start = self.task.problem.region.nearest(start)
        low, high = np.maximum(start - radius, 0), np.minimum(start + radius, 1)

        ascend = partial(
            _ascend, self.model, self.task.problem.region, correct, (low, high), self.should_stop
        )
        if not self.model.has_constraints:
            return ascend(self.model.npv_and_gradient, start, gradients)
        top = climb_within_limits(self.model, ascend, start, gradients)
        return self.restored(top, gradients // 2)

    def restored(self, point: Floats, gradients: int) -> Floats:
        return restore(self.model, self.task.problem.region, point, gradients, self.should_stop)

    def on_steps(self, point: Floats, gradients: int = 0) -> Floats:
        """Round the point as `step` and `min_flowing` ask, keeping within the constraints.

        With `gradients`, the targets that have no step first climb to make up for the others.
        """
        pieces = [variable.widest for variable in self.task.problem.space.variables]
        first = self.task.nearest_allowed(point)
        # A target is fixed if it has a step or levels, or if `min_flowing` has shut its well.
        is_free = [
            not (piece.step or piece.levels or (piece.least and not fraction))
            for piece, fraction in zip(pieces, first, strict=True)
        ]
        if gradients and any(is_free):
            point = self.climb(first, gradients, radius=np.array(is_free, float))
        cuts: list[Cut] = []
        for _ in range(MOST_ROUNDINGS):
            found = self.task.nearest_allowed(point, cuts)
            linearization = self.linearize_at(found)
            if linearization.violation < TOLERANCE / 10 or self.should_stop():
                break
            rows = zip(linearization.slopes_once_binding[1:], linearization.excesses, strict=True)
            cuts += [(slopes, float(slopes @ found - excess)) for slopes, excess in rows]
        return found


@contextmanager
def searching(task: Task, model: EnsembleModel) -> Iterator[ModelSearch]:
    threads = ThreadPoolExecutor(min(task.history.simulations.workers, available_cores()))
    closed = Event()
    try:
        yield ModelSearch(task, model, threads, closed)
    finally:
        closed.set()
        threads.shutdown(cancel_futures=True)


def _ascend(
    model: EnsembleModel,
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
