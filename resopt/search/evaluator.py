"""Runs simulations, values them and stores them, unless the store has them already."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from math import ceil
from pathlib import Path

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.common.files import write_whole
from resopt.domain.development import Development
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.adjoint.goals import prices_left_out
from resopt.models.blackoil.adjoint.request import GradientRequest, gradient_requests
from resopt.models.blackoil.physics import left_out
from resopt.problem.audit.targets import Audit
from resopt.problem.problem import Problem
from resopt.runs.candidates import Candidate, best_of, candidate_of, gather
from resopt.runs.results import Progress
from resopt.runs.store import UNEDITED, Simulation, Store, gradient_name, oil_map_name, state_name
from resopt.search.request import RunLimits
from resopt.simulators.analysis import Analysis
from resopt.simulators.grid_output import oil_map
from resopt.simulators.log import blames_restart_output, gist_of, reason_in
from resopt.simulators.pool import Pool, as_they_finish
from resopt.simulators.runner import SimulatorInput, SimulatorOutput

TIMEOUT_IN_BASE_CASES = 20
"""A harsh schedule can take several times as long as the deck's; one that takes this is stuck."""
LEAST_TIMEOUT_SECONDS = 60.0
"""A busy machine can delay even the quickest deck by many times its length."""


class ReplayError(Exception):
    """The search asked for another schedule than the one that the store has in that place."""


