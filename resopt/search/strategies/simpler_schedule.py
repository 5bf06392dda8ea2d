"""Finds the simplest schedule whose predicted loss is allowed, as an integer program."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.roundness import (
    COARSE,
    burden_of_value,
    is_change,
    own_fraction,
    round_neighbours,
)
from resopt.decisions.space import DecisionSpace
from resopt.decisions.variable import Slot
from resopt.models.outlook import Outlook
from resopt.problem.constraints.options import Options
from resopt.problem.constraints.region import Region

STEPS = (5, 10, COARSE)
"""The round targets in a range, for the options beside each target."""
NEARBY_INTERVALS = 4
"""On each side. A target may take the values of so many, which lets it merge with them."""
MOST_OPTIONS = 10
"""For each variable: those that lose least."""
WORTH_OF_ALLOWANCE = 0.3
"""In changes. Of two schedules that are alike, this prefers the one that loses less."""
DOUBT = 0.5
"""At a peak, a slope that promises a large gain is one side of a kink, and the other side loses."""


@dataclass(frozen=True)
class Allowance:
    whole: float
    """The most that a plan may lose."""
    left: float
    """What this step may."""
    credit: float
    """The share of a predicted gain that may pay for losses. At a kink, the gain is false."""
    headroom: float
    """What may still be there to gain. A move that promises much more is taken for a risk."""
    margin: float
    """How far inside the constraints to stay."""
    seeks_gain: bool
    """If not, a predicted gain only pays for losses, since seeking it adds risk."""


def simpler_schedule(
    region: Region,
    outlook: Outlook,
    curvature: Floats,
    allowance: Allowance,
    cost_of_change: Callable[[float], float],
) -> Floats | None:
    """`cost_of_change` takes a day, and gives discounted money."""
    space = region.space
    prices = [cost_of_change(variable.pieces[0].start_day) for variable in space.variables]

    def losses_of(fractions: Floats, variables: np.ndarray) -> Floats:
        moves = outlook.moves(fractions, variables)
        losses = curvature[variables] * moves**2 - outlook.slopes[0, variables] * moves
        believed = np.clip(-losses, 0, allowance.headroom)
        doubted = np.clip(-losses - believed, 0, None)
        return np.asarray(losses.clip(0) - allowance.credit * believed + DOUBT * doubted)

    def affordable(index: int, fractions: list[float]) -> list[float]:
        losses = losses_of(np.array(fractions), np.full(len(fractions), index))
        # Under a constraint, another target's gain may pay for more than the allowance.
        most = allowance.left + 2 * max(prices) + 10 * allowance.left * (not region.is_box)
        cheapest = [fractions[place] for place in losses.argsort()[:MOST_OPTIONS]]
        kept = (f for f, loss in zip(fractions, losses, strict=True) if loss <= most)
        is_wanted = {outlook.point[index], own_fraction(space.variables[index]), *cheapest}
        return sorted({outlook.point[index], *is_wanted.intersection(kept)})

    candidates = _candidates(space, outlook.point)
    options = Options(region, [affordable(index, own) for index, own in enumerate(candidates)])
    scale = WORTH_OF_ALLOWANCE / allowance.whole
    losses = losses_of(options.fractions, options.variable)
    costs = scale * (losses if allowance.seeks_gain else losses.clip(0))
    options.costs = [
        cost + burden_of_value(space.variables[index], fraction)
        for cost, index, fraction in zip(costs, options.variable, options.fractions, strict=True)
    ]
    spending, paid = list(enumerate((losses * scale).tolist())), 0.0
    for index, price in enumerate(prices):
        column = _add_change(options, space, index, 1 + price * scale)
        spending.append((column, price * scale))
        before, now = outlook.point[index - 1], outlook.point[index]
        paid += price * is_change(space.before(index), before, space.variables[index], now)
    options.require(spending, (allowance.left + paid) * scale)
    _require_constraints(options, outlook, allowance.margin)
    return options.cheapest()


def _candidates(space: DecisionSpace, point: Floats) -> list[list[float]]:
    """Give each variable the round targets near its own, and near those before and after it."""
    values: dict[Slot, dict[int, set[float]]] = defaultdict(dict)
    for variable, fraction in zip(space.variables, point.tolist(), strict=True):
        near = (f for steps in STEPS for f in round_neighbours(variable, fraction, steps, 1))
        own = {variable.widest.value_at(each) for each in (fraction, *near)}
        values[variable.slot][variable.interval] = own
    candidates = []
    for variable in space.variables:
        nearby = range(
            variable.interval - NEARBY_INTERVALS, variable.interval + NEARBY_INTERVALS + 1
        )
        own = set().union(*(values[variable.slot].get(interval, ()) for interval in nearby))
        candidates.append(sorted(set(map(variable.widest.nearest_fraction, own))))
    return candidates


def _add_change(options: Options, space: DecisionSpace, index: int, cost: float) -> int:
    """Add a column that must be 1 if the target changes as this variable's interval begins."""
    change, variable, earlier = (
        options.add_column(cost),
        space.variables[index],
        space.before(index),
    )
    for column in options.columns[index]:
        fraction = options.fractions[column]
        if earlier is None:
            if is_change(None, 0.0, variable, fraction):
                options.require([(column, 1.0), (change, -1.0)], 0.0)
            continue
        alike = (
            (other, -1.0)
            for other in options.columns[index - 1]
            if not is_change(earlier, options.fractions[other], variable, fraction)
        )
        options.require([(column, 1.0), (change, -1.0), *alike], 0.0)
    return change


def _require_constraints(options: Options, outlook: Outlook, margin: float) -> None:
    """None may come nearer than the margin, or nearer than it already is."""
    moves = outlook.moves(options.fractions, options.variable)
    for excess, slopes in zip(outlook.excesses, outlook.slopes[1:], strict=True):
        effects = slopes[options.variable] * moves
        effects += np.abs(effects) * np.abs(moves)
        options.require_excess(effects, max(-excess - margin, 0))
