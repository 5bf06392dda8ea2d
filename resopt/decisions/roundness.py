"""Which targets are round, and how much a schedule asks of an operator."""

from dataclasses import replace
from math import floor, isclose, log10

from resopt.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.decisions.variable import Variable
from resopt.schedule import RATES

FINE, COARSE = 500, 50
"""The least number of round targets in a range."""
STEPS_IN_VALUE = 20
"""A small target keeps two digits, however wide its range."""
UNSTEERABLE = 0.01
"""Of a rate's range. Less is rounded to shut."""
TRICKLE = 0.05
"""Of a rate's range. Less is avoided where that costs little."""
TRICKLE_BURDEN, DIGIT_BURDEN = 3.0, 0.4
"""In changes of a target, for each interval that has one."""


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
    value = piece.low + fraction * piece.span
    step = step_near(variable, value, steps)
    values = [(floor(value / step) + offset) * step for offset in range(1 - count, count + 1)]
    values += [piece.low, piece.least, piece.high]
    least = UNSTEERABLE * piece.span if _can_trickle(variable) else 0
    found = {piece.nearest_fraction(each) for each in values if not 0 < each < least}
    return sorted({*found, own_fraction(variable)}, key=lambda each: (abs(each - fraction), each))


def own_fraction(variable: Variable) -> float:
    """Give the deck's own target, or the nearest to it that is allowed."""
    piece = variable.widest
    return piece.nearest_fraction(piece.low + variable.base_fraction() * piece.span)


def burden_of_value(variable: Variable, fraction: float) -> float:
    """A target that is not round, or is a trickle, counts against a schedule as a change does."""
    piece = variable.widest
    if (value := piece.value_at(fraction)) in (piece.base, piece.low, piece.high):
        return 0.0
    step = round_step(piece.span / 5)
    while not isclose(value / step, round(value / step), rel_tol=1e-12):
        step = round_step(step / 2)
    is_trickle = _can_trickle(variable) and value < TRICKLE * piece.span
    return DIGIT_BURDEN * log10(round_step(piece.span / 5) / step) + TRICKLE_BURDEN * is_trickle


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


def burden(space: DecisionSpace, point: Floats | None) -> float:
    """Count what the schedule asks beyond the deck's own. The lower, the simpler."""
    if point is None:
        return 0.0
    fractions, total = point.tolist(), 0.0
    for index, variable in enumerate(space.variables):
        total += is_change(space.before(index), fractions[index - 1], variable, fractions[index])
        total += burden_of_value(variable, fractions[index])
    return round(total, 9)


def with_round_pieces(space: DecisionSpace) -> DecisionSpace:
    """No one fraction is round in several ranges, so each of those rounds its own targets."""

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


def _can_trickle(variable: Variable) -> bool:
    """The user's own `min_flowing` or `step` says how little will do."""
    piece = variable.widest
    return variable.control in RATES and not (piece.low or piece.least)
