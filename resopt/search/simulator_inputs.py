"""Gives the simulator's input for each simulation of a run."""

from dataclasses import replace
from functools import cache, lru_cache

from resopt.domain.development import Development
from resopt.models.blackoil.adjoint.request import GradientRequest, gradient_requests
from resopt.problem.problem import Problem
from resopt.problem.realization import Realization
from resopt.problem.search_decks import for_search, have_same_history, lay_out
from resopt.runs.shortcuts import Shortcuts
from resopt.runs.simulation import Simulation
from resopt.runs.store import Store, restart_point_name
from resopt.simulators.analysis import Analysis
from resopt.simulators.programs import FASTER_SOLVER
from resopt.simulators.restart_point import EXACT_OUTPUT, RestartPoint
from resopt.simulators.runner import SimulatorInput

NO_STATES = "no states"
"""The fact that says why the simulator fails on this deck when it is asked for a restart file."""


class SimulatorInputs:
    def __init__(self, problem: Problem, store: Store, shortcuts: Shortcuts) -> None:
        self._problem, self._store, self.shortcuts = problem, store, shortcuts
        self._without_tail = problem.with_tail(None)
        self.gradient_requests = lru_cache(2)(self._requests_under)
        self.may_take_shortcuts = cache(self._may_take_shortcuts)

    def of_base(
        self, pending: Simulation, timeout: float | None, with_state: bool, with_gradient: bool
    ) -> SimulatorInput:
        """`with_state` asks for the state at the start of optimization, for the fast model."""
        problem, index = self._problem, pending.realization
        realization = problem.realizations[index]
        if self._store.fact(NO_STATES):
            return realization.without_states().inspecting_input(timeout, with_state=False)
        analysis = self._analysis(pending) if with_gradient else None
        is_optimized = index < problem.objective.size
        # With a tail, the survey gives the restart point: Flow 2022.10 can fail to write its
        # exact output there.
        if is_optimized and realization.can_restart and not problem.tail:
            start_day = realization.valuation.start_day
            inspecting = realization.inspecting_input(timeout, True, analysis)
            return replace(inspecting, options=EXACT_OUTPUT, restart_day=start_day)
        if index == 0 or (is_optimized and (with_state or problem.moves_wells)):
            return realization.inspecting_input(timeout, with_state, analysis)
        return realization.input_for([], timeout, (), analysis)

    def of_schedule(
        self, pending: Simulation, timeout: float, with_gradient: bool, confirms: bool
    ) -> SimulatorInput:
        """A simulation that `confirms` a schedule runs the deck as it will be delivered."""
        problem = self.problem_of(pending)
        realization = problem.realizations[pending.realization]
        if not confirms:
            realization = self._for_search(realization, pending)
        analysis = self._analysis(pending) if with_gradient else None
        if self._store.fact(NO_STATES):
            realization, analysis = realization.without_states(), None
        checks_shortcuts = pending.number == 0 and pending.takes_shortcuts
        targets = [] if checks_shortcuts else problem.targets_at(pending.point)
        return realization.input_for(targets, timeout, pending.audit.kept_shut, analysis)

    def problem_of(self, simulation: Simulation) -> Problem:
        problem = self._without_tail if simulation.skips_tail else self._problem
        return problem.under(simulation.development, simulation.is_reactive)

    def _for_search(self, realization: Realization, pending: Simulation) -> Realization:
        shortcuts = self.shortcuts if pending.takes_shortcuts else Shortcuts()
        restart = None
        if shortcuts.restarts:
            restart = load_restart_point(self._store, pending.realization)
        if shortcuts.has_faster_solver:
            realization = replace(realization, options=(FASTER_SOLVER,))
        lay_out(self._problem.undeveloped[pending.realization], restart)
        return for_search(realization, restart)

    def _may_take_shortcuts(self, development: Development | None, index: int) -> bool:
        problem = self._problem
        if not self.shortcuts or index >= problem.objective.size:
            return False
        developed = problem.under(development).realizations[index]
        return not self.shortcuts.restarts or have_same_history(
            problem.realizations[index], developed
        )

    def _analysis(self, pending: Simulation) -> Analysis | None:
        requests = self.gradient_requests(
            pending.development, pending.is_reactive, pending.skips_tail
        )
        request = requests.get(pending.realization)
        if request and self._problem.space.zones:
            problem = self._problem.under(pending.development, pending.is_reactive)
            return request.at(problem.targets_at(pending.point))
        return request

    def _requests_under(
        self, development: Development | None, is_reactive: bool, skips_tail: bool
    ) -> dict[int, GradientRequest]:
        problem = self._without_tail if skips_tail else self._problem
        return gradient_requests(problem.under(development, is_reactive))


def load_restart_point(store: Store, realization: int) -> RestartPoint | None:
    arrays = store.checkpoint(restart_point_name(realization))
    return RestartPoint.from_arrays(arrays) if arrays else None
