"""What the simulator made of the interventions that have been tried."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.interventions import Intervention
from resopt.problem.audit.targets import Audit
from resopt.problem.constraints.kinds import TOLERANCE, Constraint, worst
from resopt.runs.candidates import Candidate, gather
from resopt.runs.shortcuts import count_confirmations
from resopt.runs.simulation import Simulation
from resopt.search.evaluator import Evaluator

ALONE, TOGETHER = "alone", "together"
"""The stages of the simulations."""


@dataclass(frozen=True)
class Trial:
    candidate: Candidate
    base: tuple[Simulation, ...]
    """The base cases that took the same shortcuts."""
    weights: tuple[float, ...]
    worsened_limit: str | None
    """The vector of a constraint that it breaks, and further than the base case does."""

    @property
    def items(self) -> tuple[Intervention, ...]:
        assert self.candidate.development
        return self.candidate.development.interventions

    @property
    def gains(self) -> Floats:
        """On each realization, net of the cost."""
        return np.asarray(self.candidate.npvs - [each.npv for each in self.base])

    @property
    def gain(self) -> float:
        return float(self.gains @ self.weights)

    @property
    def tail_gain(self) -> float:
        """The part of the gain that is earned after the deck's last day."""
        pairs = zip(self.candidate.simulations, self.base, strict=True)
        return float(np.dot([run.tail_npv - base.tail_npv for run, base in pairs], self.weights))

    @property
    def predicted_gain(self) -> float:
        """What was expected just before it was simulated."""
        base_npv = float(np.dot(self.weights, [each.npv or 0.0 for each in self.base]))
        return (self.candidate.model_npv or 0.0) - base_npv

    @property
    def fault(self) -> str | None:
        """Say why its gain does not count, or give None if it does."""
        runs = self.candidate.simulations
        if failure := next((each.failure for each in runs if each.failure), None):
            return f"the simulator {failure}"
        if breaches := self._breaches:
            return breaches[0].breach
        if self.worsened_limit:
            return f"it breaks a constraint on {self.worsened_limit} further than the schedule does"
        return None

    @property
    def informs_predictions(self) -> bool:
        """Whether its gain says something of others like it, even if it does not count."""
        return self.candidate.is_whole and all(each.is_dry for each in self._breaches)

    @property
    def _breaches(self) -> list[Audit]:
        """A well that is dry on only some realizations is one of the outcomes of drilling it."""
        audits = [
            run.audit
            for run, base in zip(self.candidate.simulations, self.base, strict=True)
            if run.audit.breach and (run.audit.fails_development or not base.audit.breach)
        ]
        return [each for each in audits if len(audits) == len(self.base) or not each.is_dry]


def trials_of(evaluator: Evaluator, as_searched: bool = True) -> list[Trial]:
    """Leave out any that has yet to run on some realization.

    Unless they are wanted `as_searched`, those that have run on the whole deck since are given so.
    """
    latest = gather(evaluator.store.simulations(), evaluator.problem.objective)
    weights = evaluator.problem.objective.weights
    trials = []
    for candidate in (evaluator.candidates() if as_searched else latest)[1:]:
        if len(candidate.simulations) == len(weights):
            base = tuple(
                evaluator.base(each.realization, each.fidelity) for each in candidate.simulations
            )
            trials.append(Trial(candidate, base, weights, _worsened(evaluator, candidate, base)))
    return trials


def _worsened(
    evaluator: Evaluator, candidate: Candidate, bases: Sequence[Simulation]
) -> str | None:
    """Each limit is judged by itself, or one that the base case breaks would hide the others."""

    def excesses(run: Simulation) -> dict[Constraint, float]:
        constraints = evaluator.problem.under(run.development).constraints
        found = constraints.vector_excesses(evaluator.life_of(run).forecast)
        return dict(zip(constraints.vectors, map(worst, found), strict=True))

    for run, base in zip(candidate.simulations, bases, strict=True):
        if run.violation > TOLERANCE:
            before = excesses(base)
            for constraint, excess in excesses(run).items():
                if excess > before.get(constraint, 0.0) + TOLERANCE:
                    return constraint.name
    return None


def searching_runs(evaluator: Evaluator) -> int:
    """Count the simulations within the budget. The whole runs that confirm come on top."""
    return len(evaluator.done) - count_confirmations(evaluator.done.values())


def alone(trials: Sequence[Trial]) -> dict[Intervention, Trial]:
    return {trial.items[0]: trial for trial in trials if trial.candidate.stage == ALONE}
