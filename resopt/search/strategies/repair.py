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
        mend = partial(_mended, search, chosen, context.point_of(chosen), margin)
        mended = context.stored(f"repair after {len(context.reached)}", mend)
        tried = context.evaluate(mended, "repair", search.npvs)


def _mended(search: ModelSearch, candidate: Candidate, start: Floats, margin: float) -> Floats:
    """Give one point, or none if the model sees no way."""
    search.align(candidate, margin)
    mended = search.restored(start, GRADIENTS)
    return mended[None][: int(not np.array_equal(mended, start))]
