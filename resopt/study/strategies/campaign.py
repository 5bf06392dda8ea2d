"""What every strategy works with."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from resopt.optimizers import find_algorithm
from resopt.optimizers.search import Search, from_unit_box, minimize, to_unit_box
from resopt.study.evaluator import Evaluator

BUDGET_SPENT = "budget spent"


@dataclass(frozen=True)
class Campaign:
    evaluator: Evaluator
    seed: int
    batch_size: int | None
    say: Callable[[str], None]

    def rng(self, stage: str) -> np.random.Generator:
        """Each stage has its own stream, so that skipping a stored one changes no other."""
        return np.random.default_rng([self.seed, *stage.encode()])


def search_on_simulator(campaign: Campaign, algorithm: str) -> str:
    """Spend the rest of the budget with one algorithm, starting from the best so far."""
    evaluator, space = campaign.evaluator, campaign.evaluator.space
    campaign.say(
        f"Searching with {algorithm} on the simulator, {evaluator.pool.workers} runs at a time"
    )
    best = evaluator.best()
    is_known = best.point is not None or space.holds_base()
    search = Search(
        space.dimension,
        evaluator.runs_left,
        campaign.rng(algorithm),
        start=from_unit_box(space.base_point() if best.point is None else best.point),
        start_value=-best.npv if best.npv is not None and is_known else None,
        batch_size=campaign.batch_size,
    )
    minimize(
        find_algorithm(algorithm), search, lambda x: -evaluator.npvs(to_unit_box(x), algorithm)
    )
    return BUDGET_SPENT