class Evaluator:
    """Implements the `Simulations` protocol with a pool of simulators and a run's store."""

    def __init__(
        self,
        problem: Problem,
        store: Store,
        pool: Pool,
        limits: RunLimits,
        timeout_seconds: float | None,
        on_progress: Callable[[Progress], None],
    ) -> None:
        self.problem = problem
        self.store = store
        self.pool = pool
        self.limits = limits
        self.on_stored: Callable[[bool], None] = lambda takes_the_lead: None
        self.turnovers: dict[int, float] = {}
        """The income plus costs of each realization's base case."""
        self._gradient_requests = lru_cache(2)(self._requests_under)
        self._timeout_seconds = timeout_seconds
        self._grid: Vectors = {}
        self._on_progress = on_progress
        self._batch_size = 1
        self.reload()

    @property
    def workers(self) -> int:
        return self.pool.workers

    def reload(self) -> None:
        """Take in simulations that were put in the store directly."""
        self.done = {(s.number, s.realization): s for s in self.store.simulations()}
        whole = [candidate for candidate in self.candidates() if candidate.is_whole]
        self._leader = best_of(whole) if whole else None
        self._seconds = [s.seconds for s in self.done.values() if not s.is_reused]

    def stored(self) -> list[Simulation]:
        return [self.done[key] for key in sorted(self.done)]

    def candidates(self) -> list[Candidate]:
        return gather(self.stored(), self.problem.objective)

    def vectors_of(self, simulation: Simulation) -> Vectors:
        return self.store.vectors(simulation.number, simulation.realization)

    def gradient_of(self, simulation: Simulation) -> Vectors:
        return self.store.checkpoint(gradient_name(simulation.number, simulation.realization)) or {}

    def check_gradient(self) -> None:
        if reason := self.why_no_states:
            raise NoGradientError(f"the simulator cannot write the states it needs ({reason})")
        self._gradient_requests(None, False)

    def left_out_of_gradient(self) -> list[str]:
        first = self.problem.realizations[0]
        return left_out(first.deck) + prices_left_out(first.valuation)

    def seconds_for(self, simulations: int) -> float:
        slowest = max(self.done[0, index].seconds for index in range(self.problem.objective.size))
        return ceil(simulations / self.pool.workers) * slowest

    def describe(
        self,
        number: int,
        stage: str,
        point: Floats | None,
        development: Development | None,
        realization: int,
    ) -> Simulation:
        """Describe a simulation to run. A well that Flow shut in the base case must stay shut."""
        audit = Audit(self.done[0, realization].audit.shut_ins if number > 0 else ())
        pending = Simulation(number, stage, point, None, None, None, 0.0, realization, audit=audit)
        return replace(pending, development=development)

    def run(
        self, batch: Sequence[Simulation], deadline: float | None, with_gradient: bool
    ) -> list[Simulation]:
        """Run the simulations that are not yet stored, and give all with their results.

        Raises TimeLimitError at the deadline, and ReplayError if the store disagrees.
        """
        input_of = partial(self._input, with_gradient=with_gradient)
        for simulation, output in self._perform(batch, input_of, deadline):
            self._record(simulation, output)
        return [self.done[each.number, each.realization] for each in batch]

    def run_base(self, with_state: bool, with_gradient: bool) -> None:
        """Run the deck's own schedule everywhere. This is allowed to outlast the time limit."""
        realizations = self.problem.realizations
        needs_every_grid = with_state or self.problem.moves_wells
        inspected_count = self.problem.objective.size if needs_every_grid else 1

        def base_input(pending: Simulation) -> SimulatorInput:
            realization = realizations[pending.realization]
            analysis = self._analysis(pending, with_gradient)
            if self.why_no_states:
                return realization.without_states().inspecting_input(self._timeout_seconds, False)
            if pending.realization < inspected_count:
                return realization.inspecting_input(self._timeout_seconds, with_state, analysis)
            return realization.input_for([], self._timeout_seconds, (), analysis)

        batch = [self.describe(0, "base", None, None, index) for index in range(len(realizations))]
        for pending, output in self._perform(batch, base_input, deadline=None):
            if output.failure and output.status is not None:
                output = self._without_states(pending, output)
            self._check_base(pending, output)
            self.store.set_checkpoint(state_name(pending.realization), output.state)
            self._record(pending, output)
        self._read_turnovers()

    def _read_turnovers(self) -> None:
        for index, realization in enumerate(self.problem.realizations):
            vectors = self.store.vectors(0, index)
            self.turnovers[index] = realization.valuation.cash_flow(vectors).turnover

    def for_search(self, problem: Problem, limits: RunLimits) -> "Evaluator":
        """Give an evaluator for the problem and the limits that the base case has settled."""
        settled = Evaluator(
            problem, self.store, self.pool, limits, self._timeout_seconds, self._on_progress
        )
        settled._read_turnovers()
        return settled

    @property
    def why_no_states(self) -> str | None:
        """What the simulator said, if it fails on this deck when it is asked for a restart file."""
        reason: str | None = self.store.fact("no states")
        return reason

    def _without_states(self, pending: Simulation, failed: SimulatorOutput) -> SimulatorOutput:
        """Try a base case again without our restart output, if that may be what it failed on."""
        reason = reason_in(failed.log)
        if not blames_restart_output(reason):
            return failed
        realization = self.problem.realizations[pending.realization].without_states()
        output = self.pool.submit(realization.inspecting_input(self._timeout_seconds, False))
        if output.result().failure:
            return failed
        self.store.set_facts(**{"no states": gist_of(reason)})
        return output.result()

    def run_unedited(self) -> None:
        """Run the first deck as it is, to show how far the base case is from that."""
        first = self.problem.realizations[0]
        if self.why_no_states:
            first = first.without_states()
        unedited = first.unedited_input(self._timeout_seconds)
        batch = [self.describe(UNEDITED, "unedited", None, None, 0)]
        for pending, output in self._perform(batch, lambda _: unedited, self.limits.deadline):
            self._record(pending, output)

    def set_base_prediction(self, npv: float) -> None:
        self.store.set_model_npv(0, npv)
        self.done |= {key: replace(s, model_npv=npv) for key, s in self.done.items() if not key[0]}

    def report_progress(self, activity: str = "", seconds: float | None = None) -> None:
        made, total = len(self._seconds), self.limits.simulations
        if seconds is None:
            at_a_time = min(self.pool.workers, self._batch_size)
            seconds = (total - made) * sum(self._seconds) / made / at_a_time
        if self.limits.deadline and self.limits.deadline > time.monotonic():
            seconds = min(seconds, self.limits.deadline - time.monotonic())
        best_npv = self._leader.npv if self._leader and self._leader.is_deliverable else np.nan
        self._on_progress(Progress(made, total, best_npv, seconds, activity))

    def _input(self, pending: Simulation, with_gradient: bool) -> SimulatorInput:
        timeout = self._timeout_seconds or max(
            LEAST_TIMEOUT_SECONDS, TIMEOUT_IN_BASE_CASES * self.done[0, pending.realization].seconds
        )
        problem = self._problem_of(pending)
        realization = problem.realizations[pending.realization]
        analysis = self._analysis(pending, with_gradient)
        if self.why_no_states:
            realization, analysis = realization.without_states(), None
        targets = problem.targets_at(pending.point)
        return realization.input_for(targets, timeout, pending.audit.kept_shut, analysis)

    def _analysis(self, pending: Simulation, with_gradient: bool) -> Analysis | None:
        if not with_gradient:
            return None
        requests = self._gradient_requests(pending.development, pending.is_reactive)
        request = requests.get(pending.realization)
        if request and self.problem.space.zones:
            return request.at(self._problem_of(pending).targets_at(pending.point))
        return request

    def _requests_under(
        self, development: Development | None, is_reactive: bool
    ) -> dict[int, GradientRequest]:
        return gradient_requests(self.problem.under(development, is_reactive))

    def _problem_of(self, simulation: Simulation) -> Problem:
        return self.problem.under(simulation.development, simulation.is_reactive)

    def _perform(
        self,
        batch: Sequence[Simulation],
        input_of: Callable[[Simulation], SimulatorInput],
        deadline: float | None,
    ) -> Iterator[tuple[Simulation, SimulatorOutput]]:
        self._batch_size = len(batch) or self._batch_size
        return as_they_finish(
            [pending for pending in batch if not self._is_stored(pending)],
            lambda pending: self.pool.submit(input_of(pending)),
            lambda: self.pool.workers,
            deadline,
        )

    def _is_stored(self, pending: Simulation) -> bool:
        stored = self.done.get((pending.number, pending.realization))
        if stored is None:
            return False
        if (stored.development, stored.is_reactive) != (pending.development, pending.is_reactive):
            raise ReplayError
        if pending.point is not None and (
            stored.point is None or not np.allclose(stored.point, pending.point, rtol=0, atol=1e-9)
        ):
            raise ReplayError
        return True

    def _check_base(self, pending: Simulation, output: SimulatorOutput) -> None:
        realization = self.problem.realizations[pending.realization]
        keys = (*self.problem.constraints.keys, *realization.valuation.priced_keys)
        missing = [key for key in keys if key not in output.vectors]
        audit = Audit() if output.failure else realization.audit((), output, ())
        if not (output.failure or missing or audit.fails_development):
            self._log_path(pending).unlink(missing_ok=True)
            return
        # The input has to change, and the folder should then accept it.
        self.store.forget_base()
        if output.failure:
            self._keep_log(pending, output)
            raise realization.failure(output)
        if missing:
            raise realization.unreported(missing[0])
        raise realization.undeveloped_error(audit)

    def _record(self, pending: Simulation, output: SimulatorOutput) -> None:
        simulation = replace(pending, failure=output.failure, seconds=output.seconds)
        if output.failure:
            self._keep_log(pending, output)
        else:
            problem = self._problem_of(pending)
            output = problem.realizations[pending.realization].with_zone_rates(output)
            audit = problem.audit(
                pending.realization, pending.point, output, pending.audit.kept_shut
            )
            if (pending.number, pending.realization) == (0, 0):
                audit = replace(audit, remarks=tuple(problem.realizations[0].warnings_from(output)))
            simulation = self.valued(replace(simulation, audit=audit), output.vectors)
        self.done[pending.number, pending.realization] = simulation
        self.store.add_with_checkpoints(
            simulation, output.vectors, self._checkpoints(pending, output)
        )
        self._seconds.append(output.seconds)
        self.on_stored(self._takes_the_lead(pending.number))
        self.report_progress()

    def _checkpoints(self, pending: Simulation, output: SimulatorOutput) -> dict[str, Vectors]:
        checkpoints: dict[str, Vectors] = {}
        if found := output.findings:
            arrays = {"failure": np.array(found.failure)} if found.failure else found.arrays
            checkpoints[gradient_name(pending.number, pending.realization)] = arrays
        if output.oil_left is not None and not pending.realization:
            if not self._grid:
                state = self.store.checkpoint(state_name(0)) or {}
                self._grid = {key: state[key] for key in state.keys() & {"GRIDHEAD", "PORV"}}
            saturation = oil_map(self._grid, output.oil_left)
            if saturation is not None:
                checkpoints[oil_map_name(pending.number)] = {"saturation": saturation.astype("f2")}
        return checkpoints

    def valued(self, simulation: Simulation, vectors: Vectors) -> Simulation:
        """Apply today's prices and constraints."""
        index = simulation.realization
        problem = self._problem_of(simulation)
        appraisal = problem.appraise(index, simulation.point, vectors, self.turnovers.get(index))
        # Inactive targets are still of use if they meet a constraint that the deck's own break.
        is_inactive = (
            simulation.audit.is_inactive and simulation.number > 0 and not simulation.development
        )
        if is_inactive:
            base = (self.done[0, each] for each in range(self.problem.objective.size))
            is_inactive = candidate_of(base, self.problem.objective).is_feasible
        return replace(
            simulation,
            npv=appraisal.npv,
            violation=appraisal.violation,
            penalty=appraisal.penalty,
            shut_down_day=appraisal.shut_down_day,
            audit=replace(simulation.audit, is_inactive=is_inactive),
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

    def _log_path(self, pending: Simulation) -> Path:
        return self.store.folder / pending.log_name(self.problem.names)

    def _keep_log(self, pending: Simulation, output: SimulatorOutput) -> None:
        text = f"{output.log}\nresopt: the simulator {output.failure}\n"
        write_whole(self._log_path(pending), text)
