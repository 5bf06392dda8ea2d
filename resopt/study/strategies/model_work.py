"""Runs the fast model on all cores, within the time limit, and keeps what it finds in the store."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from resopt.arrays import Floats
from resopt.cores import available_cores
from resopt.optimizers import find_algorithm
from resopt.optimizers.gradient_ascent import Ascent
from resopt.optimizers.search import Search, from_unit_box, minimize, to_unit_box
from resopt.proxy.proxy import Proxy
from resopt.study.strategies.campaign import Campaign

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Smooth = Callable[[Floats], tuple[float, Floats]]

SECONDS_BETWEEN_SAVES = 2.0
RESERVED_BASE_RUNS = 3
"""Model work stops this long before the time limit, so that its findings can be confirmed."""


class _OutOfTimeError(Exception):
    pass


class ModelWork:
    def __init__(self, proxy: Proxy, campaign: Campaign) -> None:
        self.proxy = proxy
        self.campaign = campaign
        self.evaluator = campaign.evaluator
        self._threads = ThreadPoolExecutor(min(self.evaluator.pool.workers, available_cores()))
        self._closed = False

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(cancel_futures=True)

    def should_stop(self) -> bool:
        left = self.evaluator.limits.seconds_left()
        reserve = 1.0 + RESERVED_BASE_RUNS * self.evaluator.done[0].seconds
        return self._closed or (left is not None and left < reserve)

    def affordable(self, work: float, least: int, most: int) -> int:
        """How many runs of the model fit in this many cell-steps."""
        return int(np.clip(work / self.proxy.work, least, most))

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
        return np.array(self.map(self.proxy.npv, points))

    def stored(self, name: str, find: Callable[[], Floats]) -> Floats:
        """What `find` gave when this step was first reached."""
        store = self.evaluator.store
        if (arrays := store.checkpoint(name)) is None:
            store.set_checkpoint(name, arrays := {"points": find()})
        return arrays["points"]

    def confirm(self, points: Floats, stages: str | list[str]) -> Floats:
        """Simulate as many of the points as the budget allows."""
        points = points[: self.evaluator.runs_left]
        return self.evaluator.npvs(points, stages, self.npvs(points))

    def climb(
        self, start: Floats, gradients: int, function: Smooth | None = None, radius: float = 1.0
    ) -> Floats:
        low, high = np.maximum(start - radius, 0), np.minimum(start + radius, 1)
        function = function or self.proxy.npv_and_gradient
        return Ascent(function, self.proxy.released, low, high, self.should_stop).climb(
            start, gradients
        )

    def search(self, algorithm: str, evaluations: int) -> Floats:
        """The algorithm's best point at the end, and at 3/4, 1/2 and 1/4 of the way."""
        return self.stored(algorithm, lambda: self._search(algorithm, evaluations))

    def _search(self, algorithm: str, evaluations: int) -> Floats:
        space, store = self.evaluator.space, self.evaluator.store
        search = Search(
            space.dimension,
            evaluations,
            self.campaign.rng(algorithm),
            start=from_unit_box(space.base_point()),
            batch_size=self.campaign.batch_size,
        )
        values = store.series(algorithm)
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
                values.extend(self.npvs(to_unit_box(points[known:])))
            if time.monotonic() - saved_at > SECONDS_BETWEEN_SAVES:
                store.extend_series(algorithm, values, saved_count)
                saved_count, saved_at = len(values), time.monotonic()
                report(len(values))
            return -np.array(values[search.spent : search.spent + len(points)])

        try:
            minimize(find_algorithm(algorithm), search, evaluate)
        except _OutOfTimeError:
            self.campaign.say(
                f"The time limit ended {algorithm} after {search.spent:,} evaluations"
            )
        store.extend_series(algorithm, values, saved_count)
        earlier = [milestones[quarter] for quarter in (2, 1, 0) if quarter in milestones]
        return distinct(to_unit_box(np.array([search.best, *earlier])))


def distinct(points: Floats) -> Floats:
    """In their first order."""
    if not len(points):
        return points
    return points[np.sort(np.unique(points.round(4), axis=0, return_index=True)[1])]
