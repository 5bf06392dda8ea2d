"""Hands calls to a cluster, one for each free thread."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from resopt.simulators.cluster.connection import POLL_SECONDS, Cluster
from resopt.simulators.pool import as_they_finish
from resopt.simulators.processes import StoppedError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MOST_AT_ONCE = 2000
"""Each call takes a thread in this process while it waits for its answer."""


class Dispatcher:
    """Holds each call back until a worker is free.

    Dask would queue it behind a busy worker, and leave another without work at a batch's end.
    """

    def __init__(self, cluster: Cluster, most_workers: int | None) -> None:
        self._cluster = cluster
        self._most_workers = min(most_workers or MOST_AT_ONCE, MOST_AT_ONCE)
        self._waiters = ThreadPoolExecutor(self._most_workers)
        self._turn = threading.Condition()
        self._abandoned = threading.Event()
        self.running = 0

    @property
    def workers(self) -> int:
        return max(1, min(self._cluster.threads(), self._most_workers))

    def submit(self, function: Callable[[], Answer]) -> Future[Answer]:
        return self._waiters.submit(self._call, function)

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """Give the answers in the order in which they finish."""
        calls = (partial(function, item) for item in items)
        return (answer for _, answer in as_they_finish(calls, self.submit, lambda: self.workers))

    def close(self) -> None:
        self._abandoned.set()
        self._waiters.shutdown(cancel_futures=True)

    def _call(self, function: Callable[[], Answer]) -> Answer:
        with self._turn:
            while self.running >= self.workers and not self._abandoned.is_set():
                self._turn.wait(POLL_SECONDS)
            if self._abandoned.is_set():
                raise StoppedError
            self.running += 1
        try:
            return self._cluster.call(self._abandoned, function)
        finally:
            with self._turn:
                self.running -= 1
                self._turn.notify()
