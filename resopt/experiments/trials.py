"""One run of one algorithm on one function."""

from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats, Indices, Vectors
from resopt.experiments.suites import Suite
from resopt.optimizers import find_algorithm
from resopt.optimizers.search import BOUND, Search, minimize

CURVE_POINTS = 100
"""That is enough for a smooth curve in a small panel, and keeps the store small."""
LANDSCAPE_POINTS = 81
"""An odd number puts a point at the origin, and this one puts them 2.5 apart."""
HISTORY_BUDGET = 30_000
"""Every point is stored, and two dimensions need only a tenth of the paper's budget."""


def curve_evaluations(budget: int) -> Indices:
    return np.unique(np.ceil(np.linspace(0, budget, CURVE_POINTS + 1)[1:]).astype(np.int64))


@dataclass(frozen=True)
class Trial:
    suite: Suite
    algorithm: str
    dimension: int
    function: int
    run: int
    budget: int
    seed: int

    @property
    def key(self) -> str:
        return f"{self.algorithm} D{self.dimension} F{self.function} run {self.run}"

    def perform(self) -> Vectors:
        """Return the best value so far at each of `curve_evaluations`."""
        values = np.concatenate([values for _, values in self._batches(keep_points=False)])
        return {"curve": np.fmin.accumulate(values)[curve_evaluations(self.budget) - 1]}

    def _batches(self, keep_points: bool) -> list[tuple[Floats | None, Floats]]:
        """Run the algorithm, and return the points and values of each batch that it evaluated."""
        function = self.suite.function(self.function, self.dimension)
        batches = []

        def recording(points: Floats) -> Floats:
            values = function(points)
            batches.append((points.copy() if keep_points else None, values))
            return values

        # The seed leaves out the algorithm, so that runs are paired by their first population.
        rng = np.random.default_rng([self.seed, self.dimension, self.function, self.run])
        minimize(
            find_algorithm(self.algorithm), Search(self.dimension, self.budget, rng), recording
        )
        return batches


@dataclass(frozen=True)
class HistoryTrial(Trial):
    """This run is in two dimensions, and keeps every point and the landscape that it searched."""

    def perform(self) -> Vectors:
        batches = self._batches(keep_points=True)
        axis = np.linspace(-BOUND, BOUND, LANDSCAPE_POINTS)
        grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        return {
            "landscape": self.suite.function(self.function, 2)(grid).reshape(len(axis), -1),
            "points": np.vstack([points for points, _ in batches if points is not None]),
            "values": np.concatenate([values for _, values in batches]),
        }
