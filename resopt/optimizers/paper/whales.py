"""The whale optimizer's move, and the double adaptive weights that RDWOA put on it."""

import numpy as np

from resopt.common.arrays import Floats
from resopt.optimizers.search import Search


def whale_move(search: Search, points: Floats, best: Floats) -> tuple[Floats, Floats]:
    """Return the anchor and the step of each whale; the plain move is their sum."""
    rng, progress = search.rng, search.progress
    count, dimension = points.shape
    for_a, for_c, for_l, choice = rng.random((4, count, 1))
    a = 2 * (1 - progress) * (2 * for_a - 1)
    turns = 1 - (2 + progress) * for_l
    encircles = choice < 0.5
    anchor = np.broadcast_to(best, points.shape)
    explores = encircles & (np.abs(a) >= 1)
    if explores.any():
        others = points[rng.integers(count, size=points.shape), np.arange(dimension)]
        anchor = np.where(explores, others, anchor)
    reach = np.where(encircles, 2 * for_c, 1.0)
    factor = np.where(encircles, -a, np.exp(turns) * np.cos(2 * np.pi * turns))
    return anchor, factor * np.abs(reach * anchor - points)


def adaptive_weight(search: Search, stagnation: float) -> float:
    """Return w1 in [0, 1] for the first half of the budget, then w2 in [0.5, 1] (Eqs. 15-16)."""
    progress = search.progress
    angle = np.pi * (search.rng.random() - 0.5) * stagnation / search.budget
    base, floor = (1 - progress, 0.0) if progress <= 0.5 else (2 - 2 * progress, 0.5)
    return max(float(base ** max(1 - np.tan(angle), 0)), floor)


def weighted_whale_move(search: Search, points: Floats, best: Floats, stagnation: float) -> Floats:
    """Eqs. 17-22: the weight is on the anchor at first, and later on the step."""
    anchor, step = whale_move(search, points, best)
    weight = adaptive_weight(search, stagnation)
    return weight * anchor + step if search.progress <= 0.5 else anchor + weight * step
