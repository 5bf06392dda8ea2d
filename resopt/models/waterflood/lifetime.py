"""The fast model's NPV where it depends on how long the wells and the field flow."""

from collections.abc import Sequence

import numpy as np

from resopt.common.arrays import Floats
from resopt.problem.economics.flowing import above_noise
from resopt.problem.economics.shut_down import edges_near, npvs_by_last_step
from resopt.problem.economics.valuation import OPERATION, WELLS, Valuation


class Lifetime:
    def __init__(
        self, valuation: Valuation, step_edges: Floats, shut_down_days: Sequence[float]
    ) -> None:
        economics = valuation.economics
        self._valuation, self._edges = valuation, step_edges
        self.matters = bool(shut_down_days or economics.abandonment_cost or economics.has_well_cost)
        self._days = np.diff(step_edges)
        values = valuation.value_per_step(step_edges)
        self._fixed_costs = values[OPERATION.vector] * self._days
        self._well_costs = values.get(WELLS.vector, 0.0) * self._days
        self._endings = [*edges_near(step_edges, shut_down_days), len(self._days)]

    def best_ending(self, volumes: Floats, prices: Floats) -> tuple[int, float]:
        """Give the number of steps that the field runs for, and its NPV before capital.

        `volumes` and `prices` are [step, well, stream].
        """
        wells_flow = above_noise(volumes.sum(axis=2) / self._days[:, None])
        cash = (volumes * prices).sum(axis=(1, 2)) + self._well_costs * wells_flow.sum(axis=1)
        field_flows = np.asarray(wells_flow.any(axis=1))
        npvs = npvs_by_last_step(
            self._valuation, cash, self._fixed_costs, field_flows, self._edges
        )[self._endings]
        # Of equal endings the last is taken, so that wells at a rate of zero keep their slopes.
        best = len(npvs) - 1 - int(np.argmax(npvs[::-1]))
        return self._endings[best], float(npvs[best]) if np.isfinite(cash).all() else np.nan
