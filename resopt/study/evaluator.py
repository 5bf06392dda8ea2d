"""Spends the budget of real simulations, and replays those that the store already has."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

import numpy as np

from resopt.arrays import Floats
from resopt.constraints.kinds import penalty
from resopt.errors import InputError
from resopt.files import write_whole
from resopt.simulators.pool import Pool
from resopt.simulators.runner import Job, Run
from resopt.study.candidates import Candidate, best_of, candidate_of, gather
from resopt.study.problem import Problem
from resopt.study.results import Progress
from resopt.study.store import Simulation, Store, state_name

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
        problem: Problem,
        store: Store,
        pool: Pool,
        limits: Limits,
        on_progress: Callable[[Progress], None],
    ) -> None:
        self.problem = problem
        self.store = store
        self.pool = pool
        self.limits = limits
        self.on_progress = on_progress
        self.done = {(s.number, s.realization): s for s in store.simulations()}
        self.reached: list[Candidate] = []
        """The search's schedules so far, which in a replay are not all that are stored."""
        self.turnovers: dict[int, float] = {}
        """Of each realization's base case."""
        stored = gather(list(self.done.values()), problem.objective)
        self._best_npv = max((c.npv for c in stored if c.is_feasible), default=np.nan)
        self._seconds = sum(simulation.seconds for simulation in self.done.values())
        self._spent = 2 * len(problem.held_out)

    @property
    def runs_left(self) -> int:
        return self.limits.budget - self._spent

    @property
    def schedules_left(self) -> int:
        return self.runs_left // self.problem.objective.size

    @property
    def base(self) -> Candidate:
        return self.reached[0]

    def best(self) -> Candidate:
        return best_of(self.reached)

    def point_of(self, candidate: Candidate) -> Floats:
        """For the deck's own schedule, the nearest that is allowed."""
        if candidate.point is not None:
            return candidate.point
        return self.problem.region.nearest(self.problem.space.base_point())

    def seconds_for(self, runs: int) -> float:
        return ceil(runs / self.pool.workers) * max(run.seconds for run in self.base.runs)

    def run_base(self, with_state: bool) -> None:
        """Run the deck's own schedule everywhere. This is allowed to outlast the time limit."""
        realizations, size = self.problem.realizations, self.problem.objective.size

        def job(plan: Simulation) -> Job:
            own, timeout = realizations[plan.realization], self.limits.timeout_seconds
            if plan.realization < (size if with_state else 1):
                return own.inspecting_job(timeout, with_state)
            return own.job([], timeout)

        plans = [_plan(0, "base", None, index) for index in range(len(realizations))]
        for plan, run in self._perform(plans, job, timed=False):
            self._check_base(plan, run)
            self.store.set_checkpoint(state_name(plan.realization), run.state)
            self._record(plan, run)
        for index, own in enumerate(realizations):
            self.turnovers[index] = own.valuation.cash_flow(self.store.vectors(0, index)).turnover
        self._reach(plans[:size])

    def set_base_prediction(self, npv: float) -> None:
        self.store.set_model_npv(0, npv)
        self.reached[0] = replace(self.base, model_npv=npv)

    def evaluate(
        self, points: Floats, stages: str | list[str], model_npvs: Floats | None = None
    ) -> list[Candidate]:
        """Each point, moved within the linear constraints, on every optimized realization."""
        everywhere = range(self.problem.objective.size)
        return self._evaluate(points, stages, model_npvs, [everywhere] * len(points))

    def probe(self, points: Floats, stage: str, realizations: list[int]) -> list[Simulation]:
        """Each point on one realization."""
        probes = self._evaluate(points, stage, None, [[index] for index in realizations])
        return [probe.runs[0] for probe in probes]

    def run_held_out(self, best: Candidate) -> None:
        plans = [_plan(best.number, "held out", best.point, i) for i in self.problem.held_out]
        for plan, run in self._perform(plans, self._job, timed=False):
            self._record(plan, run)

    def report_progress(self, activity: str = "", seconds: float | None = None) -> None:
        if seconds is None:
            runs_left = self.limits.budget - len(self.done)
            seconds = runs_left * self._seconds / len(self.done) / self.pool.workers
        seconds = min(seconds, self.limits.seconds_left() or seconds)
        self.on_progress(
            Progress(len(self.done), self.limits.budget, self._best_npv, seconds, activity)
        )

    def _evaluate(
        self,
        points: Floats,
        stages: str | list[str],
        model_npvs: Floats | None,
        realizations: Sequence[Sequence[int]],
    ) -> list[Candidate]:
        batch = []
        for index, point in enumerate(map(self.problem.region.settled, points)):
            stage = stages if isinstance(stages, str) else stages[index]
            predicted = None if model_npvs is None else float(model_npvs[index])
            number = len(self.reached) + index
            batch.append([_plan(number, stage, point, r, predicted) for r in realizations[index]])
        for plan, run in self._perform([plan for plans in batch for plan in plans], self._job):
            self._record(plan, run)
        return [self._reach(plans) for plans in batch]

    def _reach(self, plans: list[Simulation]) -> Candidate:
        runs = (self.done[plan.number, plan.realization] for plan in plans)
        self.reached.append(candidate_of(runs, self.problem.objective))
        self._spent += len(plans)
        return self.reached[-1]

    def _job(self, plan: Simulation) -> Job:
        timeout = self.limits.timeout_seconds or max(
            LEAST_TIMEOUT_SECONDS, TIMEOUT_IN_BASE_RUNS * self.done[0, plan.realization].seconds
        )
        targets = self.problem.space.targets(plan.point)
        return self.problem.realizations[plan.realization].job(targets, timeout)

    def _perform(
        self, plans: list[Simulation], job: Callable[[Simulation], Job], timed: bool = True
    ) -> Iterator[tuple[Simulation, Run]]:
        """Those that are not stored, as they finish."""
        waiting = [plan for plan in reversed(plans) if not self._is_stored(plan)]
        running: dict[Future[Run], Simulation] = {}
        while waiting or running:
            if timed and self.limits.seconds_left() == 0:
                raise TimeLimitError
            # One job waits behind each running one, so that no worker idles while we write.
            while waiting and len(running) < 2 * self.pool.workers:
                plan = waiting.pop()
                running[self.pool.submit(job(plan))] = plan
            seconds = self.limits.seconds_left() if timed else None
            for future in wait(running, seconds, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

    def _is_stored(self, plan: Simulation) -> bool:
        if (stored := self.done.get((plan.number, plan.realization))) is None:
            return False
        if plan.point is not None and (
            stored.point is None or not np.allclose(stored.point, plan.point, rtol=0, atol=1e-9)
        ):
            raise InputError(
                f"{self.store.folder} was begun by another version of resopt or its libraries, "
                "whose search differs. Resume it with that version, or choose another --out."
            )
        return True

    def _check_base(self, plan: Simulation, run: Run) -> None:
        realization = self.problem.realizations[plan.realization]
        missing = [key for key in self.problem.constraints.keys if key not in run.vectors]
        if not (run.failure or missing):
            self._log_path(plan).unlink(missing_ok=True)
            return
        # The input has to change, and the folder should then accept it.
        self.store.forget_base()
        if run.failure:
            self._keep_log(plan, run)
            raise realization.failure(run)
        raise InputError(
            f"{realization.deck.source}: {realization.simulator} did not report {missing[0]}, "
            "which is under [[constraints]]. Check its name, or ask for it in the SUMMARY section."
        )

    def _record(self, plan: Simulation, run: Run) -> None:
        simulation = replace(plan, failure=run.failure, seconds=run.seconds)
        if run.failure:
            self._keep_log(plan, run)
        else:
            simulation = self._valued(simulation, run)
        self.done[plan.number, plan.realization] = simulation
        self.store.add(simulation, run.vectors)
        self._seconds += run.seconds
        keys = [(plan.number, index) for index in range(self.problem.objective.size)]
        if all(key in self.done for key in keys):
            candidate = candidate_of((self.done[key] for key in keys), self.problem.objective)
            if candidate.is_feasible:
                self._best_npv = float(np.fmax(self._best_npv, candidate.npv))
        self.report_progress()

    def _valued(self, plan: Simulation, run: Run) -> Simulation:
        constraints = self.problem.constraints
        flow = self.problem.realizations[plan.realization].valuation.cash_flow(run.vectors)
        turnover = self.turnovers.get(plan.realization, flow.turnover)
        return replace(
            plan,
            npv=flow.npv,
            violation=constraints.violation(self.problem.space, plan.point, run.vectors),
            penalty=penalty(constraints.vector_excesses(run.vectors), flow.npv, turnover),
        )

    def _log_path(self, plan: Simulation) -> Path:
        return self.store.folder / plan.log_name(self.problem.names)

    def _keep_log(self, plan: Simulation, run: Run) -> None:
        write_whole(self._log_path(plan), f"{run.log}\nresopt: the simulator {run.failure}\n")


def _plan(
    number: int, stage: str, point: Floats | None, realization: int, predicted: float | None = None
) -> Simulation:
    return Simulation(number, stage, point, None, predicted, None, 0.0, realization)
