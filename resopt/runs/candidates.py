"""A schedule with its simulations on the optimized realizations, and which schedule is best."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.development import Development
from resopt.problem.constraints.kinds import TOLERANCE
from resopt.problem.objective import Objective
from resopt.runs.simulation import Simulation, one_of_each


@dataclass(frozen=True)
class Candidate:
    simulations: tuple[Simulation, ...]
    npv: float
    """The objective, with the tail.

    It is NaN unless every realization ran, as a mean of the rest may flatter.
    """
    forecast_npv: float
    """The objective on the deck's own days."""

    @property
    def tail_npv(self) -> float:
        return self.npv - self.forecast_npv

    @property
    def number(self) -> int:
        return self.simulations[0].number

    @property
    def stage(self) -> str:
        return self.simulations[0].stage

    @property
    def point(self) -> Floats | None:
        return self.simulations[0].point

    @property
    def development(self) -> Development | None:
        return self.simulations[0].development

    @property
    def is_reactive(self) -> bool:
        return self.simulations[0].is_reactive

    @property
    def takes_shortcuts(self) -> bool:
        return any(simulation.takes_shortcuts for simulation in self.simulations)

    @property
    def shut_down_day(self) -> float | None:
        """The day on which the last realization is shut down, or None if one runs to the end."""
        days = [s.shut_down_day for s in self.simulations if s.shut_down_day is not None]
        return max(days) if len(days) == len(self.simulations) else None

    @property
    def model_npv(self) -> float | None:
        return self.simulations[0].model_npv

    @property
    def npvs(self) -> Floats:
        return np.array([simulation.npv for simulation in self.simulations], dtype=float)

    @property
    def is_whole(self) -> bool:
        """Whether it ran with success on every optimized realization."""
        return not np.isnan(self.npv)

    @property
    def violation(self) -> float:
        if not self.is_whole:
            return np.inf
        return max(simulation.violation for simulation in self.simulations)

    @property
    def is_feasible(self) -> bool:
        return self.violation <= TOLERANCE

    @property
    def is_sound(self) -> bool:
        """Whether the audits show that its NPV is due to its targets. The base case is sound."""
        audits = [simulation.audit for simulation in self.simulations]
        is_unusable = any(audit.breach or audit.is_superseded for audit in audits)
        return self.number == 0 or not (is_unusable or all(audit.is_inactive for audit in audits))

    @property
    def is_comparable(self) -> bool:
        """Whether it may serve as a baseline, which it may even if its targets are inactive."""
        has_breach = any(simulation.audit.breach for simulation in self.simulations)
        return self.is_feasible and not (self.number and has_breach)

    @property
    def is_deliverable(self) -> bool:
        return self.is_sound and self.is_feasible

    @property
    def rank(self) -> tuple[bool, float]:
        """A sort key: feasible schedules rank by NPV, above the others, which rank by violation."""
        if not self.is_sound:
            return False, -np.inf
        return self.is_feasible, self.npv if self.is_feasible else -self.violation

    @property
    def has_breach(self) -> bool:
        """Whether a well did not follow the schedule.

        A well that was reopened after Flow shut it does not count, as that gets another try.
        """
        audits = (simulation.audit for simulation in self.simulations)
        return bool(self.number) and any(audit.breach and not audit.revived for audit in audits)

    @property
    def score(self) -> float:
        """The NPV less penalties. It is NaN after a breach, or a search might seek breaches."""
        if self.has_breach:
            return np.nan
        return self.npv - sum(simulation.penalty for simulation in self.simulations)


def candidate_of(simulations: Iterable[Simulation], objective: Objective) -> Candidate:
    simulations = tuple(simulations)
    npvs = np.array([simulation.npv for simulation in simulations], dtype=float)
    is_whole = len(simulations) == objective.size and not np.isnan(npvs).any()
    if not is_whole:
        return Candidate(simulations, np.nan, np.nan)
    tails = np.array([simulation.tail_npv for simulation in simulations])
    return Candidate(simulations, objective.value(npvs), objective.value(npvs - tails))


def gather(simulations: Iterable[Simulation], objective: Objective) -> list[Candidate]:
    """Group simulations by schedule. A whole run takes the place of one with shortcuts."""
    optimized = (each for each in one_of_each(simulations) if each.realization < objective.size)
    return [
        candidate_of(simulations, objective)
        for _, simulations in groupby(optimized, lambda s: s.number)
    ]


def best_of(candidates: Iterable[Candidate]) -> Candidate:
    """Give the one with the highest rank, or the first of several that are equal."""
    return max(candidates, key=lambda candidate: candidate.rank)
