"""Searches the developments at given rates, simulating those from which most is expected."""

from functools import cache
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.development import Development
from resopt.optimizers.local_search import local_search
from resopt.problem.constraints.kinds import PENALTY_SLOPE
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.plan import DEVELOP
from resopt.search.development.location_guess import LocationGuess
from resopt.search.development.surrogate import Guess, Surrogate
from resopt.search.task.budget import BUDGET_SPENT, GAIN_STOPPED
from resopt.search.task.simulating import simulate_developments
from resopt.search.task.task import Task

if TYPE_CHECKING:
    from resopt.search.fast_model.development_models import DevelopmentModels

BATCH = 2
MOST_LISTED = 3000
"""If there are more developments, only those near the best and some random ones are considered."""
LEADERS, BY_CHANCE = 4, 200
MODELS_ERROR, BLIND_ERROR = 0.002, 0.02
"""The least error of a guess, with a fast model and without, as a share of the turnover."""
MOST_SHARE = 0.75
"""At most this share of all developments is tried. Every surrogate has put the rest last."""


def _simulated_at(task: Task, point: Floats | None) -> dict[Development, Candidate]:
    """Give the best simulation of each development that has had these rates."""
    base = task.problem.space.decided_developments.base
    found: dict[Development, Candidate] = {}
    for candidate in task.history.candidates:
        if task.history.is_schedule(candidate.simulations[0], candidate.development, point):
            development = candidate.development or base
            found[development] = best_of([found.get(development, candidate), candidate])
    return found


