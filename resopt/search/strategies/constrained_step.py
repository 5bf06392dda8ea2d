"""Bends a step so that it meets the linear constraints, and the others as they are linearized."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from resopt.arrays import Floats
from resopt.models.blackoil.gradient import Tangent
from resopt.problem.constraints.kinds import PENALTY_SLOPE
from resopt.problem.constraints.region import Region

ROUNDS = 3
"""Each corrects the last for the limits that it made bind or go idle."""
REACH_TO_MEND = 0.15
"""Of each range. However short the steps have become, a violation may be mended by this much."""
MARGIN = 0.03
"""Times the step's length, it is kept clear of each limit, since curvature may eat that up."""
FIRST_PRICE = 0.002
"""Of the penalty's slope, to which it rises. At full price a climb begins by shutting wells."""


@dataclass(frozen=True)
class Step:
    """As it would be with no constraints."""

    onset: Floats
    move: Floats
    stiffness: Floats
    """Each variable's slope over its move, in turnovers."""
    length: float
    trust: float
    share_left: float
    """Of the climb."""


def constrained(step: Step, region: Region, tangents: Collection[Tangent]) -> Floats:
    """Give the allowed point that is nearest to the step's end, each variable by its stiffness.

    With that measure of distance, a climb comes to rest only at a constrained peak.
    """
    point = onset = step.onset
    gradients = [tangent.gradient for tangent in tangents]
    slopes = [gradient.choking_slopes(onset, step.length)[1:] for gradient in gradients]
    for _ in range(ROUNDS if any(map(len, slopes)) else 1):
        excesses = np.concatenate([tangent.excesses_at(point) for tangent in tangents])
        acting = np.vstack(
            [own * g.acts(onset, point) for own, g in zip(slopes, gradients, strict=True)]
        )
        point = _nearest(step, region, acting, acting @ point - excesses - MARGIN * step.length)
    return region.nearest(point)


def _nearest(step: Step, region: Region, slopes: Floats, room: Floats) -> Floats:
    """Each row may be broken at a price, so that there is a step even if none meets them all."""
    reach, inside = max(2 * step.length, step.trust * REACH_TO_MEND), region.nearest(step.onset)
    low = (np.minimum(step.onset, inside) - reach).clip(0, 1)
    high = (np.maximum(step.onset, inside) + reach).clip(0, 1)
    wanted, count, solver = step.onset + step.move, len(room), piqp.SparseSolver()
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
