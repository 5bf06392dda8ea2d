"""All that a strategy works with: the decisions, and ways to simulate them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.developments import Developments
from resopt.development import Development
from resopt.models.interface import BaseCase
from resopt.optimizers import find_algorithm
from resopt.optimizers.search import Algorithm, Search, clip, from_unit_box, to_unit_box
from resopt.problem.audit import Audit
from resopt.problem.constraints.options import Cut, rounded
from resopt.problem.economics import CHANGES, Payment
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.record import load_setup
from resopt.runs.store import Simulation, state_name
from resopt.search.evaluator import Evaluator
from resopt.search.gradients import Gradients
from resopt.search.ledger import Ledger
from resopt.search.plan_facts import PlanFacts

BUDGET_SPENT, TIME_LIMIT, GAIN_STOPPED = "budget spent", "time limit", "the gain stopped"


class Context(Ledger):
    """A search on rates sees only the development that is in focus."""

    def __init__(
        self,
        evaluator: Evaluator,
        first_number: int,
        seed: int,
        batch_size: int | None,
        say: Callable[[str], None],
        own_algorithm: Algorithm | None = None,
        is_brief: bool = False,
    ) -> None:
        super().__init__(evaluator, first_number, seed, say, is_brief)
        self.space, self.turnovers = evaluator.problem.space, evaluator.turnovers
        self.turnover = float(np.mean([self.turnovers[r] for r in range(self.objective.size)])) or 1
        self._valuation = evaluator.problem.realizations[0].valuation
        self.change_cost = self._valuation.economics.change_cost
        self.simplifies, self.batch_size = load_setup(evaluator.store).simplifies, batch_size
        self.gradients, self.plan_facts = Gradients(evaluator), PlanFacts(evaluator, first_number)
        self._own_algorithm = own_algorithm
        self._round_steps: int | None = None
        self.focus(None)

    def cost_of_change(self, day: float) -> float:
        return self._valuation.cost_of([Payment(CHANGES, day, 1)])

    def focus(self, development: Development | None) -> None:
        self.problem = problem = self._evaluator.problem.under(development)
        self.development = problem.development
        self.change_costs = partial(problem.change_costs, development=self.development)
        self.region, self.constraints = problem.region, problem.constraints

    @property
    def reached(self) -> list[Candidate]:
        return [c for c in self._reached if c.development == self.development]

    @property
    def developments(self) -> Developments:
        assert self.space.developments
        return self.space.developments

    def round_to(self, steps: int | None) -> None:
        """From now on, simulate only round targets, of which each range has this many or more."""
        self._round_steps = steps if self.simplifies else None

    def allowed(self, point: Floats, cuts: Sequence[Cut] = ()) -> Floats:
        """Give the nearest point that may be simulated, within the cuts if rounding allows."""
        point, steps = self.region.settled(point), self._round_steps
        wishes: list[tuple[int | None, Sequence[Cut]]] = [(steps, cuts), (steps, ()), (None, ())]
        for own_steps, own_cuts in wishes:
            if not (own_steps or self.space.has_steps):
                break
            if (found := rounded(self.region, point, own_steps, own_cuts)) is not None:
                return found
        return point

    def simulated(self, point: Floats) -> Candidate | None:
        """Give the candidate with these very targets, if there is one."""
        is_active = np.array([bool(v.pieces) for v in self.problem.active_space.variables])
        near = (
            c
            for c in self.reached
            if c.is_whole and (c.point is None or np.allclose(c.point[is_active], point[is_active]))
        )
        alike = (c for c in near if self._is_of(c.simulations[0], self.development, point))
        return next(alike, None)

    def algorithm(self, name: str) -> Algorithm:
        return self._own_algorithm or find_algorithm(name)

    def best(self) -> Candidate:
        return best_of(self.reached)

    def developed_at(self, point: Floats | None) -> dict[Development, Candidate]:
        """Give the best simulation of each development that has had these rates."""
        found: dict[Development, Candidate] = {}
        for candidate in self._reached:
            own = candidate.development or self.developments.base
            if self._is_of(candidate.simulations[0], candidate.development, point):
                found[own] = best_of([found.get(own, candidate), candidate])
        return found

    def develop(
        self,
        plans: Sequence[tuple[Development, Floats | None]],
        stage: str,
        predictions: Sequence[float] | None = None,
    ) -> list[Candidate]:
        """Simulate those developments and rates that are new, as far as the budget allows.

        None is the deck's own rates. Give a candidate for each that has one.
        """
        focus, batch, fitted = self.development, list[list[Simulation]](), []
        for index, (development, wanted) in enumerate(plans):
            self.focus(development)
            point = wanted if wanted is None else self.allowed(wanted)
            fitted.append((self.development, point))
            known = [*(own[0] for own in batch), *(c.simulations[0] for c in self.reached)]
            is_new = not any(self._is_of(own, self.development, point) for own in known)
            if is_new and len(batch) < self.schedules_left:
                npv = predictions[index] - self.change_costs(point) if predictions else None
                number, everywhere = self._next_number + len(batch), range(self.objective.size)
                batch.append(self._plans(number, stage, point, everywhere, npv))
        for candidate in self._reach(batch):
            self.focus(candidate.development)
            self._without_revivals(candidate)
        self.focus(focus)
        found = (
            [c for c in self._reached if self._is_of(c.simulations[0], *own)] for own in fitted
        )
        return [best_of(each) for each in found if each]

    def _is_of(
        self, own: Simulation, development: Development | None, point: Floats | None
    ) -> bool:
        if own.development != development:
            return False
        space = self.space.under(development)
        return own.point is point or space.targets(own.point) == space.targets(point)

    def point_of(self, candidate: Candidate) -> Floats:
        """For the deck's own schedule, give the nearest point that is allowed."""
        if candidate.point is not None:
            return candidate.point
        return self.region.nearest(self.space.base_point())

    def base_cases(self) -> list[BaseCase]:
        """Give what a model is built from, for each optimized realization."""
        realizations = self._evaluator.problem.realizations
        return [
            BaseCase(realizations[index], vectors, self._store.checkpoint(state_name(index)) or {})
            for index, vectors in enumerate(self.vectors_of(self.base))
        ]

    def set_base_prediction(self, npv: float) -> None:
        self._evaluator.set_base_prediction(npv)
        self._reached[0] = self._candidate(self.base.simulations)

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
            batch.append(self._plans(number, stage, point, realizations[index], predictions[index]))
        return self._reach(batch)

    def _plans(
        self,
        number: int,
        stage: str,
        point: Floats | None,
        realizations: Sequence[int],
        model_npv: float | None,
    ) -> list[Simulation]:
        plan = partial(self._evaluator.plan, number, stage, point, self.development)
        return [replace(plan(realization), model_npv=model_npv) for realization in realizations]

    def _without_revivals(self, candidate: Candidate) -> Candidate:
        """If our records reopened a well that Flow had shut, run it again with that well spared."""
        end_day = self.space.boundaries[-1]
        while self.schedules_left and any(
            simulation.audit.next_try(end_day) for simulation in candidate.simulations
        ):
            if (best := self.leader()).is_feasible and not candidate.npv > best.npv:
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
