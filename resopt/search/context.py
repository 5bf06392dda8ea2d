"""What every strategy works with."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from resopt.arrays import Floats
from resopt.optimizers.search import Search, clip, from_unit_box, to_unit_box
from resopt.search.evaluator import Evaluator

BUDGET_SPENT = "budget spent"


@dataclass(frozen=True)
class Context:
    evaluator: Evaluator
    seed: int
    batch_size: int | None
    say: Callable[[str], None]
    start: Floats
    """The best point when this leg began."""

    def rng(self, stage: str) -> np.random.Generator:
        """Each stage has its own stream, so that skipping a stored one changes no other."""
        return np.random.default_rng([self.seed, *self.name_of(stage).encode()])

    def name_of(self, stage: str) -> str:
        """Unlike that of the same stage in an earlier leg."""
        return stage if self.evaluator.leg == 1 else f"{stage} in leg {self.evaluator.leg}"

    def new_search(self, algorithm: str, evaluations: int, start: Floats) -> Search:
        region = self.evaluator.problem.region

        def confine(points: Floats) -> Floats:
            return from_unit_box(np.array([region.nearest(p) for p in to_unit_box(points)]))

        return Search(
            len(start),
            evaluations,
            self.rng(algorithm),
            start=from_unit_box(start),
            batch_size=self.batch_size,
            confine=clip if region.is_box else confine,
        )
