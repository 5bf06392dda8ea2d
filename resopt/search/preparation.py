"""Brings a run's folder to where its search can begin or go on."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.development_building import in_grid
from resopt.decisions.fitting import misfits, nearest_point
from resopt.decisions.placeholders import achievable_space, describe_narrowing
from resopt.decisions.roundness import with_round_pieces
from resopt.errors import InputError
from resopt.models.blackoil import NoGradientError
from resopt.problem.problem import MISPLACED, Field, Problem
from resopt.runs.identity import claim
from resopt.runs.record import Setup, load_record, load_setup, setup_fact
from resopt.runs.store import Store, state_name
from resopt.runs.warnings import Messenger
from resopt.search.evaluator import Evaluator
from resopt.search.gradients import Gradients
from resopt.search.legs import leg_fact, next_leg, renew_earlier_release
from resopt.search.posing import setup_of
from resopt.search.request import Budget, Request
from resopt.search.start import Reused, Start, start_label
from resopt.search.strategies.choosing import STRATEGIES
from resopt.simulators.grid_output import GEOMETRY, active_numbers, column_centres
from resopt.wording import counted


class Preparation:
    def __init__(
        self,
        request: Request,
        field: Field,
        store: Store,
        budget: Budget,
        messenger: Messenger,
        model_obstacle: str | None,
    ) -> None:
        self.request = request
        self.field = field
        self.store = store
        self.budget = budget
        self.messenger = messenger
        self.model_obstacle = model_obstacle
        self.uses_model = request.allows_model and model_obstacle is None

    def evaluator_for(self, problem: Problem, start: Start | None, may_extend: bool) -> Evaluator:
        """Claim the folder, run the base case, and settle the variables and the budget."""
        is_extended = self._claim(problem, may_extend)
        if self.store.fact("budget") is None:
            evaluator = self._begin(problem, start)
        else:
            evaluator = self._resume(problem, is_extended)
        reserve = evaluator.seconds_for(len(problem.held_out))
        deadline = self.budget.deadline and self.budget.deadline - reserve
        evaluator.budget = Budget(
            self.store.fact("budget"), deadline, self.request.leaves_budget_to_time
        )
        return evaluator

    def _claim(self, problem: Problem, may_extend: bool) -> bool:
        """Return whether the request gives a stored run a larger budget."""
        request, store = self.request, self.store
        identity, settled_budget = request.identity(problem), store.fact("budget")
        is_extended = (
            may_extend
            and settled_budget is not None
            and request.budget != store.fact("identity").get("--budget")
            and not request.leaves_budget_to_time
            and self.budget.simulations >= settled_budget
        )
        may_change = ["--budget"] if is_extended or settled_budget is None else []
        claim(store, identity, request.command_to_build_on() if may_extend else "", may_change)
        if settled_budget and request.start and start_label(request.start) != store.fact("start"):
            raise InputError(
                f"{store.folder} holds a run with another --start. Leave --start out to resume "
                "it, or choose another --out. Nothing was overwritten."
            )
        return is_extended

    def _resume(self, problem: Problem, is_extended: bool) -> Evaluator:
        request, store = self.request, self.store
        problem = self.field.pose_on(load_setup(store).space, problem)
        renew_earlier_release(store, problem, setup_of(request, problem))
        if is_extended and self.budget.simulations > store.fact("budget"):
            record = load_record(store) if store.simulations() else None
            store.set_facts(
                identity=request.identity(problem),
                setup=setup_fact(replace(load_setup(store), simplifies=request.simplifies)),
                promised=[*(store.fact("promised") or ()), record and record.best.number],
                budget=self.budget.simulations,
                leg=next_leg(store),
                finished=False,
            )
        evaluator = self._introduce(problem, load_setup(store))
        evaluator.run_base(self.uses_model)
        return evaluator

    def _begin(self, problem: Problem, start: Start | None) -> Evaluator:
        request, identity = self.request, self.request.identity(problem)
        earlier = start.earlier if start else None
        if space := earlier and earlier.space_for(identity, problem.space):
            problem = self.field.pose_on(space, problem)
        warnings = list(start.warnings) if start else []
        setup = setup_of(request, problem, warnings)
        renew_earlier_release(self.store, problem, setup)
        self.store.set_facts(setup=setup_fact(setup), finished=False)
        evaluator = self._introduce(problem, setup)
        if earlier and not earlier.is_reusable(identity, problem):
            earlier = None
        if earlier:
            earlier.reuse_base(evaluator, self.uses_model)
        evaluator.run_base(self.uses_model)
        if not space:
            evaluator.problem = self._narrowed(problem, start)
            warnings += describe_narrowing(problem.space, evaluator.problem.space)
            evaluator.problem = self._with_round_pieces(evaluator.problem, start)
        evaluator.problem = self._in_grid(evaluator.problem)
        reused = earlier.other_simulations(evaluator) if earlier else []
        self._settle(evaluator, start, reused, warnings)
        if earlier:
            numbers = {s.number for s in evaluator.done.values() if s.is_reused}
            earlier.copy_oil_maps(self.store, numbers)
        return evaluator

    def _introduce(self, problem: Problem, setup: Setup) -> Evaluator:
        timeout = self.request.config.values.simulator.timeout_seconds
        evaluator = Evaluator(
            problem, self.store, self.field.pool, self.budget, timeout, self.request.on_progress
        )
        if not self.uses_model and self.request.algorithm in STRATEGIES and problem.space.variables:
            with suppress(NoGradientError):  # The search meets it again, and says so.
                Gradients(evaluator).request()
        self._tell(setup)
        if self.model_obstacle:
            self.messenger.say(f"No fast model: {self.model_obstacle}.")
        if evaluator.done:
            self.messenger.say(
                f"Resuming after {counted(len(evaluator.done), 'stored simulation')}"
            )
        return evaluator

    def _narrowed(self, problem: Problem, start: Start | None) -> Problem:
        base_cases = [self.store.vectors(0, index) for index in range(problem.objective.size)]
        space = achievable_space(problem.controls, base_cases, start.targets if start else ())
        # A minimum on a sum of targets may need the placeholders.
        with suppress(InputError):
            return self.field.pose_on(space, problem)
        return problem

    def _in_grid(self, problem: Problem) -> Problem:
        """Only the base case shows which cells are active, and where they lie."""
        if not (problem.moves_wells and (developments := problem.space.developments)):
            return problem
        grids = [self.store.checkpoint(state_name(r)) or {} for r in range(problem.objective.size)]
        config, deck = self.request.config, self.field.decks[0]
        if any(GEOMETRY - grid.keys() for grid in grids):
            raise config.error(
                "locations", "the simulator wrote no EGRID and INIT. Remove NOGGF or GRIDFILE."
            )
        is_active = np.all([active_numbers(grid) >= 0 for grid in grids], axis=0)
        developments = in_grid(developments, deck, is_active, column_centres(grids[0]), config)
        if not developments.allows(developments.base):
            self.store.raise_violation(0, MISPLACED)
        return self.field.pose_on(replace(problem.space, developments=developments), problem)

    def _with_round_pieces(self, problem: Problem, start: Start | None) -> Problem:
        """Unless that would keep a start from being tried as it is."""
        if not self.request.simplifies:
            return problem
        space = with_round_pieces(problem.space)
        if not (start and misfits(self.field.decks[0], space, start.targets)):
            with suppress(InputError):  # A sum may be met by no round targets.
                return self.field.pose_on(space, problem)
        return problem

    def _settle(
        self, evaluator: Evaluator, start: Start | None, reused: Reused, warnings: list[str]
    ) -> None:
        """Store in one step all that the search is then replayed from."""
        request, problem = self.request, evaluator.problem
        budget, one_more = self.budget.simulations, request.least_budget + problem.objective.size
        if request.leaves_budget_to_time and request.time_limit_seconds:
            rounds = request.time_limit_seconds / evaluator.seconds_for(1)
            budget = max(one_more, round(rounds * self.field.pool.workers))
        point, keys = None, _keys_to_try(start, problem, reused)
        if start and start.targets:
            warnings = [*warnings, *start.misfit_warnings(self.field.decks[0], problem.space)]
            point = _point_to_try(start, problem, reused)
        is_base_free = all(simulation.is_reused for simulation in evaluator.done.values())
        has_start = point is not None or keys is not None
        if has_start and budget < (least := one_more - is_base_free * len(evaluator.done)):
            raise InputError(f"--budget {budget} leaves none for the start. Give {least} or more.")
        setup = setup_of(request, problem, warnings)
        leg = leg_fact(max((simulation.number for simulation, _ in reused), default=0), point, keys)
        earlier_best = start.earlier.record.best.number if start and start.earlier else None
        self.store.add(
            reused,
            identity=request.identity(problem),
            setup=setup_fact(setup),
            budget=budget,
            start=start and start_label(start.path),
            leg=leg,
            promised=[leg["number"] if has_start else earlier_best],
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
    """Give those of the nearest development to the earlier run's, unless that is the base."""
    developments = problem.space.developments
    earlier = start and start.earlier and start.earlier.record.development
    if not (start and developments and earlier) or _is_reused(start, problem, reused):
        return None
    nearest = developments.nearest(earlier)
    return None if nearest == developments.base else developments.keys_of(nearest)


def _is_reused(start: Start, problem: Problem, reused: Reused) -> bool:
    number = start.earlier.record.best.number if start.earlier else None
    return sum(s.number == number for s, _ in reused) >= problem.objective.size


def _describe_reuse(start: Start, count: int) -> str:
    assert start.earlier
    total = len(start.earlier.record.simulations)
    stored = counted(total, "simulation")
    message = f"Valued {count} of the {stored} in {start.path} again, without running them"
    if count < total:
        message += (
            ". The others failed, or do not fit this deck, simulator, report steps, bounds or "
            "constrained vectors"
        )
    return message
