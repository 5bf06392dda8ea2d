"""Warns of a schedule that drains the field, or pumps it up."""

from collections.abc import Sequence
from math import ceil, floor, log10

import numpy as np

from resopt.common.arrays import Vectors
from resopt.deck.parsing.bubble_point import BubblePoints, bubble_point_in
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.economics.valuation import Valuation

FAR = 0.25
"""A rise or fall by more than this share of the starting pressure gets a warning."""
NOTICEABLE = 0.01
ADVICE = 'To prevent that, add [[constraints]] with vector = "FPR" and {} = {:g}.'


def lowest_pressure(runs: Sequence[Vectors], start_day: float) -> float:
    """Give the lowest FPR of any realization, or NaN if the simulator reported none."""
    pressures = [run["FPR"][run["DAYS"] > start_day] for run in runs if "FPR" in run]
    return float(np.concatenate(pressures).min()) if pressures else np.nan


def _highest_pressure(runs: Sequence[Vectors], start_day: float) -> float:
    return max(float(run["FPR"][run["DAYS"] > start_day].max()) for run in runs)


def pressure_warnings(
    valuation: Valuation,
    bubble_points: BubblePoints,
    constraints: Constraints,
    base: Sequence[Vectors],
    best: Sequence[Vectors],
) -> list[str]:
    falls = _fall_warnings(valuation, bubble_points, constraints, base, best)
    return falls + _rise_warnings(valuation, constraints, base, best)


def _rise_warnings(
    valuation: Valuation, constraints: Constraints, base: Sequence[Vectors], best: Sequence[Vectors]
) -> list[str]:
    day, unit = valuation.start_day, valuation.units.pressure
    is_constrained = any((c.name, c.side) == ("FPR", "max") for c in constraints.vectors)
    if is_constrained or any("FPR" not in run for run in (*base, *best)):
        return []
    first = max(float(np.interp(day, run["DAYS"], run["FPR"])) for run in base)
    base_highest = _highest_pressure(base, day)
    highest = _highest_pressure(best, day)
    if not highest > max((1 + FAR) * first, (1 + NOTICEABLE) * base_highest):
        return []
    advised = float(f"{(1 + FAR) * first:.2g}")
    return [
        f"The schedule lets the field's pressure rise from {first:,.4g} to {highest:,.4g} {unit} "
        f"(the deck's own, to {base_highest:,.4g}). {ADVICE.format('max', advised)}"
    ]


def _fall_warnings(
    valuation: Valuation,
    bubble_points: BubblePoints,
    constraints: Constraints,
    base: Sequence[Vectors],
    best: Sequence[Vectors],
) -> list[str]:
    day, unit = valuation.start_day, valuation.units.pressure
    lowest = lowest_pressure(best, day)
    if not lowest > 0:
        return []
    first = min(float(np.interp(day, run["DAYS"], run["FPR"])) for run in base)
    bubble_point = bubble_point_in(base[0], day, bubble_points)
    base_lowest = lowest_pressure(base, day)
    is_constrained = any((c.name, c.side) == ("FPR", "min") for c in constraints.vectors)
    fall = (
        f"The schedule lets the field's pressure fall from {first:,.4g} to {lowest:,.4g} {unit} "
        f"(the deck's own, to {base_lowest:,.4g})"
    )
    floors = []
    if lowest < min((1 - FAR) * first, (1 - NOTICEABLE) * base_lowest) and not is_constrained:
        floors.append(float(f"{(1 - FAR) * first:.2g}"))
    if lowest < (1 - NOTICEABLE) * min(bubble_point, first):
        fall += f", below the oil's bubble point of about {bubble_point:,.4g}"
        floors.append(bubble_point)
    if not floors:
        return []
    # The advised minimum has three digits, and is below the pressure at the start.
    step = 10.0 ** (floor(log10(first)) - 2)
    advised = min(ceil(max(floors) / step), floor((1 - NOTICEABLE / 2) * first / step)) * step
    return [f"{fall}. {ADVICE.format('min', advised)}"]
