"""How long the rest of a run should take, judged by its simulations so far."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import ceil
from statistics import fmean

from resopt.runs.results import ADJOINT
from resopt.runs.simulation import Simulation
from resopt.search.request import RunLimits

SCHEDULES_WITH_MODEL = 10
"""A search on the fast model simulates about so many schedules, however large its budget."""
SCHEDULES_TO_FINISH = 2
"""If it has taken more, it still ends after about so many."""


class ExpectedTime:
    def __init__(self, realizations: int) -> None:
        self._realizations = realizations
        self._at_a_time = realizations
        self._has_left_model = False
        self._is_proposed_by_model = False
        """Of the latest simulation."""
        self.restart_from(())

    def restart_from(self, simulations: Iterable[Simulation]) -> None:
        self.made = 0
        """The simulations that count against the budget."""
        self._seconds: dict[bool, list[float]] = defaultdict(list)
        """The run times, by whether the simulation took shortcuts."""
        for simulation in simulations:
            self.add(simulation)

    def add(self, simulation: Simulation) -> None:
        self.made += not simulation.is_reused
        self._seconds[simulation.takes_shortcuts].append(simulation.seconds)
        self._has_left_model |= simulation.stage == ADJOINT and not simulation.is_reused
        self._is_proposed_by_model = simulation.model_npv is not None

    def note_batch(self, batch: Sequence[Simulation]) -> None:
        """Later batches will be like this one, without the baselines that run beside its last."""
        if batch:
            self._at_a_time = sum(each.stage == batch[-1].stage for each in batch)

    def seconds_left(self, limits: RunLimits, workers: int) -> float:
        """Leave out the work on the fast model, whose speed is not known before it begins."""
        total = limits.simulations
        with_model = SCHEDULES_WITH_MODEL * self._realizations + limits.confirmations
        if limits.uses_model and not self._has_left_model:
            if self.made <= with_model:
                total = min(total, with_model)
            elif self._is_proposed_by_model:
                total = min(total, self.made + SCHEDULES_TO_FINISH * self._realizations)
        left = max(total - self.made, 0)
        confirmations = min(left, limits.confirmations)
        whole = fmean(self._seconds[False])
        searching = limits.share_of_whole * whole
        if limits.confirmations:
            searching = fmean(self._seconds[True] or [searching])
        rounds = ceil((left - confirmations) / min(workers, self._at_a_time))
        return rounds * searching + ceil(confirmations / workers) * whole
