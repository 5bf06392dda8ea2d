"""Drives any black-box algorithm, whatever its points stand for and whatever values them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats
from resopt.optimizers import find_algorithm
from resopt.optimizers.search import WIDTH, Probes, Search, from_unit_box, minimize, to_unit_box
from resopt.search.task.simulating import Proposal
from resopt.search.task.task import Task

ALGORITHM_ENDED, EVALUATIONS_SPENT = "the algorithm ended", "evaluations spent"
Scores = Callable[[Floats, Search], Floats]
"""It values points of the unit box, and may read how far the search has come. Higher is better."""


class StopSearchError(Exception):
    """Raised by the scores when the budget or the time has run out."""


@dataclass(frozen=True)
class StartingPoint:
    point: Floats
    """The rates, and after them the development's keys if those are searched too."""
    score: float | None = None
    slopes: Floats | None = None
    """A guess of the score's gradient."""


def run_algorithm(
    task: Task,
    algorithm: str,
    evaluations: int,
    start: StartingPoint,
    scores: Scores,
    random_stream: str = "",
    probes: Probes | None = None,
) -> Search:
    """Give the search as it stands when its evaluations are spent, or it ends or is stopped."""
    region = task.problem.region

    def confine(points: Floats) -> Floats:
        return from_unit_box(np.array([region.nearest(point) for point in to_unit_box(points)]))

    search = Search(
        len(start.point),
        evaluations,
        task.checkpoints.rng(random_stream or algorithm),
        start=from_unit_box(start.point),
        start_value=None if start.score is None else -start.score,
        batch_size=task.batch_size,
        probes=probes,
        start_gradient=None if start.slopes is None else -start.slopes / WIDTH,
    )
    # Each development has linear constraints of its own, so only rates alone can be confined.
    if not region.is_box and len(start.point) == task.problem.space.dimension:
        search.confine = confine
    with suppress(StopSearchError):
        steps = task.custom_algorithm or find_algorithm(algorithm)
        minimize(steps, search, lambda points: -scores(to_unit_box(points), search))
    return search


def leading_rates_and_keys(task: Task) -> Floats:
    """Give the point of a joint search that stands for the best schedule so far."""
    developments = task.problem.space.decided_developments
    leader = task.history.leader()
    keys = developments.keys_of(leader.development or developments.base)
    return np.append(task.point_of(leader), keys)


def proposal_at(task: Task, point: Floats) -> Proposal:
    """Give the development and the rates that a point of a joint search stands for."""
    space = task.problem.space
    rates, keys = np.split(point.clip(0, 1), [space.dimension])
    return space.decided_developments.chosen_by(keys), rates if len(rates) else None
