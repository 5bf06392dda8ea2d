"""A fast model for each development, all fitted to the one base case."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from resopt.arrays import Floats
from resopt.development import Development
from resopt.models.waterflood.ensemble import EnsembleModel, build_ensemble_model
from resopt.problem.constraints.kinds import worst
from resopt.search.context import Context

SCREENING_WORK = 1.2e8
"""In cell-steps, about what the search on rates spends."""
BUILDING_WORK = 2e5
"""Reading a development's wells and building its model take as long as this many."""
LEAST_SCREENED = 70
"""The choice and order of four wells, however large the model."""
KEPT_MODELS = 4
"""Each may be as large as the deck."""


class DevelopmentModels:
    """Raises ModelRejectedError if a model cannot be built."""

    def __init__(self, context: Context) -> None:
        self._context, self._cases = context, context.base_cases()
        self.of = lru_cache(KEPT_MODELS)(self._build)
        self.base = self.of(None)
        fitted = zip(self._cases, self.base.models, strict=True)
        self._cases = [replace(case, look_ahead=model.look_ahead) for case, model in fitted]

    @property
    def affordable(self) -> int:
        """How many developments a search may try."""
        each = BUILDING_WORK * len(self._cases) + 2 * self.base.work
        return max(int(self._context.effort * SCREENING_WORK / each), LEAST_SCREENED)

    def guess(self, development: Development, point: Floats | None) -> tuple[float, float]:
        """Give the objective and the violation."""
        model = self.of(development)
        if not model.has_constraints:
            return float(np.nan_to_num(model.npv(point), nan=-model.turnover)), 0.0
        traces = model.traces(point)
        return model.objective.value(model.npvs(traces)), worst(model.excess(traces))

    def _build(self, development: Development | None) -> EnsembleModel:
        problem = self._context.problem.under(development)
        cases = [
            replace(case, realization=own, capital=problem.capital)
            for case, own in zip(self._cases, problem.realizations, strict=False)
        ]
        simulated = problem.constraints.simulated
        return build_ensemble_model(cases, problem.active_space, simulated, problem.objective)
