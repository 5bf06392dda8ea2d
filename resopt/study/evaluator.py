"""Spends the budget of real simulations, and replays those that the store already has."""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from resopt.arrays import Floats
from resopt.controls.space import ControlSpace
from resopt.errors import InputError
from resopt.files import write_whole
from resopt.simulators.pool import Pool
from resopt.simulators.runner import Run
from resopt.study.realization import Realization
from resopt.study.results import Progress
from resopt.study.store import BASE_STATE, Simulation, Store, best_of

TIMEOUT_IN_BASE_RUNS = 20
LEAST_TIMEOUT_SECONDS = 60.0


class TimeLimitError(Exception):
    pass


@dataclass(frozen=True)
class Limits:
    budget: int
    deadline: float | None
    """On the clock of time.monotonic."""
    timeout_seconds: float | None

    def seconds_left(self) -> float | None:
        return None if self.deadline is None else max(0.0, self.deadline - time.monotonic())


class Evaluator:
    def __init__(
        self,
        realization: Realization,
        space: ControlSpace,
        store: Store,
        pool: Pool,
        limits: Limits,
        on_progress: Callable[[Progress], None],
    ) -> None:
        self.realization = realization
        self.space = space
        self.store = store
        self.pool = pool
        self.limits = limits
        self.on_progress = on_progress
        self.done = {simulation.number: simulation for simulation in store.simulations()}
        self.best_npv = max(
            (s.npv for s in self.done.values() if s.npv is not None), default=-np.inf
        )
        self.seconds = sum(simulation.seconds for simulation in self.done.values())
        self.spent = 0

    @property
    def runs_left(self) -> int:
        return self.limits.budget - self.spent

    def succeeded(self) -> list[Simulation]:
        """Of those that the search has reached, which in a replay is not all that are stored."""
        return [self.done[n] for n in range(self.spent) if self.done[n].npv is not None]

    def best(self) -> Simulation:
        return best_of(self.succeeded())

    def base(self, with_state: bool) -> Simulation:
        """Run the deck's own schedule. It alone is allowed to outlast the time limit."""
        if 0 not in self.done:
            job = self.realization.inspecting_job(self.limits.timeout_seconds, with_state)
            run = self.pool.submit(job).result()
            if run.failure:
                self._keep_log(0, run)
                raise self.realization.failure(run)
            self._log_path(0).unlink(missing_ok=True)
            self.store.set_checkpoint(BASE_STATE, run.state)
            self._record(Simulation(0, "base", None, None, None, None, 0.0), run)
        self.spent = 1
        return self.done[0]

    def npvs(
        self, points: Floats, stages: str | list[str], model_npvs: Floats | None = None
    ) -> Floats:
        """The NPV at each point of the unit box, or NaN where the simulator failed."""
        batch = []
        for index, point in enumerate(points):
            stage = stages if isinstance(stages, str) else stages[index]
            predicted = None if model_npvs is None else float(model_npvs[index])
            batch.append(Simulation(self.spent + index, stage, point, None, predicted, None, 0.0))
            if self.spent + index in self.done:
                self._check_replay(self.done[self.spent + index], point)
        self._run([planned for planned in batch if planned.number not in self.done])
        self.spent += len(batch)
        return np.array([self.done[planned.number].npv for planned in batch], dtype=float)

    def _run(self, batch: list[Simulation]) -> None:
        timeout = self.limits.timeout_seconds or max(
            LEAST_TIMEOUT_SECONDS, TIMEOUT_IN_BASE_RUNS * self.done[0].seconds
        )
        waiting = batch[::-1]
        running: dict[Future[Run], Simulation] = {}
        while waiting or running:
            if self.limits.seconds_left() == 0:
                raise TimeLimitError
            # One job waits behind each running one, so that no worker idles while we write.
            while waiting and len(running) < 2 * self.pool.workers:
                planned = waiting.pop()
                job = self.realization.job(self.space.targets(planned.point), timeout)
                running[self.pool.submit(job)] = planned
            for future in wait(running, self.limits.seconds_left(), FIRST_COMPLETED).done:
                self._record(running.pop(future), future.result())

    def _record(self, planned: Simulation, run: Run) -> None:
        npv = None
        if run.failure:
            self._keep_log(planned.number, run)
        else:
            npv = self.realization.valuation.cash_flow(run.vectors).npv
            self.best_npv = max(self.best_npv, npv)
        self.done[planned.number] = replace(
            planned, npv=npv, failure=run.failure, seconds=run.seconds
        )
        self.store.add(self.done[planned.number], run.vectors)
        self.seconds += run.seconds
        self.report_progress()

    def report_progress(self, activity: str = "", seconds: float | None = None) -> None:
        if seconds is None:
            runs_left = self.limits.budget - len(self.done)
            seconds = runs_left * self.seconds / len(self.done) / self.pool.workers
        seconds = min(seconds, self.limits.seconds_left() or seconds)
        self.on_progress(
            Progress(len(self.done), self.limits.budget, self.best_npv, seconds, activity)
        )

    def _log_path(self, number: int) -> Path:
        return self.store.folder / "failures" / f"{number:06d}.log"

    def _keep_log(self, number: int, run: Run) -> None:
        write_whole(self._log_path(number), f"{run.log}\nresopt: the simulator {run.failure}\n")

    def _check_replay(self, stored: Simulation, point: Floats) -> None:
        if stored.point is None or not np.allclose(stored.point, point, rtol=0, atol=1e-9):
            raise InputError(
                f"{self.store.folder} was begun by another version of resopt or its libraries, "
                "whose search differs. Resume it with that version, or choose another --out."
            )
