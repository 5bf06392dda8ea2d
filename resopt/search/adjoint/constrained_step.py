"""Finds the peak of a climb's quadratic model, within its trust region and the constraints."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from resopt.common.arrays import Floats
from resopt.models.linearization import Linearization
from resopt.problem.constraints.kinds import PENALTY_SLOPE
from resopt.problem.constraints.region import Region
from resopt.search.adjoint.hessian import Hessian

ROUNDS = 3
"""Each round corrects the last for the limits that it made bind or become inactive."""
MARGIN = 0.03
"""A step aims inside each limit by this much times its length, to allow for curvature."""
FIRST_PRICE = 0.002
"""A violation first costs this share of the penalty's slope, and all of it by the climb's end.

At the full price, a climb would begin by shutting wells.
"""
PRICE_OF_CLEARANCE = 0.3
"""Of a violation's price, so that no limit is broken to keep clear of another."""


@dataclass(frozen=True)
class Step:
    start: Floats
    """The climb's point, with inactive targets tightened to where they begin to bind."""
    slopes: Floats
    hessian: Hessian
    """Both are in turnovers."""
    down: Floats
    up: Floats
    """The trust region: how far each variable may move each way."""
    length: float
    share_left: float
    """The share of the climb that is still to come."""
    clearance: float = 0.0
    """How much further inside each limit it should end, where the other limits allow that."""


def peak_of(step: Step, region: Region, linearizations: Collection[Linearization]) -> Floats:
    point = step.start
    slopes = [each.choking_slopes(step.start, step.length)[1:] for each in linearizations]
    for _ in range(ROUNDS if any(map(len, slopes)) else 1):
        excesses = np.concatenate([each.excesses_at(point) for each in linearizations])
        pairs = zip(slopes, linearizations, strict=True)
        acting = np.vstack([rows * each.binds_at(point, step.start) for rows, each in pairs])
        room = acting @ (point - step.start) - excesses - MARGIN * step.length
        prices = np.full(len(room), PENALTY_SLOPE * FIRST_PRICE**step.share_left)
        if step.clearance:
            acting, room = np.vstack([acting, acting]), np.append(room, room - step.clearance)
            prices = np.append(prices, PRICE_OF_CLEARANCE * prices)
        point = step.start + _best_move(step, region, acting, room, prices)
    return region.nearest(point)


def _best_move(step: Step, region: Region, slopes: Floats, room: Floats, prices: Floats) -> Floats:
    """Each row may be broken at a price, so that there is a step even if none meets them all.

    The unknowns are the move, its scaled parts within the Hessian's basis and at right angles to
    it, and the violations.
    """
    start, hessian = step.start, step.hessian
    inside = region.nearest(start)
    low = (np.minimum(start, inside) - step.down).clip(0, 1) - start
    high = (np.maximum(start, inside) + step.up).clip(0, 1) - start
    size, rank = hessian.basis.shape
    count = len(room)
    # The solver's tolerances are absolute, so money is counted in the model's own typical loss.
    unit = float(np.mean(hessian.scales**2))
    zeros = sparse.csc_matrix
    curvature = [zeros((size, size)), hessian.inner, sparse.identity(size), zeros((count, count))]
    scales = sparse.diags(hessian.scales / np.sqrt(unit))
    parts = [
        [-scales, zeros(hessian.basis), sparse.identity(size), zeros((size, count))],
        [None, None, zeros(hessian.basis.T), None],
    ]
    limits = [
        [zeros(slopes), zeros((count, rank + size)), -sparse.identity(count)],
        [region.matrix, None, None],
    ]
    free = np.full(rank + size, np.inf)
    solver = piqp.SparseSolver()
    solver.setup(
        sparse.block_diag(curvature, format="csc"),
        np.concatenate([-step.slopes, np.zeros(rank + size), prices]) / unit,
        A=sparse.bmat(parts, format="csc"),
        b=np.zeros(size + rank),
        G=sparse.bmat(limits, format="csc"),
        h_u=np.append(room, region.room - region.matrix @ start),
        x_l=np.concatenate([low, -free, np.zeros(count)]),
        x_u=np.concatenate([high, free, np.full(count, np.inf)]),
    )
    solver.solve()
    found = solver.result.x[:size]
    if not np.isfinite(found).all():
        found = step.slopes / hessian.scales**2
    return np.asarray(np.clip(found, low, high))
