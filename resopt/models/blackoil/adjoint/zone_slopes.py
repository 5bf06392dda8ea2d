"""Turns the slopes in the zones' openings, step by step, into slopes in the search's fractions."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from resopt.common.arrays import Floats, Indices, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.variable import Variable

NEAR_SHARE = 0.1
"""A shut-off's own slope is the mean over this share of its range, on each side of its day."""


class ZoneSteps(NamedTuple):
    """It has an entry for each variable and each step in which the variable's well flows."""

    variable: Indices
    step: Indices
    rate_gains: Floats
    """What an opening would earn besides, if it raised the rate of a well that is held to one."""
    gradient: Vectors


def in_fractions(
    space: DecisionSpace, point: Floats, steps: ZoneSteps, slopes: Floats, steering: Floats
) -> tuple[Floats, Floats, dict[int, Floats]]:
    """Give the slopes [goal, entry] and the steering with the zones' converted, and the gains."""
    shut_off_gains = {}
    slopes, steering = slopes.copy(), steering.copy()
    closing = _closing_gains(space, steps)
    for index, variable in enumerate(space.variables):
        if not variable.zone:
            continue
        entries = np.flatnonzero(steps.variable == index)
        fraction = float(point[index])
        if variable.is_shut_off:
            while_open = slopes[0, entries] + closing[entries]
            gains = shut_off_gains[index] = _gains_by_day(
                variable, fraction, steps, entries, while_open
            )
            slopes[:, entries] *= _near_day(variable, fraction, steps, entries)
            steering[index] = (
                _towards_best_day(variable, fraction, gains) - slopes[0, entries].sum()
            )
        else:
            scale = variable.widest.slope_at(fraction)
            slopes[:, entries] *= scale
            steering[index] = scale * (steering[index] + closing[entries].sum())
    return slopes, steering, shut_off_gains


def _closing_gains(space: DecisionSpace, steps: ZoneSteps) -> Floats:
    """Keep the rate gains of the steps in which a well loses by its rate, and has no target to cut.

    Closing all its zones alike has no slope, until the well can no longer reach that rate.
    """
    with_targets = {variable.name for variable in space.target_variables}
    entries_of: dict[str, list[int]] = defaultdict(list)
    for entry, index in enumerate(steps.variable.tolist()):
        variable = space.variables[index]
        if variable.zone and variable.well not in with_targets:
            entries_of[variable.well].append(entry)
    gains = np.zeros(len(steps.variable))
    for entries in entries_of.values():
        step = steps.step[entries]
        loses = np.bincount(step, steps.rate_gains[entries])[step] < 0
        gains[entries] = steps.rate_gains[entries] * loses
    return gains


def _fractions_of_steps(variable: Variable, steps: ZoneSteps, entries: Indices) -> Floats:
    days, levels = steps.gradient["days"], variable.widest.levels
    middles = (days[steps.step[entries]] + days[steps.step[entries] + 1]) / 2
    return np.asarray(np.interp(middles, levels, np.linspace(0, 1, len(levels))))


def _near_day(variable: Variable, fraction: float, steps: ZoneSteps, entries: Indices) -> Floats:
    """Give each step's weight in the slope of a shut-off's fraction."""
    reach = max(NEAR_SHARE, 1 / (len(variable.widest.levels) - 1))
    low, high = max(fraction - reach, 0), min(fraction + reach, 1)
    fractions = _fractions_of_steps(variable, steps, entries)
    return np.asarray(((fractions > low) & (fractions < high)) / (high - low))


def _gains_by_day(
    variable: Variable, fraction: float, steps: ZoneSteps, entries: Indices, while_open: Floats
) -> Floats:
    """Give the gain from moving the shut-off to each of its days, after its cost.

    `while_open` is what the zone earns by being open in each step.
    """
    assert variable.zone
    piece = variable.widest
    fractions = np.linspace(0, 1, len(piece.levels))
    after = fractions.searchsorted(_fractions_of_steps(variable, steps, entries))
    earned = np.bincount(after, while_open, len(fractions)).cumsum()
    discounts = np.interp(piece.levels, steps.gradient["days"], steps.gradient["discounts"])
    earned = earned - variable.zone.cost * np.append(discounts[:-1], 0)
    return np.asarray(earned - earned[piece.level_at(fraction)])


def _towards_best_day(variable: Variable, fraction: float, gains: Floats) -> float:
    """Give the mean slope from the present day to the one that is predicted to earn most."""
    best = int(np.argmax(gains))
    if gains[best] <= 0:
        return 0.0
    return float(gains[best] * (len(gains) - 1) / (best - variable.widest.level_at(fraction)))
