"""Brings a run's folder to where its search can begin or go on."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from resopt.common.arrays import Floats
from resopt.common.wording import counted
from resopt.decisions.development.conversions import check_bhp_limits
from resopt.decisions.targets.building import Controls
from resopt.decisions.targets.fitting import misfits, nearest_point
from resopt.decisions.targets.placeholders import achievable_space, describe_narrowing
from resopt.decisions.targets.roundness import with_round_pieces
from resopt.errors import InputError
from resopt.models.blackoil import NoGradientError
from resopt.problem.economics.break_even import break_even_limits
from resopt.problem.field import Field
from resopt.problem.problem import MISPLACED, Problem
from resopt.problem.tails import describe_tail
from resopt.runs.identity import claim
from resopt.runs.record import load_record
from resopt.runs.setup import Setup, load_setup, setup_fact
from resopt.runs.shortcuts import Shortcuts, load_shortcuts, store_shortcuts
from resopt.runs.store import NO_TAIL, Store, state_name
from resopt.runs.warnings import Messenger
from resopt.search.evaluator import Evaluator
from resopt.search.expected_time import SCHEDULES_WITH_MODEL
from resopt.search.preparation.base_case import run_base, run_base_with_tail
from resopt.search.preparation.posing import setup_of, with_stored_space
from resopt.search.preparation.shortcuts import Choice, choose_shortcuts
from resopt.search.preparation.start import EarlierRun, Reused, Start, start_label
from resopt.search.preparation.warm_starts import (
    next_warm_start,
    renew_earlier_release,
    warm_start_fact,
)
from resopt.search.request import Request, RunLimits
from resopt.search.strategies import STRATEGIES
from resopt.simulators.grid_output import GEOMETRY, active_numbers, column_centres

BEGUN_ON_GROSS_GAS = (
    "An earlier release began this folder, and counted fuel gas as sold and produced CO2 as "
    "stored. The run goes on so. For the net figures, give this folder as --start of a new one."
)


class Preparation:
    def __init__(
        self,
        request: Request,
        field: Field,
        store: Store,
        limits: RunLimits,
        messenger: Messenger,
        model_obstacle: str | None,
    ) -> None:
        self.request = request
        self.field = field
        self.store = store
        self.messenger = messenger
        self.model_obstacle = model_obstacle
        self.uses_model = request.allows_model and model_obstacle is None
        self.limits = replace(limits, uses_model=self.uses_model)

    def evaluator_for(self, controls: Controls, start: Start | None, may_extend: bool) -> Evaluator:
        """Claim the folder, run the base case, and settle the variables and the budget."""
        is_extended = self._claim(may_extend)
        if self.store.fact("budget") is None:
            evaluator = self._begin(controls, start)
        else:
            evaluator = self._resume(controls, is_extended)
        self.messenger.warn(evaluator.base().audit.remarks)
        problem = evaluator.problem
        confirmations = 0
        if load_shortcuts(self.store):
            confirmations = self._confirmed_schedules(problem) * problem.objective.size
        reserve = evaluator.seconds_for(len(problem.held_out), is_whole=True)
        reserve += evaluator.seconds_for(confirmations, is_whole=True)
        limits = replace(
            self.limits,
            simulations=self.store.fact("budget"),
            deadline=self.limits.deadline and self.limits.deadline - reserve,
            follows_time=self.request.leaves_budget_to_time,
            confirmations=confirmations,
        )
        return evaluator.for_search(problem, limits)

    def _confirmed_schedules(self, problem: Problem) -> int:
        """Count the plan, the best baseline, and a spare for a plan that breaks a limit."""
        return 1 + int(self.request.simplifies) + int(bool(problem.constraints.simulated))

    def _choose_shortcuts(self, evaluator: Evaluator, earlier: EarlierRun | None) -> Choice:
        request, problem = self.request, evaluator.problem
        if not request.config.values.simulator.shortcuts:
            store_shortcuts(self.store, Shortcuts())
            return Choice(Shortcuts())
        checked = earlier.reuse_shortcuts(evaluator) if earlier else Shortcuts()
        left = self.limits.simulations - evaluator.expected_time.made - len(problem.held_out)
        schedules = left // problem.objective.size
        if self.uses_model:
            schedules = min(schedules, SCHEDULES_WITH_MODEL + self._confirmed_schedules(problem))
        if request.leaves_budget_to_time and request.time_limit_seconds:
            seconds = evaluator.seconds_for(problem.objective.size, is_whole=True)
            schedules = min(schedules, int(request.time_limit_seconds / seconds))
        return choose_shortcuts(evaluator, schedules, self._confirmed_schedules(problem), checked)

    def _claim(self, may_extend: bool) -> bool:
        """Return whether the request gives a stored run a larger budget."""
        request, store = self.request, self.store
        identity = request.identity(self.field)
        settled_budget = store.fact("budget")
        is_extended = (
            may_extend
            and settled_budget is not None
            and request.budget != store.fact("identity").get("--budget")
            and not request.leaves_budget_to_time
            and self.limits.simulations >= settled_budget
        )
        may_change = ["--budget"] if is_extended or settled_budget is None else []
        claim(store, identity, request.command_to_build_on() if may_extend else "", may_change)
        if settled_budget and request.start and start_label(request.start) != store.fact("start"):
            raise InputError(
                f"{store.folder} holds a run with another --start. Leave --start out to resume "
                "it, or choose another --out. Nothing was overwritten."
            )
        return is_extended

    def _resume(self, controls: Controls, is_extended: bool) -> Evaluator:
        request, store = self.request, self.store
        problem = self.field.pose(with_stored_space(controls, load_setup(store).space))
        warnings = list(self.field.warnings)
        start_day = problem.space.boundaries[0]
        if start_day != self.field.start_day:
            began, today = map(self.field.deck.timeline.describe, (start_day, self.field.start_day))
            warnings.append(
                f"An earlier release began this folder, and took {began} for the end of history, "
                f"which is {today}. The run keeps its own start; a new --out would have the other."
            )
            stored = load_setup(store)
            kept = tuple(dict.fromkeys((*stored.warnings, warnings[-1])))
            store.set_facts(setup=setup_fact(replace(stored, warnings=kept)))
        problem = self._priced_as_begun(problem)
        renew_earlier_release(store, problem, setup_of(request, problem, warnings))
        if is_extended and self.limits.simulations > store.fact("budget"):
            has_base = any(simulation.is_base for simulation in store.simulations())
            record = load_record(store) if has_base else None
            store.set_facts(
                identity=request.identity(self.field),
                setup=setup_fact(replace(load_setup(store), simplifies=request.simplifies)),
                promised=[*(store.fact("promised") or ()), record and record.best.number],
                budget=self.limits.simulations,
                leg=next_warm_start(store),
                finished=False,
            )
        return run_base_with_tail(self._introduce(problem, load_setup(store)), self._run_base)

    def _priced_as_begun(self, problem: Problem) -> Problem:
        """New simulations must be valued as the stored ones were."""
        priced = load_setup(self.store).valuation.priced
        if priced == problem.realizations[0].valuation.priced:
            return problem
        self.messenger.warn([BEGUN_ON_GROSS_GAS])
        return problem.with_realizations(
            lambda each: replace(each, valuation=replace(each.valuation, priced=priced))
        )

    def _begin(self, controls: Controls, start: Start | None) -> Evaluator:
        request = self.request
        identity = request.identity(self.field)
        earlier = start.earlier if start else None
        earlier_space = earlier.space_for(identity, controls.space) if earlier else None
        if earlier_space:
            controls = with_stored_space(controls, earlier_space)
        problem = self.field.pose(controls)
        if problem.space.developments:
            check_bhp_limits(problem.space.developments.conversions, request.config)
        warnings = [*self.field.warnings, *(start.warnings if start else ())]
        setup = setup_of(request, problem, warnings)
        renew_earlier_release(self.store, problem, setup)
        self.store.set_facts(setup=setup_fact(setup), finished=False, verified=True)
        evaluator = self._introduce(problem, setup)
        if earlier and not earlier.is_reusable(identity, problem):
            earlier = None

        def reuse_or_run(evaluator: Evaluator) -> None:
            if earlier and earlier.tail == evaluator.problem.tail:
                earlier.reuse_base(evaluator, self.uses_model)
            self._run_base(evaluator)

        known = earlier.tail_to_keep(problem) if earlier else None
        evaluator = run_base_with_tail(evaluator, reuse_or_run, known)
        problem = evaluator.problem
        self.store.set_facts(setup=setup_fact(setup_of(request, problem, warnings)))
        if earlier and earlier.tail != problem.tail:
            earlier = None
        if not earlier_space:
            narrowed = self._narrowed(problem, start)
            warnings += describe_narrowing(problem.space, narrowed.space)
            problem = self._with_round_pieces(narrowed, start)
        problem = self._with_shut_in_limits(self._in_grid(problem))
        choice = self._choose_shortcuts(evaluator.for_search(problem, self.limits), earlier)
        evaluator = evaluator.for_search(problem, self.limits)
        reused = earlier.other_simulations(evaluator) if earlier else []
        self._settle(evaluator, start, reused, warnings, choice.assumptions)
        if earlier:
            numbers = {s.number for s in evaluator.done.values() if s.is_reused}
            earlier.copy_oil_maps(self.store, numbers)
        return evaluator

    def _introduce(self, problem: Problem, setup: Setup) -> Evaluator:
        timeout = self.request.config.values.simulator.timeout_seconds
        evaluator = Evaluator(
            problem, self.store, self.field.pool, self.limits, timeout, self.request.on_progress
        )
        self._tell(setup)
        if self.model_obstacle:
            self.messenger.say(f"No fast model: {self.model_obstacle}.")
        if evaluator.done:
            self.messenger.say(
                f"Resuming after {counted(len(evaluator.done), 'stored simulation')}"
            )
        return evaluator

    def _run_base(self, evaluator: Evaluator) -> None:
        """The adjoint's search begins with the base case's gradient."""
        is_adjoint = not self.uses_model and self.request.algorithm in STRATEGIES
        with_gradient = False
        if is_adjoint and (evaluator.problem.space.variables or evaluator.problem.moves_wells):
            with suppress(NoGradientError):  # The search meets it again, and says so.
                evaluator.check_gradient()
                with_gradient = True
        run_base(evaluator, self.uses_model, with_gradient)

    def _narrowed(self, problem: Problem, start: Start | None) -> Problem:
        base_cases = [self.store.vectors(0, index) for index in range(problem.objective.size)]
        space = achievable_space(problem.controls, base_cases, start.targets if start else ())
        # A minimum on a sum of targets may need the placeholders.
        with suppress(InputError):
            return self.field.with_ranges(problem, space)
        return problem

    def _in_grid(self, problem: Problem) -> Problem:
        """Only the base case shows which cells are active, and where they lie."""
        developments = problem.space.developments
        if not (problem.moves_wells and developments):
            return problem
        realizations = range(problem.objective.size)
        grids = [self.store.checkpoint(state_name(index)) or {} for index in realizations]
        config, deck = self.request.config, self.field.deck
        if any(GEOMETRY - grid.keys() for grid in grids):
            raise config.error(
                "locations", "the simulator wrote no EGRID and INIT file. Use OPM Flow."
            )
        is_active = np.all([active_numbers(grid) >= 0 for grid in grids], axis=0)
        developments = developments.in_grid(deck, is_active, column_centres(grids[0]), config)
        if not developments.allows(developments.base):
            self.store.raise_base_violation(MISPLACED)
        return self.field.with_ranges(problem, replace(problem.space, developments=developments))

    def _with_shut_in_limits(self, problem: Problem) -> Problem:
        """Only `auto` has a reactive baseline, and only where it may change how wells are run."""
        limits = None
        if self.request.simplifies and not self.request.is_part and problem.space.variables:
            base_cases = [self.store.vectors(0, index) for index in range(problem.objective.size)]
            valuation = problem.realizations[0].valuation
            limits = break_even_limits(self.field.deck, valuation, base_cases)
        return self.field.with_ranges(problem, replace(problem.space, shut_in_limits=limits))

    def _with_round_pieces(self, problem: Problem, start: Start | None) -> Problem:
        """Give round steps to variables with several ranges, unless the start would not fit."""
        if not self.request.simplifies:
            return problem
        space = with_round_pieces(problem.space)
        if not (start and misfits(self.field.deck, space, start.targets)):
            with suppress(InputError):  # A sum may be met by no round targets.
                return self.field.with_ranges(problem, space)
        return problem

    def _settle(
        self,
        evaluator: Evaluator,
        start: Start | None,
        reused: Reused,
        warnings: list[str],
        assumptions: tuple[str, ...],
    ) -> None:
        """Store in one step all that the search is then replayed from."""
        request, problem = self.request, evaluator.problem
        budget = self.limits.simulations
        for_one_schedule = request.least_budget + problem.objective.size
        if request.leaves_budget_to_time and request.time_limit_seconds:
            rounds = request.time_limit_seconds / evaluator.seconds_for(1)
            budget = max(for_one_schedule, round(rounds * self.field.pool.workers))
        point = None
        keys = _keys_to_try(start, problem, reused)
        if start and start.targets:
            warnings = [*warnings, *start.misfit_warnings(self.field.deck, problem.space)]
            point = _point_to_try(start, problem, reused)
        is_reactive = False
        if start:
            warnings = [*warnings, *start.warnings_of_limits(problem.space)]
            has_limits = start.is_reactive and problem.space.shut_in_limits is not None
            is_reactive = has_limits and not _is_reused(start, problem, reused)
        least = for_one_schedule
        if all(simulation.is_reused for simulation in evaluator.done.values()):
            least -= len(evaluator.done)
        has_start = point is not None or keys is not None or is_reactive
        if has_start and budget < least:
            raise InputError(f"--budget {budget} leaves none for the start. Give {least} or more.")
        setup = setup_of(request, problem, warnings)
        if not (why_no_tail := self.store.fact(NO_TAIL)):
            assumptions = (describe_tail(setup.valuation), *assumptions)
        setup = replace(
            setup,
            assumptions=(*setup.assumptions, *assumptions),
            warnings=(*filter(None, [why_no_tail]), *setup.warnings),
        )
        last_number = max([0, *(simulation.number for simulation, *_ in reused)])
        warm_start = warm_start_fact(last_number, point, keys, is_reactive)
        earlier_best = start.earlier.record.best.number if start and start.earlier else None
        self.store.add(
            reused,
            identity=request.identity(self.field),
            setup=setup_fact(setup),
            budget=budget,
            start=start and start_label(start.path),
            leg=warm_start,
            promised=[warm_start["number"] if has_start else earlier_best],
        )
        evaluator.reload()
        self._tell(setup)
        if start and start.earlier:
            count = sum(simulation.is_reused for simulation in evaluator.done.values())
            self.messenger.say(_describe_reuse(start, count))

    def _tell(self, setup: Setup) -> None:
        self.messenger.warn(setup.warnings)
        for line in setup.assumptions:
            self.messenger.say(line)


def _point_to_try(start: Start, problem: Problem, reused: Reused) -> Floats | None:
    """Give None if the start is the base case, or is among the reused simulations."""
    point = nearest_point(problem.space, start.targets)
    is_base = problem.space.targets(point) == problem.space.targets(None)
    return None if _is_reused(start, problem, reused) or is_base else point


def _keys_to_try(start: Start | None, problem: Problem, reused: Reused) -> Floats | None:
    """Give the keys of the development nearest to the earlier run's, unless that is the base."""
    developments = problem.space.developments
    earlier = start and start.earlier and start.earlier.record.development
    if not (start and developments and earlier) or _is_reused(start, problem, reused):
        return None
    nearest = developments.nearest(earlier)
    return None if nearest == developments.base else developments.keys_of(nearest)


def _is_reused(start: Start, problem: Problem, reused: Reused) -> bool:
    number = start.earlier.record.best.number if start.earlier else None
    return sum(s.number == number for s, *_ in reused) >= problem.objective.size


def _describe_reuse(start: Start, count: int) -> str:
    assert start.earlier
    total = len(start.earlier.record.simulations)
    stored = counted(total, "simulation")
    message = f"Valued {count} of the {stored} in {start.path} again, without running them"
    if count < total:
        message += (
            ". The others failed, or do not fit this deck, simulator, report steps, bounds or "
            "constrained vectors, or had other shut-in limits or another tail"
        )
    return message
