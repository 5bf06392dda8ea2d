"""What a climb has seen of the NPV's slopes, and what it infers from them at its point."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from resopt.common.arrays import Flags, Floats
from resopt.models.linearization import Linearization
from resopt.search.adjoint.hessian import Hessian, Secant

MOST_REMEMBERED = 12
"""The curvature of older steps belongs to a part of the space that the climb has left."""
SIZE_MEMORY = 0.5
"""The memory of the slopes' size is short, because they shrink quickly as a peak nears."""
LEAST_SIZE = 0.15
"""A slope below this share of the mean size may only be noise, so its variable moves less."""
NO_SLOPE = 1e-6
"""Slopes that add up to this share of the turnover are as good as none."""
LEAST_MOVE = 1e-3
"""Over a shorter move, the slopes change by noise alone."""


class _Slopes(NamedTuple):
    point: Floats
    """Each inactive target is where it would begin to bind, since beyond that it moves nothing."""
    slopes: Floats
    flows: Flags


class SlopeHistory:
    """A step may have run on only some realizations, so each is compared with its own last."""

    def __init__(self, turnover: float) -> None:
        self._turnover = turnover
        self._steps: list[Mapping[int, Linearization]] = []

    def add(self, step: Mapping[int, Linearization]) -> None:
        """A step that comes up again, as when a climb goes back to it, moves to the end."""
        first = next(iter(step.values()))
        others = [each for each in self._steps if all(first is not old for old in each.values())]
        self._steps = [*others, step]

    def before_last(self, steps: int) -> list[Linearization]:
        """Give the linearizations of so many steps before the last."""
        return [each for step in self._steps[-1 - steps : -1] for each in step.values()]

    def model(self, weights: Floats, lengths: Floats) -> tuple[Floats, Hessian]:
        """Give the objective's slopes at the last step, and its curvature, both in turnovers.

        weights: the objective's slopes in the realizations' NPVs.
        lengths: how far each variable is to move if nothing is known of its curvature.
        """
        latest: dict[int, _Slopes] = {}
        before: dict[int, _Slopes] = {}
        secants, means = [], []
        for step in self._steps[-MOST_REMEMBERED * round(np.sqrt(len(weights))) :]:
            fresh = {
                index: self._slopes(each, len(weights) * weights[index], lengths.max())
                for index, each in step.items()
            }
            pairs = [_secant(latest[index], fresh[index]) for index in fresh if index in latest]
            if pairs:
                secants.append(Secant(*np.mean(pairs, axis=0)))
            means.append(np.mean([each.slopes for each in fresh.values()], axis=0))
            before, latest = latest, latest | fresh
        secants = [each for each in secants if np.abs(each.move).max() > LEAST_MOVE]
        point = next(iter(fresh.values())).point
        hessian = Hessian.learned(_sizes(means, point) / lengths, secants[-MOST_REMEMBERED:])
        return means[-1] + _offset_of_others(before, list(self._steps[-1]), hessian), hessian

    def _slopes(self, linearization: Linearization, weight: float, distance: float) -> _Slopes:
        point = linearization.tightened()
        slopes = linearization.choking_slopes(point, distance)[0] + linearization.steering
        return _Slopes(point, weight * slopes / self._turnover, linearization.flows)


def _secant(one: _Slopes, other: _Slopes) -> Secant:
    flows = one.flows & other.flows
    return Secant((other.point - one.point) * flows, (one.slopes - other.slopes) * flows)


def _sizes(slopes: list[Floats], point: Floats) -> Floats:
    """Give each variable's recent slopes' root mean square.

    Those that press against a bound count less towards the usual size. Their slopes can be so steep
    that all others would be taken for noise.
    """
    recency = SIZE_MEMORY ** np.arange(len(slopes))[::-1]
    sizes = np.sqrt(np.average(np.square(slopes), axis=0, weights=recency))
    is_free = np.where(slopes[-1] > 0, point < 1 - LEAST_MOVE, point > LEAST_MOVE)
    usual = np.sqrt(sizes[is_free].mean() * sizes.mean()) if is_free.any() else sizes.mean()
    return np.asarray(sizes + LEAST_SIZE * usual + NO_SLOPE / len(sizes))


def _offset_of_others(before: dict[int, _Slopes], sampled: list[int], hessian: Hessian) -> Floats:
    """Give how far the mean slopes of all realizations lie from those of the sampled ones.

    Their last slopes show that, once all have been carried to one point.
    """
    if not before.keys() > set(sampled):
        return np.zeros(len(hessian.scales))
    at_zero = {index: each.slopes + hessian.times(each.point) for index, each in before.items()}
    of_sampled = np.mean([at_zero[index] for index in sampled], axis=0)
    return np.asarray(np.mean(list(at_zero.values()), axis=0) - of_sampled)
