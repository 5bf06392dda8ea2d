"""The schedules that a search has simulated so far.

A search that resumes is replayed, so its history grows as it did the first time, although the
store already has the later simulations.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, groupby

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.domain.development import Development
from resopt.runs.candidates import Candidate, best_of, candidate_of, gather
from resopt.runs.simulation import Simulation
from resopt.search.task.interfaces import SearchProblem, Simulations


class History:
    """Its NPVs are before the cost of changes, which has no gradient."""

    def __init__(self, simulations: Simulations, problem: SearchProblem, first_number: int) -> None:
        """The stored schedules with numbers below `first_number` are taken as given."""
        self.simulations, self._problem = simulations, problem
        earlier = [each for each in simulations.stored() if each.number < first_number]
        counted = [each for each in earlier if each.number == 0 or not each.audit.is_superseded]
        self.candidates: list[Candidate] = []
        self.reactive_candidates: list[Candidate] = []
        """They are kept apart, since their NPVs say little of the same rates without limits."""
        self.forecast_candidates: list[Candidate] = []
        """So are these, whose NPVs lack the tail."""
        for candidate in gather(counted, problem.objective):
            self._add(self._before_change_costs(candidate.simulations))
        self.next_number = first_number
        self.simulation_count = sum(not each.is_reused for each in earlier)
        """Of those that count against the budget."""
        self.has_given_up_gradient = False
        turnovers = [simulations.turnovers[index] for index in range(problem.objective.size)]
        self.turnover = float(np.mean(turnovers)) or 1.0
        """The base case's income plus costs, which is the scale for errors and penalties."""

    @property
    def base(self) -> Candidate:
        return self.candidates[0]

    def leader(self) -> Candidate:
        """Give the best of any development."""
        return best_of(self.candidates)

    def reactive_leads(self) -> bool:
        leader = self.leader()
        return any(c.is_deliverable and c.rank > leader.rank for c in self.reactive_candidates)

    def of_problem(self, problem: SearchProblem) -> list[Candidate]:
        candidates = self.reactive_candidates if problem.is_reactive else self.candidates
        return [each for each in candidates if each.development == problem.development]

    def is_schedule(
        self, simulation: Simulation, development: Development | None, point: Floats | None
    ) -> bool:
        """Whether the simulation has this development, and the same targets as this point."""
        if simulation.development != development:
            return False
        if simulation.point is point:
            return True
        space = self._problem.space.under(development)
        return space.targets(simulation.point) == space.targets(point)

    def vectors_of(self, candidate: Candidate) -> list[Vectors]:
        return [self.simulations.vectors_of(simulation) for simulation in candidate.simulations]

    def extend(
        self, batch: Sequence[Sequence[Simulation]], deadline: float | None, with_gradient: bool
    ) -> list[Candidate]:
        """Run the simulations of some schedules, which are numbered from `next_number` on."""
        with_gradient = with_gradient and not self.has_given_up_gradient
        results = self.simulations.run(list(chain(*batch)), deadline, with_gradient)
        by_schedule = groupby(results, lambda simulation: simulation.number)
        candidates = [self._before_change_costs(simulations) for _, simulations in by_schedule]
        for candidate in candidates:
            self._add(candidate)
        self.next_number += len(candidates)
        self.simulation_count += len(results)
        return candidates

    def set_base_prediction(self, npv: float) -> None:
        """Note the fast model's NPV of the base case, which pays for no changes."""
        self.simulations.set_base_prediction(npv)
        simulations = tuple(replace(each, model_npv=npv) for each in self.base.simulations)
        self.candidates[0] = replace(self.base, simulations=simulations)

    def _add(self, candidate: Candidate) -> None:
        if candidate.simulations[0].skips_tail:
            self.forecast_candidates.append(candidate)
        elif candidate.is_reactive:
            self.reactive_candidates.append(candidate)
        else:
            self.candidates.append(candidate)

    def _before_change_costs(self, simulations: Iterable[Simulation]) -> Candidate:
        first, *others = simulations
        costs = self._problem.change_costs(first.point, first.development)
        gross = [_with_added(simulation, costs) for simulation in (first, *others)]
        return candidate_of(gross, self._problem.objective)


def _with_added(simulation: Simulation, money: float) -> Simulation:
    npv, model_npv = simulation.npv, simulation.model_npv
    return replace(
        simulation,
        npv=None if npv is None else npv + money,
        model_npv=None if model_npv is None else model_npv + money,
    )
