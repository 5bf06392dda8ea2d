"""Spends the budget of real simulations, and replays those that the store already has."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path

import numpy as np

from resopt.arrays import Floats
from resopt.errors import InputError
from resopt.files import write_whole
from resopt.problem.audit import Audit, audit_run
from resopt.problem.constraints.kinds import penalty
from resopt.problem.problem import Problem
from resopt.runs.candidates import Candidate, best_of, candidate_of, gather
from resopt.runs.results import Progress
from resopt.runs.store import UNEDITED, Simulation, Store, state_name
from resopt.simulators.pool import Pool
from resopt.simulators.runner import SimulatorInput, SimulatorOutput

TIMEOUT_IN_BASE_RUNS = 20
LEAST_TIMEOUT_SECONDS = 60.0


class TimeLimitError(Exception):
    pass


class ReplayError(Exception):
    """The search asked for another schedule than the one that the store has in that place."""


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
        self.leg = 1
        """The number of the search's first schedule. It takes those before it as given."""
        self._next_number = 1
        stored = gather(list(self.done.values()), problem.objective)
        self._best_npv = max((c.npv for c in stored if c.is_deliverable), default=np.nan)
        self._seconds = sum(simulation.seconds for simulation in self.done.values())
        self._spent = 0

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

        def job(plan: Simulation) -> SimulatorInput:
            own, timeout = realizations[plan.realization], self.limits.timeout_seconds
            if plan.realization < (size if with_state else 1):
                return own.inspecting_job(timeout, with_state)
            return own.job([], timeout)

        plans = [self._plan(0, "base", None, index) for index in range(len(realizations))]
        for plan, run in self._perform(plans, job, timed=False):
            self._check_base(plan, run)
            self.store.set_checkpoint(state_name(plan.realization), run.state)
            self._record(plan, run)
        for index, own in enumerate(realizations):
            self.turnovers[index] = own.valuation.cash_flow(self.store.vectors(0, index)).turnover
        self.begin_leg(1)

    def run_unedited(self) -> None:
        """Show how far the base case is from the deck as it is, if that leaves a run to search."""
        first = self.problem.realizations[0]
        if first.base_edits and self.runs_left > self.problem.objective.size:
            job = first.unedited_job(self.limits.timeout_seconds)
            plans = [self._plan(UNEDITED, "unedited", None, 0)]
            for plan, run in self._perform(plans, lambda _: job):
                self._record(plan, run)

    def begin_leg(self, number: int) -> None:
        given = [self.done[key] for key in sorted(self.done) if key[0] < number]
        self.leg = self._next_number = number
        self.reached = gather(given, self.problem.objective)
        self._spent = len(given) + len(self.problem.held_out)

    def set_base_prediction(self, npv: float) -> None:
        self.store.set_model_npv(0, npv)
        self.reached[0] = replace(self.base, model_npv=npv)

    def evaluate(
        self, points: Floats, stages: str | list[str], model_npvs: Floats | None = None
    ) -> list[Candidate]:
        """Each point, moved within the linear constraints, on every optimized realization."""
        everywhere = range(self.problem.objective.size)
        candidates = self._evaluate(points, stages, model_npvs, [everywhere] * len(points))
        return [self._without_revivals(candidate) for candidate in candidates]

    def probe(self, points: Floats, stage: str, realizations: list[int]) -> list[Simulation]:
        """Each point on one realization."""
        probes = self._evaluate(points, stage, None, [[index] for index in realizations])
        return [probe.runs[0] for probe in probes]

    def run_held_out(self, best: Candidate) -> None:
        plans = [self._plan(best.number, "held out", best.point, i) for i in self.problem.held_out]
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
            number = self._next_number + index
            batch.append(
                [self._plan(number, stage, point, r, predicted) for r in realizations[index]]
            )
        return self._run_batch(batch)

    def _without_revivals(self, candidate: Candidate) -> Candidate:
        """If our records reopened a well that Flow had shut, run it again with that well spared."""
        end_day = self.problem.space.boundaries[-1]
        while self.schedules_left and any(run.audit.next_try(end_day) for run in candidate.runs):
            if (best := self.best()).is_feasible and not candidate.npv > best.npv:
                break
            audits = [Audit(r.audit.next_try(end_day) or r.audit.kept_shut) for r in candidate.runs]
            plans = [
                replace(run, number=self._next_number, npv=None, audit=audit)
                for run, audit in zip(candidate.runs, audits, strict=True)
            ]
            (candidate,) = self._run_batch([plans])
        return candidate

    def _plan(
        self,
        number: int,
        stage: str,
        point: Floats | None,
        realization: int,
        predicted: float | None = None,
    ) -> Simulation:
        """A well that Flow shut in the base case must stay shut."""
        audit = Audit(self.done[0, realization].audit.closures if number > 0 else ())
        return Simulation(
            number, stage, point, None, predicted, None, 0.0, realization, audit=audit
        )

    def _run_batch(self, batch: list[list[Simulation]]) -> list[Candidate]:
        for plan, run in self._perform([plan for plans in batch for plan in plans], self._job):
            self._record(plan, run)
        return [self._reach(plans) for plans in batch]

    def _reach(self, plans: list[Simulation]) -> Candidate:
        runs = (self.done[plan.number, plan.realization] for plan in plans)
        self.reached.append(candidate_of(runs, self.problem.objective))
        self._spent += len(plans)
        self._next_number += 1
        return self.reached[-1]

    def _job(self, plan: Simulation) -> SimulatorInput:
        timeout = self.limits.timeout_seconds or max(
            LEAST_TIMEOUT_SECONDS, TIMEOUT_IN_BASE_RUNS * self.done[0, plan.realization].seconds
        )
        targets = self.problem.space.targets(plan.point)
        return self.problem.realizations[plan.realization].job(
            targets, timeout, plan.audit.kept_shut
        )

    def _perform(
        self,
        plans: list[Simulation],
        job: Callable[[Simulation], SimulatorInput],
        timed: bool = True,
    ) -> Iterator[tuple[Simulation, SimulatorOutput]]:
        """Those that are not stored, as they finish."""
        waiting = [plan for plan in reversed(plans) if not self._is_stored(plan)]
        running: dict[Future[SimulatorOutput], Simulation] = {}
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
            raise ReplayError
        return True

    def _check_base(self, plan: Simulation, run: SimulatorOutput) -> None:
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

    def _record(self, plan: Simulation, run: SimulatorOutput) -> None:
        simulation = replace(plan, failure=run.failure, seconds=run.seconds)
        if run.failure:
            self._keep_log(plan, run)
        else:
            simulation = self._valued(simulation, run)
        self.done[plan.number, plan.realization] = simulation
        self.store.add(simulation, run.vectors)
        self._seconds += run.seconds
        keys = [(plan.number, index) for index in range(self.problem.objective.size)]
        if plan.number >= 0 and all(key in self.done for key in keys):
            candidate = candidate_of((self.done[key] for key in keys), self.problem.objective)
            if candidate.is_deliverable:
                self._best_npv = float(np.fmax(self._best_npv, candidate.npv))
        self.report_progress()

    def _valued(self, plan: Simulation, run: SimulatorOutput) -> Simulation:
        constraints = self.problem.constraints
        realization = self.problem.realizations[plan.realization]
        flow = realization.valuation.cash_flow(run.vectors)
        targets = self.problem.space.targets(plan.point)
        audit = audit_run(realization.deck, targets, run, plan.audit.kept_shut)
        # Idle targets are still of use if they meet a limit that the deck's own break.
        is_idle = audit.is_idle and plan.number > 0 and self.base.is_feasible
        turnover = self.turnovers.get(plan.realization, flow.turnover)
        return replace(
            plan,
            npv=flow.npv,
            violation=constraints.violation(self.problem.space, plan.point, run.vectors),
            penalty=penalty(constraints.vector_excesses(run.vectors), flow.npv, turnover),
            audit=replace(audit, is_idle=is_idle),
        )

    def _log_path(self, plan: Simulation) -> Path:
        return self.store.folder / plan.log_name(self.problem.names)

    def _keep_log(self, plan: Simulation, run: SimulatorOutput) -> None:
        write_whole(self._log_path(plan), f"{run.log}\nresopt: the simulator {run.failure}\n")
