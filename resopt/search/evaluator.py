"""Runs simulations, values them and stores them, unless the store has them already."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from math import ceil
from pathlib import Path

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.common.files import write_whole
from resopt.domain.development import Development
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.adjoint.goals import prices_left_out
from resopt.models.blackoil.physics import left_out
from resopt.models.interface import BaseCase
from resopt.problem.audit.targets import Audit
from resopt.problem.economics.field_life import FieldLife
from resopt.problem.problem import Problem
from resopt.problem.search_decks import with_history
from resopt.runs.candidates import Candidate, best_of, candidate_of, gather
from resopt.runs.results import Progress
from resopt.runs.shortcuts import Shortcuts, as_searched, load_shortcuts
from resopt.runs.simulation import FORECAST, SET_ASIDE, SHORTCUTS, WHOLE, Key, Simulated, Simulation
from resopt.runs.store import Store, gradient_name, oil_map_name, restart_point_name, state_name
from resopt.search.expected_time import ExpectedTime
from resopt.search.request import RunLimits
from resopt.search.simulator_inputs import NO_STATES, SimulatorInputs
from resopt.simulators.grid_output import oil_map
from resopt.simulators.pool import Pool, as_they_finish, side_by_side
from resopt.simulators.runner import SimulatorInput, SimulatorOutput
from resopt.simulators.steps import joined

TIMEOUT_IN_BASE_CASES = 20
"""A harsh schedule can take several times as long as the deck's; one that takes this is stuck."""
LEAST_TIMEOUT_SECONDS = 60.0
"""A busy machine can delay even the quickest deck by many times its length."""
START_UP_IN_STEPS = 15
"""Starting the simulator and reading the deck take about as long as so many time steps."""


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
        self.inputs = SimulatorInputs(problem, store, load_shortcuts(store))
        self.timeout_seconds = timeout_seconds
        self._grid: Vectors = {}
        self._on_progress = on_progress
        self.expected_time = ExpectedTime(problem.objective.size)
        self.reload()

    @property
    def workers(self) -> int:
        return self.pool.workers

    def reload(self) -> None:
        """Take in simulations that were put in the store directly."""
        self.done = {each.key: each for each in self.store.simulations()}
        whole = [candidate for candidate in self.candidates() if candidate.is_whole]
        self._leader = best_of(whole) if whole else None
        self.expected_time.restart_from(self.done.values())

    def base(self, realization: int = 0, fidelity: str = WHOLE) -> Simulation:
        return self.done[Key(0, realization, fidelity)]

    @property
    def optimized_bases(self) -> list[Simulation]:
        return [self.base(index) for index in range(self.problem.objective.size)]

    def stored(self) -> list[Simulation]:
        aside = (each for each in self.done.values() if each.fidelity in SET_ASIDE)
        return [*aside, *as_searched(self.done.values(), self.inputs.shortcuts)]

    def candidates(self) -> list[Candidate]:
        return gather(self.stored(), self.problem.objective)

    def vectors_of(self, simulation: Simulation) -> Vectors:
        return self.store.vectors(*simulation.key)

    def life_of(self, simulation: Simulation) -> FieldLife:
        vectors, tail = self.store.vectors(*simulation.key), self.store.tail(*simulation.key)
        return FieldLife(vectors, tail, simulation.shut_down_day, simulation.tail_end_day)

    def base_cases(self) -> list[BaseCase]:
        """Give what the fast model is built from."""
        problem, store = self.problem, self.store
        return [
            BaseCase(
                realization,
                joined(store.vectors(0, index), store.tail(0, index)),
                store.checkpoint(state_name(index)) or {},
            )
            for index, realization in enumerate(problem.realizations[: problem.objective.size])
        ]

    def gradient_of(self, simulation: Simulation) -> Vectors:
        return self.store.checkpoint(gradient_name(*simulation.key)) or {}

    def cost_of_tail(self) -> float:
        if not (tail := self.store.tail(0)):
            return 0.0
        days = self.store.vectors(0)["DAYS"]
        if self.inputs.shortcuts.restarts:
            days = days[days >= self.problem.space.boundaries[0]]
        return len(tail["DAYS"]) / (len(days) + START_UP_IN_STEPS)

    def check_gradient(self) -> None:
        if reason := self.store.fact(NO_STATES):
            raise NoGradientError(f"the simulator cannot write the states it needs ({reason})")
        self.inputs.gradient_requests(None, False, False)

    def left_out_of_gradient(self) -> list[str]:
        first = self.problem.realizations[0]
        return left_out(first.deck) + prices_left_out(first.valuation)

    def seconds_for(self, simulations: int, is_whole: bool = False) -> float:
        """`is_whole` says that they take no shortcuts, even if the search does."""
        fidelity = SHORTCUTS if self.inputs.shortcuts and not is_whole else WHOLE
        indices = range(self.problem.objective.size)
        slowest = max(self.base(index, fidelity).seconds for index in indices)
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
        audit = Audit(self.base(realization).audit.shut_ins if number > 0 else ())
        pending = Simulation(number, stage, point, None, None, None, 0.0, realization, audit=audit)
        takes_shortcuts = number > 0 and self.inputs.may_take_shortcuts(development, realization)
        fidelity = SHORTCUTS if takes_shortcuts else WHOLE
        return replace(pending, development=development, fidelity=fidelity)

    def run(
        self, batch: Sequence[Simulation], deadline: float | None, with_gradient: bool
    ) -> list[Simulation]:
        """Run the simulations that are not yet stored, and give all with their results.

        Raises TimeLimitError at the deadline, and ReplayError if the store disagrees.
        """
        missing = [pending for pending in batch if not self._is_stored(pending)]
        self._run_schedules(missing, deadline, with_gradient)
        return [self.done[self._searched_key(each.key)] for each in batch]

    def run_whole(self, candidates: Iterable[Candidate]) -> None:
        """Run schedules again without their shortcuts. This may outlast the time limit."""
        batch = [
            replace(each, fidelity=WHOLE, is_reused=False, audit=each.audit.to_repeat())
            for candidate in candidates
            for each in candidate.simulations
            if each.takes_shortcuts
        ]
        self._run_schedules(batch, deadline=None, with_gradient=False, confirms=True)

    def run_added(self, batch: Sequence[Simulation]) -> None:
        """Run new schedules on the whole deck, after the search and on top of its budget."""
        whole = [replace(each, fidelity=WHOLE) for each in batch]
        self._run_schedules(whole, deadline=None, with_gradient=False, confirms=True)

    def run_checks(
        self,
        fidelity: str,
        batch: Sequence[Simulation],
        input_of: Callable[[Simulation], SimulatorInput],
        inspected: Callable[[Simulation, SimulatorOutput], SimulatorOutput] | None = None,
    ) -> list[Simulation]:
        """Run the checks that are not yet stored, and give all in order. They take no budget."""
        batch = [replace(each, fidelity=fidelity) for each in batch]
        done = {each.key: each for each in self.store.simulations(fidelity)}
        missing = [each for each in batch if each.key not in done]
        for pending, output in self.perform(missing, input_of, deadline=None):
            output = inspected(pending, output) if inspected else output
            simulated = self._simulated(pending, output)
            if failure := simulated.simulation.failure:
                name = f"failures/check_{pending.number:06}_{pending.realization}.log"
                self.keep_log(pending, replace(output, failure=failure), name)
            self.store.add_with_checkpoints(simulated, _gradient_checkpoint(pending, output))
            done[pending.key] = simulated.simulation
        return [done[each.key] for each in batch]

    def timeout_for(self, realization: int, times_as_long: float = 1.0) -> float:
        """Give it for a simulation that should take so many times as long as the base case."""
        of_base = TIMEOUT_IN_BASE_CASES * self.base(realization).seconds
        return times_as_long * (self.timeout_seconds or max(LEAST_TIMEOUT_SECONDS, of_base))

    def run_base_with(self, shortcuts: Shortcuts) -> None:
        """Run the base cases again with these shortcuts, to see how far they move the result."""
        self.inputs = SimulatorInputs(self.problem, self.store, shortcuts)
        batch = [
            replace(self.describe(0, SHORTCUTS, None, None, i), fidelity=SHORTCUTS)
            for i in range(self.problem.objective.size)
        ]
        self.report_progress()
        self.run(batch, deadline=None, with_gradient=False)

    def read_turnovers(self) -> None:
        for index, realization in enumerate(self.problem.realizations):
            vectors = self.store.vectors(0, index)
            self.turnovers[index] = realization.valuation.cash_flow(vectors).turnover

    def revalue(self) -> None:
        """Value the stored simulations again, so that they compare with new ones."""
        for stored in (each for each in self.done.values() if not each.failure):
            life = self.life_of(stored)
            today = self.valued(Simulated(stored, life.simulated, life.tail))
            if today.simulation.npv != stored.npv:
                self.store.replace_values(today)
        self.reload()

    def of(self, problem: Problem) -> "Evaluator":
        return Evaluator(
            problem, self.store, self.pool, self.limits, self.timeout_seconds, self._on_progress
        )

    def for_search(self, problem: Problem, limits: RunLimits) -> "Evaluator":
        """Give an evaluator for the problem and the limits that the base case has settled."""
        settled = self.of(problem)
        settled.limits = limits
        settled.read_turnovers()
        return settled

    def set_base_prediction(self, npv: float) -> None:
        self.store.set_base_prediction(npv)
        self.done |= {key: replace(s, model_npv=npv) for key, s in self.done.items() if s.is_base}

    def report_progress(self, activity: str = "", seconds: float | None = None) -> None:
        made, total = self.expected_time.made, self.limits.simulations
        if seconds is None:
            seconds = self.expected_time.seconds_left(self.limits, self.pool.workers)
        if self.limits.deadline and self.limits.deadline > time.monotonic():
            seconds = min(seconds, self.limits.deadline - time.monotonic())
        best_npv, tail_npv = np.nan, 0.0
        if self._leader and self._leader.is_deliverable:
            best_npv, tail_npv = self._leader.forecast_npv, self._leader.tail_npv
        self._on_progress(Progress(min(made, total), total, best_npv, seconds, activity, tail_npv))

    def _run_schedules(
        self,
        batch: Sequence[Simulation],
        deadline: float | None,
        with_gradient: bool,
        confirms: bool = False,
    ) -> None:
        def input_of(pending: Simulation) -> SimulatorInput:
            timeout = self.timeout_for(pending.realization)
            return self.inputs.of_schedule(pending, timeout, with_gradient, confirms)

        for simulation, output in self.perform(batch, input_of, deadline):
            self.record(simulation, output)

    def _searched_key(self, key: Key) -> Key:
        """Give the key of the run that the search has made of this schedule, if it has."""
        fidelities = (SHORTCUTS, FORECAST, WHOLE) if key.number else ()
        keys = (key._replace(fidelity=fidelity) for fidelity in fidelities)
        return next((each for each in keys if each in self.done), key)

    def perform(
        self,
        batch: Sequence[Simulation],
        input_of: Callable[[Simulation], SimulatorInput],
        deadline: float | None,
    ) -> Iterator[tuple[Simulation, SimulatorOutput]]:
        self.expected_time.note_batch(batch)
        pairs = zip(batch, side_by_side(len(batch), self.pool.workers), strict=True)

        def submit(pair: tuple[Simulation, int]) -> Future[SimulatorOutput]:
            pending, at_once = pair
            given = input_of(pending).with_more_switches(pending.audit.has_more_switches)
            return self.pool.submit(replace(given, side_by_side=at_once))

        finished = as_they_finish(pairs, submit, lambda: self.pool.workers, deadline)
        return ((pending, output) for (pending, _), output in finished)

    def _is_stored(self, pending: Simulation) -> bool:
        stored = self.done.get(self._searched_key(pending.key))
        if stored is None:
            return False
        if (stored.development, stored.is_reactive) != (pending.development, pending.is_reactive):
            raise ReplayError
        if pending.point is not None and (
            stored.point is None or not np.allclose(stored.point, pending.point, rtol=0, atol=1e-9)
        ):
            raise ReplayError
        return True

    def record(self, pending: Simulation, output: SimulatorOutput) -> None:
        simulated = self._simulated(pending, output)
        simulation = simulated.simulation
        if simulation.failure:
            self.keep_log(pending, replace(output, failure=simulation.failure))
        self.done[pending.key] = simulation
        self.store.add_with_checkpoints(simulated, self._checkpoints(pending, output))
        self.expected_time.add(simulation)
        self.on_stored(self._takes_the_lead(pending))
        self.report_progress()

    def _simulated(self, pending: Simulation, output: SimulatorOutput) -> Simulated:
        """Audit and value a simulation."""
        problem, index = self.inputs.problem_of(pending), pending.realization
        output = problem.realizations[index].completed(output)
        simulation = replace(pending, npv=None, failure=output.failure, seconds=output.seconds)
        if output.failure:
            return Simulated(simulation, {}, {})
        if pending.takes_shortcuts and self.inputs.shortcuts.restarts:
            shut_ins = self.base(index).audit.shut_ins
            output = with_history(output, self.store.vectors(0, index), shut_ins)
        audit = problem.audit(index, pending.point, output, pending.audit.kept_shut)
        if (pending.number, index) == (0, 0):
            audit = replace(audit, remarks=tuple(problem.realizations[0].warnings_from(output)))
        return self.valued(Simulated(replace(simulation, audit=audit), output.vectors, output.tail))

    def _checkpoints(self, pending: Simulation, output: SimulatorOutput) -> dict[str, Vectors]:
        checkpoints = _gradient_checkpoint(pending, output)
        if output.restart:
            checkpoints[restart_point_name(pending.realization)] = output.restart.as_arrays()
        is_mapped = not pending.realization and (pending.number or pending.is_base)
        if output.oil_left is not None and is_mapped:
            if not self._grid:
                state = self.store.checkpoint(state_name(0)) or {}
                self._grid = {key: state[key] for key in state.keys() & {"GRIDHEAD", "PORV"}}
            saturation = oil_map(self._grid, output.oil_left)
            if saturation is not None:
                checkpoints[oil_map_name(pending.number)] = {"saturation": saturation.astype("f2")}
        return checkpoints

    def valued(self, simulated: Simulated) -> Simulated:
        """Apply today's prices and constraints."""
        simulation, vectors, tail = simulated
        index = simulation.realization
        problem = self.inputs.problem_of(simulation)
        appraisal = problem.appraise(
            index, simulation.point, vectors, tail, self.turnovers.get(index)
        )
        # Inactive targets are still of use if they meet a constraint that the deck's own break.
        is_inactive = (
            simulation.audit.is_inactive and simulation.number > 0 and not simulation.development
        )
        if is_inactive:
            is_inactive = candidate_of(self.optimized_bases, self.problem.objective).is_feasible
        audit = replace(simulation.audit, is_inactive=is_inactive)
        return Simulated(replace(simulation, audit=audit, **vars(appraisal)), vectors, tail)

    def _takes_the_lead(self, latest: Simulation) -> bool:
        indices = range(self.problem.objective.size)
        keys = [self._searched_key(Key(latest.number, index)) for index in indices]
        if not (latest.number or latest.is_base) or not all(key in self.done for key in keys):
            return False
        candidate = candidate_of((self.done[key] for key in keys), self.problem.objective)
        if self._leader and candidate.rank <= self._leader.rank:
            return False
        self._leader = candidate
        return True

    def log_path(self, pending: Simulation) -> Path:
        return self.store.folder / pending.log_name(self.problem.names)

    def keep_log(self, pending: Simulation, output: SimulatorOutput, name: str = "") -> None:
        text = f"{output.log}\nresopt: the simulator {output.failure}\n"
        write_whole(self.store.folder / name if name else self.log_path(pending), text)


def _gradient_checkpoint(pending: Simulation, output: SimulatorOutput) -> dict[str, Vectors]:
    if not (found := output.findings):
        return {}
    arrays = {"failure": np.array(found.failure)} if found.failure else found.arrays
    return {gradient_name(*pending.key): arrays}
