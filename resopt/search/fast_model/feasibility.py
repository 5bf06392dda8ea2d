"""Meets constraints on summary vectors, on the fast model."""

from collections.abc import Callable
from functools import partial

import numpy as np

from resopt.common.arrays import Floats
from resopt.models.waterflood.ensemble import EnsembleModel
from resopt.optimizers.gradient_ascent import Smooth
from resopt.problem.constraints.kinds import TOLERANCE, worst
from resopt.problem.constraints.region import Region

FIRST_STIFFNESS = 30.0
"""Soft enough that the first round may cross a constraint on its way to a higher peak."""
STIFFENING = 2.5
"""Over all rounds that is a hundredfold, in steps that L-BFGS-B can follow."""
GRADIENTS_PER_ROUND = 20
"""L-BFGS-B needs about that many before new multipliers are worth having."""
MOST_ROUNDS = 6
"""Stiffer than that, the climbs only slow down."""
OVERSHOOT = 1.5
"""Above one, so that the steps cross the constraint instead of creeping up to it."""
MOST_MOVE = 0.5
"""A step moves at most this share of a range, as the gradient says nothing about further away."""
NUDGE = 0.01
"""Small enough that projecting it gives the feasible direction at the point."""


def climb_within_limits(
    model: EnsembleModel,
    ascend: Callable[[Smooth, Floats, int], Floats],
    point: Floats,
    gradients: int,
) -> Floats:
    """An augmented Lagrangian: one adjoint serves the NPV and every limit at every step."""
    rounds = int(np.clip(gradients // GRADIENTS_PER_ROUND, 2, MOST_ROUNDS))
    multipliers = np.zeros(())
    stiffness = FIRST_STIFFNESS
    for _ in range(rounds):
        lagrangian = partial(_lagrangian, model, multipliers, stiffness)
        point = ascend(lagrangian, point, gradients // rounds)
        excess = model.smooth_excess(model.traces(point))
        multipliers = np.fmax(multipliers + stiffness * excess, 0)
        stiffness *= STIFFENING
    return point


def _lagrangian(
    model: EnsembleModel, multipliers: Floats, stiffness: float, point: Floats
) -> tuple[float, Floats]:
    traces = model.traces(point)
    objective = model.objective
    npvs, excess = model.npvs(traces), model.smooth_excess(traces)
    push = np.maximum(multipliers + stiffness * excess, 0)
    money = model.turnover / excess.shape[1]
    value = objective.value(npvs) - money * (push**2).sum() / (2 * stiffness)
    return value, model.gradient(traces, objective.slopes(npvs), -money * push)


def restore(
    model: EnsembleModel,
    region: Region,
    point: Floats,
    gradients: int,
    should_stop: Callable[[], bool],
) -> Floats:
    """Find a nearby point within the limits, by Polyak's steps on the sum of squared excesses."""
    best, least = point, np.inf
    earlier_squares = np.inf
    for _ in range(gradients + 1):
        traces = model.traces(point)
        violation = worst(model.excess(traces))
        if violation < least:
            best, least = point, violation
        if violation < TOLERANCE / 10 or should_stop():
            break
        excess = np.fmax(model.smooth_excess(traces), 0)
        squares = float((excess**2).sum())
        gradient = model.gradient(traces, np.zeros(len(traces)), excess)
        nudge = NUDGE * gradient / (np.abs(gradient).max() or 1.0)
        direction = region.nearest(point - nudge) - point
        descent = -float(gradient @ direction)
        if descent > 0 and abs(squares - earlier_squares) > 0.01 * squares:
            length = min(OVERSHOOT * squares / descent, MOST_MOVE / np.abs(direction).max())
            point = region.nearest(point + length * direction)
            earlier_squares = squares
        else:
            # The targets that could help may not be controlling their wells.
            point = region.nearest(model.released(point))
            earlier_squares = np.inf
    return best
