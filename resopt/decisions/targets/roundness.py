"""Which targets are round, and how much a schedule asks of an operator."""

from dataclasses import replace
from math import floor, isclose, log10

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.variable import Variable
from resopt.domain.controls import RATES

FINE, COARSE = 500, 50
"""The least number of round targets in a range."""
STEPS_IN_VALUE = 20
"""A small target keeps two digits, however wide its range."""
UNSTEERABLE = 0.01
"""A share of a rate's range. A lower rate is rounded to shut."""
TRICKLE = 0.05
"""A share of a rate's range. A lower rate is avoided where that costs little."""
TRICKLE_COMPLEXITY, DIGIT_COMPLEXITY = 3.0, 0.4
"""What a trickle, and each extra digit, adds in an interval. A change of a target adds 1."""


def round_step(largest: float) -> float:
    """Give the largest of 1, 5, 10, 50, ... within this. Each is a multiple of the one before."""
    power = 10.0 ** floor(log10(largest) + 1e-9)
    return 5 * power if largest >= 5 * power * (1 - 1e-9) else power


def step_near(variable: Variable, value: float, steps: int) -> float:
    """Give the distance between round targets near this one, with `steps` or more in the range."""
    piece = variable.widest
    finest = round_step(piece.span / FINE)
    wanted = min(piece.span / steps, max(value / STEPS_IN_VALUE, finest))
    return piece.step or round_step(wanted)


def round_neighbours(variable: Variable, fraction: float, steps: int, count: int) -> list[float]:
    """Give `count` round targets on each side, and the deck's own, as fractions. Nearest first."""
    piece = variable.widest
    if piece.levels:
        level = piece.level_at(fraction)
        near = piece.levels[max(level - count, 0) : level + count + 1]
        found = set(map(piece.fraction_at, (piece.low, *near, piece.high)))
        return sorted(found, key=lambda each: (abs(each - fraction), each))
    value = piece.low + fraction * piece.span
    step = step_near(variable, value, steps)
    values = [(floor(value / step) + offset) * step for offset in range(1 - count, count + 1)]
    values += [piece.low, piece.least, piece.high]
    least = UNSTEERABLE * piece.span if _can_trickle(variable) else 0
    found = {piece.nearest_fraction(each) for each in values if not 0 < each < least}
    return sorted({*found, deck_fraction(variable)}, key=lambda each: (abs(each - fraction), each))


def deck_fraction(variable: Variable) -> float:
    """Give the deck's own target, or the nearest to it that is allowed."""
    piece = variable.widest
    return piece.nearest_fraction(piece.low + variable.base_fraction() * piece.span)


def complexity_of_value(variable: Variable, fraction: float) -> float:
    """A target that is not round, or is a trickle, counts against a schedule as a change does."""
    piece = variable.widest
    value = piece.value_at(fraction)
    if piece.levels or value in (piece.base, piece.low, piece.high):
        return 0.0
    coarsest_step = round_step(piece.span / 5)
    step = coarsest_step
    while not isclose(value / step, round(value / step), rel_tol=1e-12):
        step = round_step(step / 2)
    total = DIGIT_COMPLEXITY * log10(coarsest_step / step)
    if is_trickle(variable, value):
        total += TRICKLE_COMPLEXITY
    return total


def is_change(
    earlier: Variable | None, earlier_fraction: float, variable: Variable, fraction: float
) -> bool:
    """Whether the target changes as the interval begins, other than by following the deck."""
    first = variable.pieces[0]
    if earlier is None:
        return first.value_at(fraction) != first.base
    last = earlier.pieces[-1]
    before, after = last.value_at(earlier_fraction), first.value_at(fraction)
    return after != before and (before, after) != (last.base, first.base)


def complexity(space: DecisionSpace, point: Floats | None) -> float:
    """Count what the schedule asks beyond the deck's own. The lower, the simpler."""
    if point is None:
        return 0.0
    fractions = point.tolist()
    total = 0.0
    for index, variable in enumerate(space.variables):
        if is_change(space.before(index), fractions[index - 1], variable, fractions[index]):
            total += 1
        total += complexity_of_value(variable, fractions[index])
    return round(total, 9)


def with_round_pieces(space: DecisionSpace) -> DecisionSpace:
    """Give a round step to each piece of a variable whose pieces have different ranges.

    No single fraction gives round targets in several ranges, so each piece rounds its own.
    """

    def stepped(variable: Variable) -> Variable:
        if len({(piece.low, piece.high) for piece in variable.pieces if piece.span}) == 1:
            return variable
        pieces = (
            replace(piece, step=round_step(piece.span / (2 * COARSE)))
            if piece.span and not piece.step
            else piece
            for piece in variable.pieces
        )
        return replace(variable, pieces=tuple(pieces))

    return replace(space, variables=tuple(map(stepped, space.variables)))


def is_trickle(variable: Variable, value: float) -> bool:
    is_low = 0 < value < TRICKLE * variable.widest.span and value != variable.widest.base
    return is_low and _can_trickle(variable)


def _can_trickle(variable: Variable) -> bool:
    """Whether it is a rate that may come near zero, with no `min` or `min_flowing` to stop it."""
    piece = variable.widest
    return variable.control in RATES and not (piece.low or piece.least)
