"""Mends a schedule that met the constraints on the fast model, but not on the simulator."""

from functools import partial

import numpy as np

from resopt.arrays import Floats
from resopt.runs.candidates import Candidate
from resopt.search.context import Context
from resopt.search.strategies.model_search import FIRST_MARGIN, ModelSearch

MARGINS = (FIRST_MARGIN, 1e-3, 3e-3, 1e-2, 3e-2)
"""How far inside the constraints each attempt aims, up to the model's own tolerance."""
GRADIENTS = 30
"""The schedule is already close, so a short restoration is enough."""


def confirm_and_repair(
    context: Context, search: ModelSearch, points: Floats, stages: str | list[str]
) -> None:
    if context.space.has_steps and len(points):
        points, stages = _on_steps(context, search, points, stages)
    if not search.has_constraints:
        context.evaluate(points, stages, search.npvs)
        return
    # Half of a small budget is kept for the repairs.
    tried = context.evaluate(points[: max(1, context.schedules_left // 2)], stages, search.npvs)
    for margin in MARGINS:
        best = context.best()
        broken = [c for c in tried if c.is_whole and not c.is_feasible]
        promising = [c for c in broken if c.npv > best.npv or not best.is_feasible]
        if not (promising and context.schedules_left):
            break
        # A small excess costs about its own share of the NPV to mend.
        chosen = max(promising, key=lambda c: c.npv - abs(c.npv) * c.violation)
        mend = partial(_mended, context, search, chosen, margin)
        mended = context.stored(f"repair after {context.turn} within {margin}", mend)
        tried = context.evaluate(mended, "repair", search.npvs) or tried


def _on_steps(
    context: Context, search: ModelSearch, points: Floats, stages: str | list[str]
) -> tuple[Floats, list[str]]:
    """Leave out those that rounding makes the same as an earlier one."""
    round_all = partial(search.map, partial(search.on_steps, gradients=GRADIENTS), points)
    points = context.stored(
        f"steps after {context.turn} {context.next_serial()}", lambda: np.array(round_all())
    )
    firsts = np.sort(np.unique(points, axis=0, return_index=True)[1])
    new = [index for index in firsts if not context.simulated(points[index])]
    return points[new], [stages if isinstance(stages, str) else stages[index] for index in new]


def _mended(context: Context, search: ModelSearch, candidate: Candidate, margin: float) -> Floats:
    """Give one point, or none if the model sees no new way."""
    search.align(candidate, margin)
    mended = search.restored(context.point_of(candidate), GRADIENTS)
    mended = search.on_steps(mended) if context.space.has_steps else context.allowed(mended)
    return mended[None][: int(context.simulated(mended) is None)]
