"""A leg's account: the schedules so far, the budget left, and the steps that are stored."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

import numpy as np

from resopt.arrays import Floats, Vectors
from resopt.runs.candidates import Candidate, best_of, candidate_of
from resopt.runs.record import load_setup, setup_fact
from resopt.runs.store import Simulation
from resopt.search.evaluator import Evaluator

RESERVED_SCHEDULES = 3
"""Work on the model stops this long before the time limit, to leave time to confirm it."""
BRIEF_EFFORT = 0.2
"""Of the work on the fast model, for a search that starts near a peak."""
SLOWNESS = 1.5
"""Another schedule may take this many times as long as the base case."""


class Ledger:
    """It takes the simulations before its first number as given.

    Its NPVs are before the cost of changes, which has no gradient.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        first_number: int,
        seed: int,
        say: Callable[[str], None],
        is_brief: bool,
    ) -> None:
        self.objective, self.is_brief = evaluator.problem.objective, is_brief
        self.say, self.report_progress = say, evaluator.report_progress
        self.seconds_for = evaluator.seconds_for
        self.budget_follows_time = evaluator.budget.follows_time
        self._evaluator, self._store = evaluator, evaluator.store
        given = (c for c in evaluator.candidates() if c.number < first_number)
        self._reached = [self._candidate(candidate.simulations) for candidate in given]
        """The schedules so far, which in a replay are not all that are stored."""
        self._seed, self._serials, self._round = seed, count(), ""
        self._first_number, self._given = first_number, len(self._reached)
        earlier = (s for s in evaluator.done.values() if s.number < first_number)
        spent = sum(not simulation.is_reused for simulation in earlier)
        self._allowance = evaluator.budget.simulations - spent - len(evaluator.problem.held_out)

    def begin_round(self, name: str, is_brief: bool = False) -> None:
        """Keep what is stored from now on apart from earlier steps of the same names."""
        self._round, self.is_brief = f"{name}: ", self.is_brief or is_brief

    @property
    def turn(self) -> int:
        """It tells apart the steps that are stored."""
        return len(self._reached)

    @property
    def effort(self) -> float:
        return BRIEF_EFFORT if self.is_brief else 1.0

    @property
    def workers(self) -> int:
        return self._evaluator.pool.workers

    @property
    def simulations_left(self) -> int:
        return max(
            0, self._allowance - sum(len(c.simulations) for c in self._reached[self._given :])
        )

    @property
    def schedules_left(self) -> int:
        return self.simulations_left // self.objective.size

    @property
    def base(self) -> Candidate:
        return self._reached[0]

    def seconds_left(self) -> float | None:
        return self._evaluator.budget.seconds_left()

    def is_short_of_time(self) -> bool:
        """Whether work on a model must stop, if what it found is to be confirmed."""
        reserve = 1.0 + RESERVED_SCHEDULES * self.seconds_for(self.objective.size)
        return (left := self.seconds_left()) is not None and left < reserve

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
        try:
            with self.spending(self.schedules_left - schedules):
                yield
        finally:
            self._evaluator.budget = budget

    @contextmanager
    def spending(self, schedules: int) -> Iterator[None]:
        """Allow only so many meanwhile."""
        kept = (self.schedules_left - schedules) * self.objective.size
        self._allowance -= kept
        try:
            yield
        finally:
            self._allowance += kept

    def next_serial(self) -> int:
        """Tells apart stored steps between which nothing was simulated."""
        return next(self._serials)

    def leader(self) -> Candidate:
        """Give the best of any development."""
        return best_of(self._reached)

    def vectors_of(self, candidate: Candidate) -> list[Vectors]:
        return [
            self._store.vectors(simulation.number, simulation.realization)
            for simulation in candidate.simulations
        ]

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
        stage = self._round + stage
        return stage if self._first_number == 1 else f"{stage} in leg {self._first_number}"

    @property
    def _next_number(self) -> int:
        return self._first_number + self.turn - self._given

    def _reach(self, batch: list[list[Simulation]]) -> list[Candidate]:
        self._evaluator.run([plan for plans in batch for plan in plans])
        candidates = [self._candidate(plans) for plans in batch]
        self._reached += candidates
        return candidates

    def _candidate(self, plans: Sequence[Simulation]) -> Candidate:
        costs = self._evaluator.problem.change_costs(plans[0].point, plans[0].development)
        stored = (self._evaluator.done[plan.number, plan.realization] for plan in plans)
        return candidate_of(
            (_with_added(simulation, costs) for simulation in stored), self.objective
        )


def _with_added(simulation: Simulation, money: float) -> Simulation:
    npvs = simulation.npv, simulation.model_npv
    npv, model_npv = (None if each is None else each + money for each in npvs)
    return replace(simulation, npv=npv, model_npv=model_npv)
