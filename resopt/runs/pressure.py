"""Warns of a schedule that drains the field."""

from collections.abc import Sequence
from math import ceil, floor, log10

import numpy as np

from resopt.arrays import Vectors
from resopt.deck.bubble_point import BubblePoints, bubble_point_in
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.economics import Valuation

FAR = 0.25
"""Of the pressure at the start."""
NOTICEABLE = 0.01
ADVICE = 'To prevent that, add [[constraints]] with vector = "FPR" and min = {:g}.'


def lowest_pressure(runs: Sequence[Vectors], start_day: float) -> float:
    """Over the realizations. NaN if the simulator reported none."""
    pressures = [run["FPR"][run["DAYS"] > start_day] for run in runs if "FPR" in run]
    return float(np.concatenate(pressures).min()) if pressures else np.nan


def pressure_warnings(
    valuation: Valuation,
    bubble_points: BubblePoints,
    constraints: Constraints,
    base: Sequence[Vectors],
    best: Sequence[Vectors],
) -> list[str]:
    day, unit = valuation.start_day, valuation.units.pressure
    if not (lowest := lowest_pressure(best, day)) > 0:
        return []
    first = min(float(np.interp(day, run["DAYS"], run["FPR"])) for run in base)
    bubble_point, own = bubble_point_in(base[0], day, bubble_points), lowest_pressure(base, day)
    is_chosen = any((c.name, c.side) == ("FPR", "min") for c in constraints.vectors)
    fall = (
        f"The schedule lets the field's pressure fall from {first:,.4g} to {lowest:,.4g} {unit} "
        f"(the deck's own, to {own:,.4g})"
    )
    is_far = lowest < min((1 - FAR) * first, (1 - NOTICEABLE) * own) and not is_chosen
    floors = [float(f"{(1 - FAR) * first:.2g}")] * is_far
    if lowest < (1 - NOTICEABLE) * min(bubble_point, first):
        fall += f", below the oil's bubble point of about {bubble_point:,.4g}"
        floors.append(bubble_point)
    if not floors:
        return []
    # Three digits, at a pressure that the field still has.
    step = 10.0 ** (floor(log10(first)) - 2)
    advised = min(ceil(max(floors) / step), floor((1 - NOTICEABLE / 2) * first / step)) * step
    return [f"{fall}. {ADVICE.format(advised)}"]
