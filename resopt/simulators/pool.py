"""Runs jobs side by side."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Protocol

from resopt.simulators.processes import Processes
from resopt.simulators.programs import Simulator
from resopt.simulators.runner import SimulatorInput, SimulatorOutput, simulate


class Pool(Protocol):
    @property
    def simulator(self) -> Simulator: ...

    @property
    def workers(self) -> int: ...

    def submit(self, job: SimulatorInput) -> Future[SimulatorOutput]: ...

    def abandon_runs(self) -> None:
        """End all runs, finished or not. The pool can still be used."""


class LocalPool:
    def __init__(self, simulator: Simulator, scratch: Path, workers: int) -> None:
        self.simulator = simulator
        self.workers = workers
        self._scratch = scratch
        self._processes = Processes()
        self._threads = ThreadPoolExecutor(workers)

    def submit(self, job: SimulatorInput) -> Future[SimulatorOutput]:
        return self._threads.submit(simulate, job, self.simulator, self._scratch, self._processes)

    def abandon_runs(self) -> None:
        self._processes.stop()
        self._threads.shutdown(cancel_futures=True)
        self._processes, self._threads = Processes(), ThreadPoolExecutor(self.workers)
