"""Runs simulations side by side."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Protocol, TypeVar

from resopt.simulators.processes import Processes
from resopt.simulators.programs import Simulator
from resopt.simulators.runner import SimulatorInput, SimulatorOutput, simulate

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Memory = dict[str, Future[SimulatorOutput]]
REMEMBERED = 4
"""This many simulations of each deck are remembered.

They are the base case, the deck as it is, and the fast model's two checks.
"""


class TimeLimitError(Exception):
    pass


def as_they_finish(
    items: Iterable[Item],
    submit: Callable[[Item], Future[Answer]],
    workers: Callable[[], int],
    deadline: float | None = None,
) -> Iterator[tuple[Item, Answer]]:
    """Raises TimeLimitError if work remains at the deadline, on the clock of time.monotonic."""
    waiting = list(items)[::-1]
    running: dict[Future[Answer], Item] = {}
    while waiting or running:
        seconds_left = None if deadline is None else deadline - time.monotonic()
        if seconds_left is not None and seconds_left <= 0:
            raise TimeLimitError
        # Submit two for each worker, so that none runs out of work while the caller writes.
        while waiting and len(running) < 2 * workers():
            item = waiting.pop()
            running[submit(item)] = item
        for future in wait(running, seconds_left, FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


def side_by_side(count: int, workers: int) -> list[int]:
    """For each simulation of a batch, give how many will run at its time, with itself."""
    in_last_round = count % workers
    return [workers] * (count - in_last_round) + [in_last_round] * in_last_round


class Pool(Protocol):
    @property
    def simulator(self) -> Simulator: ...

    @property
    def workers(self) -> int: ...

    def submit(self, simulator_input: SimulatorInput) -> Future[SimulatorOutput]: ...

    def abandon_simulations(self) -> None:
        """End all simulations, finished or not. The pool can still be used."""


class LocalPool:
    def __init__(
        self, simulator: Simulator, scratch: Path, workers: int | None, cores: int
    ) -> None:
        """If `workers` is None, there are as many as fit the cores."""
        self.simulator = simulator
        self.workers = workers or max(1, cores // (simulator.cores or 1))
        self._cores = cores
        self._scratch = scratch
        self._processes = Processes()
        self._threads = ThreadPoolExecutor(self.workers)

    def submit(self, simulator_input: SimulatorInput) -> Future[SimulatorOutput]:
        spare_cores = self._cores // min(simulator_input.side_by_side, self.workers)
        return self._threads.submit(
            simulate, simulator_input, self.simulator, self._scratch, self._processes, spare_cores
        )

    def abandon_simulations(self) -> None:
        self._processes.stop()
        self._threads.shutdown(cancel_futures=True)
        self._processes = Processes()
        self._threads = ThreadPoolExecutor(self.workers)


class RememberingPool:
    """The runs of a comparison all begin with the same simulations. This pool does those once."""

    def __init__(self, pool: Pool, memory: Memory) -> None:
        self._pool = pool
        self._memory = memory
        self._submitted = Counter[Path]()

    @property
    def simulator(self) -> Simulator:
        return self._pool.simulator

    @property
    def workers(self) -> int:
        return self._pool.workers

    def submit(self, simulator_input: SimulatorInput) -> Future[SimulatorOutput]:
        shared = simulator_input.shared
        self._submitted[shared] += 1
        if self._submitted[shared] > REMEMBERED:
            return self._pool.submit(simulator_input)
        # Each run has its own scratch folder, and a time-out that follows from its base case.
        common = replace(
            simulator_input, shared=Path(shared.name), timeout_seconds=None, side_by_side=1
        )
        key = f"{self.simulator} {common}"
        earlier = self._memory.get(key)
        if earlier is None or not earlier.done():
            self._memory[key] = self._pool.submit(simulator_input)
            return self._memory[key]
        repeated = Future[SimulatorOutput]()
        repeated.set_result(earlier.result())
        return repeated

    def abandon_simulations(self) -> None:
        self._pool.abandon_simulations()
