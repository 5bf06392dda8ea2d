"""All that a strategy works with: the decisions, the schedules so far, and the budget left."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from resopt.arrays import Floats, Vectors
from resopt.models.interface import BaseCase
from resopt.optimizers.search import Search, clip, from_unit_box, to_unit_box
from resopt.problem.audit import Audit
from resopt.runs.candidates import Candidate, best_of, candidate_of
from resopt.runs.record import load_setup, setup_fact
from resopt.runs.store import Simulation, state_name
from resopt.search.evaluator import Evaluator
from resopt.search.gradients import Gradients

BUDGET_SPENT = "budget spent"


class Context:
    """One leg of a search. It takes the simulations before its first number as given."""

    def __init__(
        self,
        evaluator: Evaluator,
        first_number: int,
        seed: int,
        batch_size: int | None,
        say: Callable[[str], None],
    ) -> None:
        problem = evaluator.problem
        self.space, self.region = problem.space, problem.region
        self.objective, self.constraints = problem.objective, problem.constraints
        self.turnovers = evaluator.turnovers
        self.say, self.report_progress = say, evaluator.report_progress
        self.seconds_left, self.seconds_for = evaluator.budget.seconds_left, evaluator.seconds_for
        self.budget_follows_time = evaluator.budget.follows_time
        self.reached = [c for c in evaluator.candidates() if c.number < first_number]
        """The schedules so far, which in a replay are not all that are stored."""
        self.gradients = Gradients(evaluator)
        self._evaluator, self._store = evaluator, evaluator.store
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
        points = np.array([self.region.settled(point) for point in points])
        predictions = predict(points).tolist() if predict else [None] * len(points)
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
        done = self._evaluator.done
        return candidate_of((done[plan.number, plan.realization] for plan in plans), self.objective)