class Screening:
    """`point` is the rates, or None for the deck's own. `earlier` is a screening at other rates."""

    def __init__(
        self,
        task: Task,
        models: "DevelopmentModels | None",
        point: Floats | None,
        earlier: "Screening | None" = None,
    ) -> None:
        self.task = task
        self.developments = task.problem.space.decided_developments
        self.models = models
        self.point = point
        self.modelled: dict[Development, tuple[float, float]] = {}
        self._blind: Guess = self._unmodelled
        if earlier and not models:
            self._blind = cache(earlier.surrogate().mean)
        self._tried = _simulated_at(task, point)
        self._screens_places = task.with_gradient and not (models or earlier)
        self._of_places = LocationGuess(task, self._tried if self._screens_places else {})
        self._features = cache(self.developments.features)
        self._nearest = cache(self.developments.nearest)
        is_small = self.developments.count <= MOST_LISTED
        self._every = self.developments.every() if is_small else []

    def run(self) -> str:
        """Go on until the budget is spent, or no development is likely to beat the best.

        Give the reason for stopping.
        """
        task = self.task
        most = MOST_SHARE * len(self._every) if len(self._every) > 8 else np.inf
        if self.models:
            self.explore()
        while task.budget.schedules_left and len(self._tried) < most:
            keys = task.checkpoints.remembered(
                f"developments after {len(self._tried)}", self._propose
            )
            chosen = list(map(self.developments.chosen_by, keys))
            if all(development in self._tried for development in chosen):
                break
            predictions = []
            if self.models:
                predictions = [self._guess(development)[0] for development in chosen]
            proposals = [(development, self.point) for development in chosen]
            found = simulate_developments(task, proposals, DEVELOP, predictions)
            self._tried |= dict(zip(chosen, found, strict=False))
            if self._screens_places:
                self._of_places = LocationGuess(task, self._tried)
        return GAIN_STOPPED if task.budget.schedules_left else BUDGET_SPENT

    def explore(self) -> None:
        """Try on the fast model all developments, or as many as it affords."""
        for *keys, npv, violation in self.task.checkpoints.remembered("screened", self._explored):
            self.modelled[self.developments.chosen_by(np.array(keys))] = npv, violation

    def ranked(self) -> list[Development]:
        """Give those that the fast model has tried, the best first."""
        return sorted(self.modelled, key=self._merit, reverse=True)

    def surrogate(
        self, believed: dict[Development, tuple[float, float]] | None = None
    ) -> Surrogate:
        known: dict[Development, tuple[float, float]] = {}
        for development, candidate in self._tried.items():
            if candidate.is_whole and candidate.is_sound:
                # The deck's own place may break the spacing, which says nothing of the other
                # constraints.
                violation = candidate.violation if self.developments.allows(development) else 0.0
                known[development] = candidate.npv, violation
        known = known or {self.developments.base: (self.task.history.base.npv, 0.0)}
        error = (MODELS_ERROR if self.models else BLIND_ERROR) * self.task.history.turnover
        if self._of_places.deviation and self.developments.only_moves_wells:
            error = self._of_places.deviation
        return Surrogate(self._features, self._guess, known | (believed or {}), error)

    def _guess(self, development: Development) -> tuple[float, float]:
        if not self.models:
            return self._blind(development)
        if development not in self.modelled:
            self.modelled[development] = self.models.predict(development, self.point)
        return self.modelled[development]

    def _unmodelled(self, development: Development) -> tuple[float, float]:
        capital = self.task.problem.capital_of(development)
        return self._of_places.gain_of(development) - capital, 0.0

    def _merit(self, development: Development) -> float:
        npv, violation = self._guess(development)
        return npv - PENALTY_SLOPE * self.task.history.turnover * violation

    def _explored(self) -> Floats:
        assert self.models
        task = self.task
        count = self.models.affordable(task.effort)
        start = self.developments.nearest(
            task.history.leader().development or self.developments.base
        )
        walk = local_search(
            start, self.developments.neighbours, self._merit, task.checkpoints.rng("screened")
        )
        affords_all = 0 < len(self._every) <= count
        for development in islice(self._every if affords_all else walk, 10 * count):
            if len(self.modelled) >= count or task.budget.is_short_of_time():
                break
            self._guess(development)
            task.messages.show_activity(
                f"{len(self.modelled):,} developments on the fast model", 0.0
            )
        rows = [
            [*self.developments.keys_of(development), *guess]
            for development, guess in self.modelled.items()
        ]
        self.modelled.clear()
        return np.array(rows)

    def _propose(self) -> Floats:
        """Each of a batch is chosen as if those before it had earned what is expected."""
        tried = self._tried
        believed: dict[Development, tuple[float, float]] = {}
        best = best_of(tried.values()) if tried else None
        best_npv = best.npv if best and best.is_deliverable else None
        # With delays, a development's keys may stand for another near it.
        keyed = dict.fromkeys(map(self._nearest, self._pool(best_npv)))
        pool = [
            development
            for development in keyed
            if development not in tried and self.developments.allows(development)
        ]
        centre = next(
            (development for development in tried if tried[development] is best),
            self.developments.base,
        )
        near_best = set(self.developments.neighbours(centre))
        size = min(self.task.batch_size or BATCH, self.task.budget.schedules_left, len(pool))
        for _ in range(size):
            surrogate = self.surrogate(believed)
            promise = surrogate.expected_improvement(pool, best_npv, near_best)
            if promise.max() == -np.inf and len(tried) + len(believed) > 2 * BATCH:
                break
            if promise.max() == -np.inf:
                promise = np.array([surrogate.mean(development)[0] for development in pool])
            chosen = pool.pop(int(promise.argmax()))
            believed[chosen] = surrogate.mean(chosen)
        return np.array(list(map(self.developments.keys_of, believed)))

    def _pool(self, best_npv: float | None) -> list[Development]:
        developments, tried = self.developments, self._tried
        if self.models:
            return self.ranked()[:BY_CHANCE]
        if self._every:
            return self._every
        rng = self.task.checkpoints.rng(f"{DEVELOP} {len(self.task.history.candidates)}")
        ranked = sorted(tried, key=lambda development: tried[development].rank, reverse=True)
        leaders = ranked[:LEADERS]
        pool = [near for development in leaders for near in developments.neighbours(development)]
        pool += map(developments.chosen_by, rng.random((BY_CHANCE, developments.dimension)))
        # The surrogate's own peak may lie several moves from anything that was simulated.
        surrogate = self.surrogate()
        for _ in range(LEADERS):
            pool += developments.neighbours(
                pool[int(surrogate.expected_improvement(pool, best_npv).argmax())]
            )
        return list(dict.fromkeys(pool))
