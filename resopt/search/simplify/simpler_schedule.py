"""Finds the simplest schedule whose predicted loss is allowed, as an integer program."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.roundness import (
    COARSE,
    complexity_of_value,
    deck_fraction,
    is_change,
    round_neighbours,
)
from resopt.decisions.targets.variable import Slot
from resopt.models.linearization import Linearization
from resopt.problem.constraints.options import Options
from resopt.problem.constraints.region import Region

STEPS = (5, 10, COARSE)
"""A target's options are its round neighbours when its range is cut into so many steps."""
NEARBY_INTERVALS = 4
"""A target may take the values of so many intervals on each side, and so merge with them."""
MOST_OPTIONS = 10
"""Each variable keeps so many options, which are those that lose least."""
ALLOWANCE_IN_CHANGES = 0.3
"""Losing the whole allowance costs as much as this many changes, so ties go to the smaller loss."""
COST_OF_UNBELIEVED_GAIN = 0.5
"""At a peak, a slope that promises a large gain is one side of a kink, and the other side loses."""


@dataclass(frozen=True)
class Allowance:
    whole: float
    """The most that a plan may lose."""
    left: float
    """The most that this step may lose."""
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
    linearization: Linearization,
    curvature: Floats,
    allowance: Allowance,
    cost_of_change: Callable[[float], float],
) -> Floats | None:
    """`cost_of_change` takes a day, and gives discounted money."""
    space = region.space
    prices = [cost_of_change(variable.pieces[0].start_day) for variable in space.variables]

    def losses_of(fractions: Floats, variables: np.ndarray) -> Floats:
        moves = linearization.effective_moves(fractions, variables)
        losses = (
            curvature[variables] * moves**2
            - linearization.slopes_once_binding[0, variables] * moves
        )
        believed = np.clip(-losses, 0, allowance.headroom)
        unbelieved = np.clip(-losses - believed, 0, None)
        return np.asarray(
            losses.clip(0) - allowance.credit * believed + COST_OF_UNBELIEVED_GAIN * unbelieved
        )

    def affordable(index: int, fractions: list[float]) -> list[float]:
        losses = losses_of(np.array(fractions), np.full(len(fractions), index))
        most = allowance.left + 2 * max(prices)
        if not region.is_box:
            # Under a constraint, another target's gain may pay for more than the allowance.
            most += 10 * allowance.left
        cheapest = [fractions[place] for place in losses.argsort()[:MOST_OPTIONS]]
        kept = (f for f, loss in zip(fractions, losses, strict=True) if loss <= most)
        wanted = {linearization.point[index], deck_fraction(space.variables[index]), *cheapest}
        return sorted({linearization.point[index], *wanted.intersection(kept)})

    candidates = _candidates(space, linearization.point)
    options = Options(region, [affordable(index, near) for index, near in enumerate(candidates)])
    scale = ALLOWANCE_IN_CHANGES / allowance.whole
    losses = losses_of(options.fractions, options.variable)
    costs = scale * (losses if allowance.seeks_gain else losses.clip(0))
    options.costs = [
        cost + complexity_of_value(space.variables[index], fraction)
        for cost, index, fraction in zip(costs, options.variable, options.fractions, strict=True)
    ]
    spending = list(enumerate((losses * scale).tolist()))
    paid = 0.0
    for index, price in enumerate(prices):
        column = _add_change(options, space, index, 1 + price * scale)
        spending.append((column, price * scale))
        before, now = linearization.point[index - 1], linearization.point[index]
        if is_change(space.before(index), before, space.variables[index], now):
            paid += price
    options.require(spending, (allowance.left + paid) * scale)
    _require_constraints(options, linearization, allowance.margin)
    return options.cheapest()


def _candidates(space: DecisionSpace, point: Floats) -> list[list[float]]:
    """Give each variable the round targets near its own, and near those before and after it."""
    values: dict[Slot, dict[int, set[float]]] = defaultdict(dict)
    for variable, fraction in zip(space.variables, point.tolist(), strict=True):
        near = (f for steps in STEPS for f in round_neighbours(variable, fraction, steps, 1))
        targets = {variable.widest.value_at(each) for each in (fraction, *near)}
        values[variable.slot][variable.interval] = targets
    candidates = []
    for variable in space.variables:
        nearby = range(
            variable.interval - NEARBY_INTERVALS, variable.interval + NEARBY_INTERVALS + 1
        )
        targets = set().union(*(values[variable.slot].get(interval, ()) for interval in nearby))
        candidates.append(sorted(set(map(variable.widest.nearest_fraction, targets))))
    return candidates


def _add_change(options: Options, space: DecisionSpace, index: int, cost: float) -> int:
    """Add a column that must be 1 if the target changes as this variable's interval begins."""
    change = options.add_column(cost)
    variable = space.variables[index]
    earlier = space.before(index)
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


def _require_constraints(options: Options, linearization: Linearization, margin: float) -> None:
    """Keep each constraint the margin away from its limit, or no nearer than it already is."""
    moves = linearization.effective_moves(options.fractions, options.variable)
    for excess, slopes in zip(
        linearization.excesses, linearization.slopes_once_binding[1:], strict=True
    ):
        effects = slopes[options.variable] * moves
        effects += np.abs(effects) * np.abs(moves)
        options.require_excess(effects, max(-excess - margin, 0))
