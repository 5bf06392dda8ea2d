"""Mends a schedule that met the constraints on the fast model, but not on the simulator."""

from functools import partial

import numpy as np

from resopt.common.arrays import Floats
from resopt.runs.candidates import Candidate
from resopt.search.fast_model.model_search import FIRST_MARGIN, ModelSearch
from resopt.search.task.simulating import simulate

MARGINS = (FIRST_MARGIN, 1e-3, 3e-3, 1e-2, 3e-2)
"""How far inside the constraints each attempt aims, up to the model's own tolerance."""
GRADIENTS = 30
"""The schedule is already close, so a short restoration is enough."""


def confirm_and_repair(search: ModelSearch, points: Floats, stages: str | list[str]) -> None:
    task = search.task
    if task.problem.space.has_steps and len(points):
        points, stages = _on_steps(search, points, stages)
    if not search.model.has_constraints:
        simulate(task, points, stages, search.npvs)
        return
    # Half of a small budget is kept for the repairs.
    tried = simulate(task, points[: max(1, task.budget.schedules_left // 2)], stages, search.npvs)
    for margin in MARGINS:
        best = task.best()
        broken = [c for c in tried if c.is_whole and not c.is_feasible]
        promising = [c for c in broken if c.npv > best.npv or not best.is_feasible]
        if not (promising and task.budget.schedules_left):
            break
        # A small excess costs about its own share of the NPV to mend.
        chosen = max(promising, key=lambda c: c.npv - abs(c.npv) * c.violation)
        mend = partial(_mended, search, chosen, margin)
        step = f"repair after {len(task.history.candidates)} within {margin}"
        mended = task.checkpoints.remembered_point(step, mend)
        if mended is not None:
            tried = simulate(task, mended[None], "repair", search.npvs)


def _on_steps(
    search: ModelSearch, points: Floats, stages: str | list[str]
) -> tuple[Floats, list[str]]:
    """Round the points, and leave out those that are then the same as an earlier schedule."""
    task = search.task
    round_all = partial(search.map, partial(search.on_steps, gradients=GRADIENTS), points)
    points = task.checkpoints.remembered(
        f"steps after {len(task.history.candidates)} {task.checkpoints.next_serial()}",
        lambda: np.array(round_all()),
    )
    firsts = np.sort(np.unique(points, axis=0, return_index=True)[1])
    new = [index for index in firsts if not task.already_simulated(points[index])]
    return points[new], [stages if isinstance(stages, str) else stages[index] for index in new]


def _mended(search: ModelSearch, candidate: Candidate, margin: float) -> Floats | None:
    """Move the candidate within the constraints. Give None if that leads to a known schedule."""
    task = search.task
    search.align(candidate, margin)
    point = search.restored(task.point_of(candidate), GRADIENTS)
    point = search.on_steps(point) if task.problem.space.has_steps else task.nearest_allowed(point)
    return None if task.already_simulated(point) else point
