"""Mends a schedule that met the constraints on the fast model, but not on the simulator."""

from functools import partial

import numpy as np

from resopt.arrays import Floats
from resopt.runs.candidates import Candidate
from resopt.search.strategies.model_search import ModelSearch

MARGINS = (2e-4, 1e-3, 3e-3, 1e-2, 3e-2)
"""How far inside the limits each attempt aims."""
GRADIENTS = 30


def confirm_and_repair(work: ModelSearch, points: Floats, stages: str | list[str]) -> None:
    evaluator = work.evaluator
    if not work.model.has_constraints:
        work.confirm(points, stages)
        return
    # Half of a small budget is kept for the repairs.
    tried = work.confirm(points[: max(1, evaluator.schedules_left // 2)], stages)
    for margin in MARGINS:
        best = evaluator.best()
        broken = [c for c in tried if c.is_whole and not c.is_feasible]
        promising = [c for c in broken if c.npv > best.npv or not best.is_feasible]
        if not (promising and evaluator.schedules_left):
            break
        # A small excess costs about its own share of the NPV to mend.
        patient = max(promising, key=lambda c: c.npv - abs(c.npv) * c.violation)
        mend = partial(_mended, work, patient, margin)
        tried = work.confirm(work.stored(f"repair after {len(evaluator.reached)}", mend), "repair")


def _mended(work: ModelSearch, candidate: Candidate, margin: float) -> Floats:
    """No point, if the model sees no way."""
    work.align(candidate, margin)
    start = work.evaluator.point_of(candidate)
    mended = work.restored(start, GRADIENTS)
    return mended[None][: int(not np.array_equal(mended, start))]
