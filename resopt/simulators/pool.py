"""Runs jobs side by side."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Protocol

from resopt.simulators.processes import Processes
from resopt.simulators.programs import Simulator
from resopt.simulators.runner import Job, Run, run_job


class Pool(Protocol):
    simulator: Simulator
    workers: int

    def submit(self, job: Job) -> Future[Run]: ...

    def close(self) -> None:
        """End all runs, finished or not."""


class LocalPool:
    def __init__(self, simulator: Simulator, scratch: Path, workers: int) -> None:
        self.simulator = simulator
        self.workers = workers
        self._scratch = scratch
        self._processes = Processes()
        self._threads = ThreadPoolExecutor(workers)

    def submit(self, job: Job) -> Future[Run]:
        return self._threads.submit(run_job, job, self.simulator, self._scratch, self._processes)

    def close(self) -> None:
        self._processes.stop()
        self._threads.shutdown(cancel_futures=True)
