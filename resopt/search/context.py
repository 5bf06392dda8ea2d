"""All that a strategy works with: the decisions, the schedules so far, and the budget left."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

import numpy as np

from resopt.arrays import Floats, Vectors
from resopt.models.interface import BaseCase
from resopt.optimizers import find_algorithm
from resopt.optimizers.search import Algorithm, Search, clip, from_unit_box, to_unit_box
from resopt.problem.audit import Audit
from resopt.problem.constraints.options import Cut, rounded
from resopt.runs.candidates import Candidate, best_of, candidate_of
from resopt.runs.record import load_setup, setup_fact
from resopt.runs.store import Simulation, state_name
from resopt.search.evaluator import Evaluator
from resopt.search.gradients import Gradients
from resopt.search.plan_facts import PlanFacts

BUDGET_SPENT, TIME_LIMIT, GAIN_STOPPED = "budget spent", "time limit", "the gain stopped"
SLOWNESS = 1.5
"""Another schedule may take this many times as long as the base case."""


class Context:
    """One leg of a search. It takes the simulations before its first number as given.

    Its NPVs are before the cost of changes, which has no gradient.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        first_number: int,
        seed: int,
        batch_size: int | None,
        say: Callable[[str], None],
        own_algorithm: Algorithm | None = None,
    ) -> None:
        problem = evaluator.problem
        self.space, self.region = problem.space, problem.region
        self.objective, self.constraints = problem.objective, problem.constraints
        self.turnovers = evaluator.turnovers
        self.turnover = float(np.mean([self.turnovers[r] for r in range(self.objective.size)])) or 1
        self.change_costs = problem.change_costs
        self.cost_of_change = problem.realizations[0].valuation.cost_of_change
        self.change_cost = problem.realizations[0].valuation.economics.change_cost
        self.simplifies = load_setup(evaluator.store).simplifies
        self.say, self.report_progress = say, evaluator.report_progress
        self.seconds_for = evaluator.seconds_for
        self.budget_follows_time = evaluator.budget.follows_time
        self._evaluator, self._store = evaluator, evaluator.store
        given = (c for c in evaluator.candidates() if c.number < first_number)
        self.reached = [self._candidate(candidate.simulations) for candidate in given]
        """The schedules so far, which in a replay are not all that are stored."""
        self.gradients, self.plan_facts = Gradients(evaluator), PlanFacts(evaluator, first_number)
        self._own_algorithm, self._turns = own_algorithm, count()
        self._round_steps: int | None = None
        self._first_number, self._given = first_number, len(self.reached)
        self._seed, self.batch_size = seed, batch_size
        earlier = (s for s in evaluator.done.values() if s.number < first_number)
        spent = sum(not simulation.is_reused for simulation in earlier)
        self._allowance = evaluator.budget.simulations - spent - len(problem.held_out)

    @property
    def workers(self) -> int:
        return self._evaluator.pool.workers

    @property
    def simulations_left(self) -> int:
        return max(
            0, self._allowance - sum(len(c.simulations) for c in self.reached[self._given :])
        )

    @property
    def schedules_left(self) -> int:
        return self.simulations_left // self.objective.size

    @property
    def base(self) -> Candidate:
        return self.reached[0]

    def seconds_left(self) -> float | None:
        return self._evaluator.budget.seconds_left()

    def schedules_in_time(self) -> int:
        """Give those left, or if only time is limited, as many as fit one after another."""
        if not self.budget_follows_time:
            return self.schedules_left
        each, seconds = self.seconds_for(self.objective.size), self.seconds_left() or 0
        fitting = self.stored("schedules in time", lambda: np.array([seconds // each]))
        return min(self.schedules_left, int(fitting[0]))

    @contextmanager
    def holding_back(self, schedules: int) -> Iterator[None]:
        """Keep their simulations out of the budget meanwhile, and if only time is limited, that."""
        budget, size = self._evaluator.budget, self.objective.size
        if budget.follows_time and budget.deadline:
            seconds = SLOWNESS * schedules * self.seconds_for(size)
            self._evaluator.budget = replace(budget, deadline=budget.deadline - seconds)
        self._allowance -= schedules * size
        try:
            yield
        finally:
            self._allowance += schedules * size
            self._evaluator.budget = budget

    def round_to(self, steps: int | None) -> None:
        """From now on, simulate only round targets, of which each range has this many or more."""
        self._round_steps = steps if self.simplifies else None

    def allowed(self, point: Floats, cuts: Sequence[Cut] = ()) -> Floats:
        """Give the nearest point that may be simulated, within the cuts if rounding allows."""
        point, steps = self.region.settled(point), self._round_steps
        wishes: list[tuple[int | None, Sequence[Cut]]] = [(steps, cuts), (steps, ()), (None, ())]
        for own_steps, own_cuts in wishes:
            is_rounded = own_steps or self.space.has_steps
            if (
                is_rounded
                and (found := rounded(self.region, point, own_steps, own_cuts)) is not None
            ):
                return found
        return point

    def simulated(self, point: Floats) -> Candidate | None:
        """Give the candidate with these very targets, if there is one."""
        targets, whole = self.space.targets(point), (c for c in self.reached if c.is_whole)
        near = (c for c in whole if c.point is None or np.allclose(c.point, point, atol=1e-6))
        return next((c for c in near if self.space.targets(c.point) == targets), None)

    def algorithm(self, name: str) -> Algorithm:
        return self._own_algorithm or find_algorithm(name)

    def next_turn(self) -> int:
        """Tells apart stored steps between which nothing was simulated."""
        return next(self._turns)

    def best(self) -> Candidate:
        return best_of(self.reached)

    def point_of(self, candidate: Candidate) -> Floats:
        """For the deck's own schedule, give the nearest point that is allowed."""
        if candidate.point is not None:
            return candidate.point
        return self.region.nearest(self.space.base_point())

    def vectors_of(self, candidate: Candidate) -> list[Vectors]:
        return [
            self._store.vectors(simulation.number, simulation.realization)
            for simulation in candidate.simulations
        ]

    def base_cases(self) -> list[BaseCase]:
        """Give what a model is built from, for each optimized realization."""
        realizations = self._evaluator.problem.realizations
        return [
            BaseCase(realizations[index], vectors, self._store.checkpoint(state_name(index)) or {})
            for index, vectors in enumerate(self.vectors_of(self.base))
        ]

    def set_base_prediction(self, npv: float) -> None:
        self._evaluator.set_base_prediction(npv)
        self.reached[0] = self._candidate(self.base.simulations)

    def evaluate(
        self,
        points: Floats,
        stages: str | list[str],
        predict: Callable[[Floats], Floats] | None = None,
    ) -> list[Candidate]:
        """Simulate as many points as the budget allows, on every optimized realization.

        Each is first moved within the linear constraints. `predict` gives a model's NPVs for them.
        """
        points = points[: self.schedules_left]
        everywhere = [range(self.objective.size)] * len(points)
        return [self._without_revivals(c) for c in self._run(points, stages, everywhere, predict)]

    def sample(self, points: Floats, stage: str, realizations: list[list[int]]) -> list[Candidate]:
        """Simulate each point on some of the realizations."""
        return self._run(points, stage, realizations, None)

    def record(self, assumption: str = "", warning: str = "") -> None:
        """Tell the user now, and again in the report."""
        setup = load_setup(self._store)
        self.say(assumption or f"Warning: {warning}")
        assumptions = tuple(dict.fromkeys(filter(None, (*setup.assumptions, assumption))))
        warnings = tuple(dict.fromkeys(filter(None, (*setup.warnings, warning))))
        self._store.set_facts(
            setup=setup_fact(replace(setup, assumptions=assumptions, warnings=warnings))
        )

    def rng(self, stage: str) -> np.random.Generator:
        """Each stage has its own stream, so that skipping a stored one changes no other."""
        return np.random.default_rng([self._seed, *self._name_of(stage).encode()])

    def new_search(self, algorithm: str, evaluations: int, start: Floats) -> Search:
        def confine(points: Floats) -> Floats:
            return from_unit_box(np.array([self.region.nearest(p) for p in to_unit_box(points)]))

        return Search(
            len(start),
            evaluations,
            self.rng(algorithm),
            start=from_unit_box(start),
            batch_size=self.batch_size,
            confine=clip if self.region.is_box else confine,
        )

    def stored(self, step: str, find: Callable[[], Floats]) -> Floats:
        """Give the points that `find` gave when this step was first reached."""
        if (arrays := self._store.checkpoint(name := self._name_of(step))) is None:
            self._store.set_checkpoint(name, arrays := {"points": find()})
        return arrays["points"]

    def series(self, stage: str) -> list[float]:
        return self._store.series(self._name_of(stage))

    def extend_series(self, stage: str, values: list[float], stored: int) -> None:
        self._store.extend_series(self._name_of(stage), values, stored)

    def _name_of(self, stage: str) -> str:
        return stage if self._first_number == 1 else f"{stage} in leg {self._first_number}"

    @property
    def _next_number(self) -> int:
        return self._first_number + len(self.reached) - self._given

    def _run(
        self,
        points: Floats,
        stages: str | list[str],
        realizations: Sequence[Sequence[int]],
        predict: Callable[[Floats], Floats] | None,
    ) -> list[Candidate]:
        points = np.array(list(map(self.allowed, points)))
        predictions: list[float | None] = [None] * len(points)
        if predict:
            predictions = (predict(points) - list(map(self.change_costs, points))).tolist()
        batch = []
        for index, point in enumerate(points):
            stage = stages if isinstance(stages, str) else stages[index]
            number = self._next_number + index
            plans = (self._evaluator.plan(number, stage, point, r) for r in realizations[index])
            batch.append([replace(plan, model_npv=predictions[index]) for plan in plans])
        return self._reach(batch)

    def _without_revivals(self, candidate: Candidate) -> Candidate:
        """If our records reopened a well that Flow had shut, run it again with that well spared."""
        end_day = self.space.boundaries[-1]
        while self.schedules_left and any(
            simulation.audit.next_try(end_day) for simulation in candidate.simulations
        ):
            if (best := self.best()).is_feasible and not candidate.npv > best.npv:
                break
            audits = [
                Audit(r.audit.next_try(end_day) or r.audit.kept_shut) for r in candidate.simulations
            ]
            plans = [
                replace(simulation, number=self._next_number, npv=None, audit=audit)
                for simulation, audit in zip(candidate.simulations, audits, strict=True)
            ]
            (candidate,) = self._reach([plans])
        return candidate

    def _reach(self, batch: list[list[Simulation]]) -> list[Candidate]:
        self._evaluator.run([plan for plans in batch for plan in plans])
        candidates = [self._candidate(plans) for plans in batch]
        self.reached += candidates
        return candidates

    def _candidate(self, plans: Sequence[Simulation]) -> Candidate:
        done, costs = self._evaluator.done, self.change_costs(plans[0].point)
        stored = (done[plan.number, plan.realization] for plan in plans)
        return candidate_of(
            (_with_added(simulation, costs) for simulation in stored), self.objective
        )


def _with_added(simulation: Simulation, money: float) -> Simulation:
    npvs = simulation.npv, simulation.model_npv
    npv, model_npv = (None if each is None else each + money for each in npvs)
    return replace(simulation, npv=npv, model_npv=model_npv)
