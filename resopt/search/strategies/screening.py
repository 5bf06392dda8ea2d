"""Searches the developments at given rates, simulating those from which most is expected."""

from functools import cache
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from resopt.arrays import Floats
from resopt.development import Development
from resopt.optimizers.local_search import local_search
from resopt.problem.constraints.kinds import PENALTY_SLOPE
from resopt.runs.candidates import best_of
from resopt.runs.plan import DEVELOP
from resopt.search.context import Context
from resopt.search.strategies.forecast import Forecast, Guess

if TYPE_CHECKING:
    from resopt.search.strategies.development_models import DevelopmentModels

BATCH = 2
MOST_LISTED = 3000
"""Of more developments, only those near the best and some by chance are weighed."""
LEADERS, BY_CHANCE = 4, 200
MODELS_ERROR, BLIND_ERROR = 0.002, 0.02
"""Of the turnover: how far off a guess is at the least, with a fast model and without."""
MOST_SHARE = 0.75
"""Of all developments. By then the rest are those that every forecast has put last."""


class Screening:
    """`point` is the rates, or None for the deck's own. `earlier` is a screening at other rates."""

    def __init__(
        self,
        context: Context,
        models: "DevelopmentModels | None",
        point: Floats | None,
        earlier: "Screening | None" = None,
    ) -> None:
        self.context, self.developments = context, context.developments
        self.models, self.point = models, point
        self.modelled: dict[Development, tuple[float, float]] = {}
        self._blind: Guess = (
            cache(earlier.forecast().mean) if earlier and not models else self._costs
        )
        self._tried = context.developed_at(point)
        self._features = cache(self.developments.features)
        self._nearest = cache(self.developments.nearest)
        is_small = self.developments.count <= MOST_LISTED
        self._every = self.developments.every() if is_small else []

    def run(self) -> None:
        """Go on until the budget is spent, or no development is likely to beat the best."""
        context, most = self.context, MOST_SHARE * len(self._every)
        context.round_to(None)
        if self.models:
            self.explore()
        while context.schedules_left and not (len(self._every) > 8 and len(self._tried) >= most):
            keys = context.stored(f"developments after {len(self._tried)}", self._propose)
            if self._tried.keys() >= set(chosen := list(map(self.developments.chosen_by, keys))):
                return
            predictions = [self._guess(own)[0] for own in chosen] if self.models else None
            found = context.develop([(own, self.point) for own in chosen], DEVELOP, predictions)
            self._tried |= dict(zip(chosen, found, strict=False))

    def explore(self) -> None:
        """Try on the fast model all developments, or as many as it affords."""
        for *keys, npv, violation in self.context.stored("screened", self._explored):
            self.modelled[self.developments.chosen_by(np.array(keys))] = npv, violation

    def ranked(self) -> list[Development]:
        """Give those that the fast model has tried, the best first."""
        return sorted(self.modelled, key=self._merit, reverse=True)

    def forecast(self, believed: dict[Development, tuple[float, float]] | None = None) -> Forecast:
        whole = {own: c for own, c in self._tried.items() if c.is_whole and c.is_sound}
        # The deck's own place may break the spacing, which says nothing of the other constraints.
        known = {
            own: (c.npv, c.violation * self.developments.allows(own)) for own, c in whole.items()
        }
        known = known or {self.developments.base: (self.context.base.npv, 0.0)}
        error = (MODELS_ERROR if self.models else BLIND_ERROR) * self.context.turnover
        return Forecast(self._features, self._guess, known | (believed or {}), error)

    def _guess(self, development: Development) -> tuple[float, float]:
        if not self.models:
            return self._blind(development)
        if development not in self.modelled:
            self.modelled[development] = self.models.guess(development, self.point)
        return self.modelled[development]

    def _costs(self, development: Development) -> tuple[float, float]:
        return -self.context.problem.capital_of(development), 0.0

    def _merit(self, development: Development) -> float:
        npv, violation = self._guess(development)
        return npv - PENALTY_SLOPE * self.context.turnover * violation

    def _explored(self) -> Floats:
        assert self.models
        context, count = self.context, self.models.affordable
        start = self.developments.nearest(context.leader().development or self.developments.base)
        walk = local_search(
            start, self.developments.neighbours, self._merit, context.rng("screened")
        )
        for development in islice(
            self._every if 0 < len(self._every) <= count else walk, 10 * count
        ):
            if len(self.modelled) >= count or context.is_short_of_time():
                break
            self._guess(development)
            context.report_progress(f"{len(self.modelled):,} developments on the fast model", 0.0)
        rows = [[*self.developments.keys_of(own), *guess] for own, guess in self.modelled.items()]
        self.modelled.clear()
        return np.array(rows)

    def _propose(self) -> Floats:
        """Each of a batch is chosen as if those before it had earned what is expected."""
        tried, believed = self._tried, dict[Development, tuple[float, float]]()
        best = best_of(tried.values()) if tried else None
        best_npv = best.npv if best and best.is_deliverable else None
        # With delays, a development's keys may stand for another near it.
        keyed = dict.fromkeys(map(self._nearest, self._pool(best_npv)))
        pool = [own for own in keyed if own not in tried and self.developments.allows(own)]
        centre = next((own for own in tried if tried[own] is best), self.developments.base)
        near_best = set(self.developments.neighbours(centre))
        size = min(self.context.batch_size or BATCH, self.context.schedules_left, len(pool))
        for _ in range(size):
            forecast = self.forecast(believed)
            promise = forecast.promise(pool, best_npv, near_best)
            if promise.max() == -np.inf and len(tried) + len(believed) > 2 * BATCH:
                break
            if promise.max() == -np.inf:
                promise = np.array([forecast.mean(own)[0] for own in pool])
            chosen = pool.pop(int(promise.argmax()))
            believed[chosen] = forecast.mean(chosen)
        return np.array(list(map(self.developments.keys_of, believed)))

    def _pool(self, best_npv: float | None) -> list[Development]:
        developments, tried = self.developments, self._tried
        if self.models:
            return self.ranked()[:BY_CHANCE]
        if self._every:
            return self._every
        rng = self.context.rng(f"{DEVELOP} {self.context.turn}")
        leaders = sorted(tried, key=lambda own: tried[own].rank, reverse=True)[:LEADERS]
        pool = [near for own in leaders for near in developments.neighbours(own)]
        pool += map(developments.chosen_by, rng.random((BY_CHANCE, developments.dimension)))
        # The forecast's own peak may lie several moves from anything that was simulated.
        forecast = self.forecast()
        for _ in range(LEADERS):
            pool += developments.neighbours(pool[int(forecast.promise(pool, best_npv).argmax())])
        return list(dict.fromkeys(pool))
