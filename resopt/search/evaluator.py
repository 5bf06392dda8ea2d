"""Runs simulations, values them and stores them, unless the store has them already."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np

from resopt.arrays import Floats, Vectors
from resopt.development import Development
from resopt.files import write_whole
from resopt.problem.audit import Audit
from resopt.problem.problem import Problem
from resopt.runs.candidates import Candidate, best_of, candidate_of, gather
from resopt.runs.results import Progress
from resopt.runs.store import UNEDITED, Simulation, Store, gradient_name, oil_map_name, state_name
from resopt.search.request import Budget
from resopt.simulators.analysis import Analysis
from resopt.simulators.grid_output import oil_map
from resopt.simulators.pool import Pool, as_they_finish
from resopt.simulators.runner import SimulatorInput, SimulatorOutput

TIMEOUT_IN_BASE_CASES = 20
"""A harsh schedule can take several times as long as the deck's; one that takes this is stuck."""
LEAST_TIMEOUT_SECONDS = 60.0
"""A busy machine can delay even the quickest deck by many times its length."""


class ReplayError(Exception):
    """The search asked for another schedule than the one that the store has in that place."""


class Evaluator:
    def __init__(
        self,
        problem: Problem,
        store: Store,
        pool: Pool,
        budget: Budget,
        timeout_seconds: float | None,
        on_progress: Callable[[Progress], None],
    ) -> None:
        self.problem = problem
        self.store = store
        self.pool = pool
        self.budget = budget
        self.on_stored: Callable[[bool], None] = lambda takes_the_lead: None
        self.turnovers: dict[int, float] = {}
        """Of each realization's base case."""
        self.analyses_for: Callable[[Development | None], dict[int, Analysis]] = lambda _: {}
        """What a development's simulations on each realization bring back beside their vectors."""
        self._timeout_seconds = timeout_seconds
        self._grid: Vectors = {}
        self._on_progress, self._batch_size = on_progress, 1
        self.reload()

    def reload(self) -> None:
        """Take in simulations that were put in the store directly."""
        self.done = {(s.number, s.realization): s for s in self.store.simulations()}
        whole = [candidate for candidate in self.candidates() if candidate.is_whole]
        self._leader = best_of(whole) if whole else None
        self._seconds = [s.seconds for s in self.done.values() if not s.is_reused]

    def candidates(self) -> list[Candidate]:
        return gather([self.done[key] for key in sorted(self.done)], self.problem.objective)

    def seconds_for(self, simulations: int) -> float:
        slowest = max(self.done[0, index].seconds for index in range(self.problem.objective.size))
        return ceil(simulations / self.pool.workers) * slowest

    def plan(
        self,
        number: int,
        stage: str,
        point: Floats | None,
        development: Development | None,
        realization: int,
    ) -> Simulation:
        """Describe a simulation to run. A well that Flow shut in the base case must stay shut."""
        audit = Audit(self.done[0, realization].audit.closures if number > 0 else ())
        plan = Simulation(number, stage, point, None, None, None, 0.0, realization, audit=audit)
        return replace(plan, development=development)

    def run(self, plans: list[Simulation], is_timed: bool = True) -> None:
        """Raises TimeLimitError at the deadline, and ReplayError if the store disagrees."""
        for plan, output in self._perform(plans, self._input, is_timed):
            self._record(plan, output)

    def run_base(self, with_state: bool) -> None:
        """Run the deck's own schedule everywhere. This is allowed to outlast the time limit."""
        realizations, size = self.problem.realizations, self.problem.objective.size

        def base_input(plan: Simulation) -> SimulatorInput:
            own = realizations[plan.realization]
            analysis = self.analyses_for(None).get(plan.realization)
            if plan.realization < (size if with_state or self.problem.moves_wells else 1):
                return own.inspecting_input(self._timeout_seconds, with_state, analysis)
            return own.input_for([], self._timeout_seconds, (), analysis)

        plans = [self.plan(0, "base", None, None, index) for index in range(len(realizations))]
        for plan, output in self._perform(plans, base_input, is_timed=False):
            self._check_base(plan, output)
            self.store.set_checkpoint(state_name(plan.realization), output.state)
            self._record(plan, output)
        for index, own in enumerate(realizations):
            self.turnovers[index] = own.valuation.cash_flow(self.store.vectors(0, index)).turnover

    def run_unedited(self) -> None:
        """Run the first deck as it is, to show how far the base case is from that."""
        unedited = self.problem.realizations[0].unedited_input(self._timeout_seconds)
        plans = [self.plan(UNEDITED, "unedited", None, None, 0)]
        for plan, output in self._perform(plans, lambda _: unedited, is_timed=True):
            self._record(plan, output)

    def set_base_prediction(self, npv: float) -> None:
        self.store.set_model_npv(0, npv)
        self.done |= {key: replace(s, model_npv=npv) for key, s in self.done.items() if not key[0]}

    def report_progress(self, activity: str = "", seconds: float | None = None) -> None:
        made, total = len(self._seconds), self.budget.simulations
        if seconds is None:
            at_a_time = min(self.pool.workers, self._batch_size)
            seconds = (total - made) * sum(self._seconds) / made / at_a_time
        seconds = min(seconds, self.budget.seconds_left() or seconds)
        best_npv = self._leader.npv if self._leader and self._leader.is_deliverable else np.nan
        self._on_progress(Progress(made, total, best_npv, seconds, activity))

    def _input(self, plan: Simulation) -> SimulatorInput:
        timeout = self._timeout_seconds or max(
            LEAST_TIMEOUT_SECONDS, TIMEOUT_IN_BASE_CASES * self.done[0, plan.realization].seconds
        )
        problem = self.problem.under(plan.development)
        return problem.realizations[plan.realization].input_for(
            problem.active_space.targets(plan.point),
            timeout,
            plan.audit.kept_shut,
            self.analyses_for(plan.development).get(plan.realization),
        )

    def _perform(
        self,
        plans: list[Simulation],
        input_of: Callable[[Simulation], SimulatorInput],
        is_timed: bool,
    ) -> Iterator[tuple[Simulation, SimulatorOutput]]:
        self._batch_size = len(plans) or self._batch_size
        return as_they_finish(
            [plan for plan in plans if not self._is_stored(plan)],
            lambda plan: self.pool.submit(input_of(plan)),
            lambda: self.pool.workers,
            self.budget.deadline if is_timed else None,
        )

    def _is_stored(self, plan: Simulation) -> bool:
        if (stored := self.done.get((plan.number, plan.realization))) is None:
            return False
        if stored.development != plan.development:
            raise ReplayError
        if plan.point is not None and (
            stored.point is None or not np.allclose(stored.point, plan.point, rtol=0, atol=1e-9)
        ):
            raise ReplayError
        return True

    def _check_base(self, plan: Simulation, output: SimulatorOutput) -> None:
        realization = self.problem.realizations[plan.realization]
        wanted = (*self.problem.constraints.keys, *realization.valuation.priced_keys)
        missing = [key for key in wanted if key not in output.vectors]
        if not (output.failure or missing):
            self._log_path(plan).unlink(missing_ok=True)
            return
        # The input has to change, and the folder should then accept it.
        self.store.forget_base()
        if output.failure:
            self._keep_log(plan, output)
            raise realization.failure(output)
        raise realization.unreported(missing[0])

    def _record(self, plan: Simulation, output: SimulatorOutput) -> None:
        simulation = replace(plan, failure=output.failure, seconds=output.seconds)
        if output.failure:
            self._keep_log(plan, output)
        else:
            problem = self.problem.under(plan.development)
            audit = problem.audit(plan.realization, plan.point, output, plan.audit.kept_shut)
            simulation = self.valued(replace(simulation, audit=audit), output.vectors)
        self.done[plan.number, plan.realization] = simulation
        self.store.add_with_checkpoints(simulation, output.vectors, self._checkpoints(plan, output))
        self._seconds.append(output.seconds)
        self.on_stored(self._takes_the_lead(plan.number))
        self.report_progress()

    def _checkpoints(self, plan: Simulation, output: SimulatorOutput) -> dict[str, Vectors]:
        checkpoints: dict[str, Vectors] = {}
        if found := output.findings:
            arrays = {"failure": np.array(found.failure)} if found.failure else found.arrays
            checkpoints[gradient_name(plan.number, plan.realization)] = arrays
        if output.oil_left is not None and not plan.realization:
            if not self._grid:
                state = self.store.checkpoint(state_name(0)) or {}
                self._grid = {key: state[key] for key in state.keys() & {"GRIDHEAD", "PORV"}}
            if (saturation := oil_map(self._grid, output.oil_left)) is not None:
                checkpoints[oil_map_name(plan.number)] = {"saturation": saturation.astype("f2")}
        return checkpoints

    def valued(self, simulation: Simulation, vectors: Vectors) -> Simulation:
        """Apply today's prices and constraints."""
        index, size = simulation.realization, self.problem.objective.size
        problem = self.problem.under(simulation.development)
        worth = problem.appraise(index, simulation.point, vectors, self.turnovers.get(index))
        # Idle targets are still of use if they meet a constraint that the deck's own break.
        is_idle = simulation.audit.is_idle and simulation.number > 0 and not simulation.development
        if is_idle:
            base = (self.done[0, each] for each in range(size))
            is_idle = candidate_of(base, self.problem.objective).is_feasible
        return replace(
            simulation,
            npv=worth.npv,
            violation=worth.violation,
            penalty=worth.penalty,
            audit=replace(simulation.audit, is_idle=is_idle),
        )

    def _takes_the_lead(self, number: int) -> bool:
        keys = [(number, index) for index in range(self.problem.objective.size)]
        if number < 0 or not all(key in self.done for key in keys):
            return False
        candidate = candidate_of((self.done[key] for key in keys), self.problem.objective)
        if self._leader and candidate.rank <= self._leader.rank:
            return False
        self._leader = candidate
        return True

    def _log_path(self, plan: Simulation) -> Path:
        return self.store.folder / plan.log_name(self.problem.names)

    def _keep_log(self, plan: Simulation, output: SimulatorOutput) -> None:
        text = f"{output.log}\nresopt: the simulator {output.failure}\n"
        write_whole(self._log_path(plan), text)
