"""Bends a step so that it meets the linear constraints, and the others as they are linearized."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from resopt.common.arrays import Floats
from resopt.models.linearization import Linearization
from resopt.problem.constraints.kinds import PENALTY_SLOPE
from resopt.problem.constraints.region import Region

ROUNDS = 3
"""Each round corrects the last for the limits that it made bind or become inactive."""
REACH_TO_MEND = 0.15
"""However short the steps have become, mending a violation may move this share of each range."""
MARGIN = 0.03
"""A step aims inside each limit by this much times its length, to allow for curvature."""
FIRST_PRICE = 0.002
"""A violation first costs this share of the penalty's slope, and all of it by the climb's end.

At the full price, a climb would begin by shutting wells.
"""


@dataclass(frozen=True)
class Step:
    """A step as it would be with no constraints."""

    start: Floats
    """The climb's point, with every inactive target tightened to where it begins to bind."""
    move: Floats
    stiffness: Floats
    """Each variable's slope over its move, in turnovers."""
    length: float
    trust: float
    share_left: float
    """The share of the climb that is still to come."""


def constrained(step: Step, region: Region, linearizations: Collection[Linearization]) -> Floats:
    """Give the allowed point nearest to the step's end, weighting each variable by its stiffness.

    With that measure of distance, a climb comes to rest only at a constrained peak.
    """
    point = step.start
    slopes = [each.choking_slopes(step.start, step.length)[1:] for each in linearizations]
    for _ in range(ROUNDS if any(map(len, slopes)) else 1):
        excesses = np.concatenate([each.excesses_at(point) for each in linearizations])
        pairs = zip(slopes, linearizations, strict=True)
        acting = np.vstack([rows * each.binds_at(point, step.start) for rows, each in pairs])
        point = _nearest(step, region, acting, acting @ point - excesses - MARGIN * step.length)
    return region.nearest(point)


def _nearest(step: Step, region: Region, slopes: Floats, room: Floats) -> Floats:
    """Each row may be broken at a price, so that there is a step even if none meets them all."""
    reach = max(2 * step.length, step.trust * REACH_TO_MEND)
    inside = region.nearest(step.start)
    low = (np.minimum(step.start, inside) - reach).clip(0, 1)
    high = (np.maximum(step.start, inside) + reach).clip(0, 1)
    wanted = step.start + step.move
    count = len(room)
    solver = piqp.SparseSolver()
    prices = np.full(count, PENALTY_SLOPE * FIRST_PRICE**step.share_left)
    rows = [[sparse.csc_matrix(slopes), -sparse.identity(count)], [region.matrix, None]]
    solver.setup(
        sparse.diags(np.append(step.stiffness, np.zeros(count)), format="csc"),
        np.append(-step.stiffness * wanted, prices),
        G=sparse.bmat(rows, format="csc"),
        h_u=np.append(room, region.room),
        x_l=np.append(low, np.zeros(count)),
        x_u=np.append(high, np.full(count, np.inf)),
    )
    solver.solve()
    found = solver.result.x[: len(wanted)]
    return np.asarray(np.clip(found if np.isfinite(found).all() else wanted, low, high))
