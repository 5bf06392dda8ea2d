"""A fast model for each development, all fitted to the one base case."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.development import Development
from resopt.models.interface import BaseCase
from resopt.models.waterflood.ensemble import EnsembleModel, build_ensemble_model
from resopt.problem.constraints.kinds import worst
from resopt.problem.problem import Problem

SCREENING_WORK = 1.2e8
"""The screening gets about as many cell-steps as the search on rates."""
BUILDING_WORK = 2e5
"""Reading a development's wells and building its model take as long as this many cell-steps."""
LEAST_SCREENED = 70
"""However large the model, this many cover every choice and order of four wells."""
KEPT_MODELS = 4
"""Few models are cached, since each may be as large as the deck."""


class DevelopmentModels:
    """Raises ModelRejectedError if a model cannot be built."""

    def __init__(self, problem: Problem, base_cases: list[BaseCase]) -> None:
        self.problem = problem
        self._cases = base_cases
        self.of = lru_cache(KEPT_MODELS)(self._build)
        self.base = self.of(None)
        fitted = zip(self._cases, self.base.models, strict=True)
        self._cases = [replace(case, look_ahead=model.look_ahead) for case, model in fitted]

    def affordable(self, effort: float) -> int:
        """How many developments a search may try."""
        work_of_one = BUILDING_WORK * len(self._cases) + 2 * self.base.work
        return max(int(effort * SCREENING_WORK / work_of_one), LEAST_SCREENED)

    def predict(self, development: Development, point: Floats | None) -> tuple[float, float]:
        """Give the objective and the violation."""
        model = self.of(development)
        if not model.has_constraints:
            return float(np.nan_to_num(model.npv(point), nan=-model.turnover)), 0.0
        traces = model.traces(point)
        return model.objective.value(model.npvs(traces)), worst(model.excess(traces))

    def _build(self, development: Development | None) -> EnsembleModel:
        problem = self.problem.under(development)
        rule = problem.shut_down_rule(0)
        days = rule.days if rule else ()
        cases = [
            replace(case, realization=developed, capital=problem.capital, shut_down_days=days)
            for case, developed in zip(self._cases, problem.realizations, strict=False)
        ]
        simulated = problem.constraints.simulated
        return build_ensemble_model(cases, problem.active_space, simulated, problem.objective)
