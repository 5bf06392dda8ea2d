"""What one more unit of each limit that binds would earn, with the targets moved to use it."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from resopt.arrays import Floats
from resopt.models.outlook import Outlook
from resopt.problem.constraints.kinds import Constraint
from resopt.problem.problem import Problem
from resopt.runs.results import LimitWorth
from resopt.schedule import Control, is_floor

NEAR = 0.02
"""Of a limit. Round targets may leave this much of one that binds."""
SHYNESS = 0.02
"""Where a bound explains a slope as well as a constraint does, this leaves it to the bound."""


def limit_worths(problem: Problem, outlook: Outlook) -> list[LimitWorth]:
    """At a peak, the NPV's slopes are a sum of those of the limits that bind.

    The factors in that sum are the worths, and are fitted by least squares.
    """
    rows, point = list(_binding_rows(problem, outlook)), outlook.point
    binds, bounded = np.isnan(outlook.onset), np.flatnonzero((point == 0) | (point == 1))
    outward = np.eye(len(point))[bounded] * (2 * point[bounded, None] - 1)
    normals = np.vstack([*(slopes for _, slopes, _ in rows), outward]) * binds
    sizes = np.linalg.norm(normals, axis=1)
    sizes[sizes == 0] = 1
    system = np.vstack([normals.T / sizes, SHYNESS * np.eye(len(rows), len(normals))])
    wanted = np.append(outlook.slopes[0] * binds, np.zeros(len(rows)))
    factors = nnls(system, wanted, maxiter=30 * len(sizes))[0] / sizes if len(sizes) else sizes
    of_constraints: dict[Constraint, float] = defaultdict(float)
    weights = np.append(1.0, np.zeros(len(outlook.excesses)))
    for (constraint, _, goal), factor in zip(rows, factors, strict=False):
        of_constraints[constraint] += factor
        weights[goal] -= factor * constraint.scale * (goal > 0)
    worths = [
        LimitWorth(c.name, "constraint", c.limit, c.unit, c.sign, worth)
        for c, worth in of_constraints.items()
    ]
    worths += _of_bounds(problem, point, dict(zip(bounded, factors[len(rows) :], strict=True)))
    for key, slopes in outlook.limits.items():
        worths += [_of_limit(problem, *key, float(weights @ slopes))] if slopes[0] else []
    return [worth for worth in worths if worth.npv_per_unit > 0]


def _binding_rows(problem: Problem, outlook: Outlook) -> Iterator[tuple[Constraint, Floats, int]]:
    """Give the constraint, its slopes in deck units, and its goal's number, or 0 if it has none."""
    for goal, vector in enumerate(outlook.constraints, start=1):
        if outlook.excesses[goal - 1] > -NEAR:
            yield vector, outlook.slopes[goal] * vector.scale, goal
    space = problem.space
    for linear in problem.region.constraints:
        excesses = linear.excess(linear.values(space, outlook.point))
        for row in (linear.rows[index] for index in np.flatnonzero(excesses > -NEAR)):
            slopes = np.zeros(space.dimension)
            for term in row.terms:
                piece = space.variables[term.variable].pieces[term.piece]
                slopes[term.variable] += linear.sign * term.factor * piece.span
            yield linear, slopes, 0


def _of_bounds(problem: Problem, point: Floats, factors: dict[int, float]) -> Iterator[LimitWorth]:
    totals: dict[tuple[str, Control, float, int], float] = defaultdict(float)
    for index, factor in factors.items():
        variable = problem.space.variables[index]
        if bound := variable.widest.value_at(point[index]):
            key = variable.name, variable.control, bound, 1 if point[index] else -1
            totals[key] += factor / variable.widest.span
    units = problem.realizations[0].deck.units
    for (name, control, bound, easing), worth in totals.items():
        yield LimitWorth(
            f"{name} {control}", "range", bound, units.of_control(control), easing, worth
        )


def _of_limit(problem: Problem, name: str, control: Control, worth: float) -> LimitWorth:
    """It is shown with the value that the deck holds for the longest."""
    deck, boundaries = problem.realizations[0].deck, problem.space.boundaries
    days: dict[tuple[float, int], float] = defaultdict(float)
    for period in deck.controlled[name].periods_within(boundaries[0], boundaries[-1]):
        state, length = period.state, period.end_day - period.start_day
        is_set = state.limit(control) is not None
        easing = -1 if is_floor(state.kind, control) else 1
        days[state.limit_in_force(control), easing] += length * (is_set or 1e-9)
    limit, easing = max(days, key=lambda key: days[key])
    unit = deck.units.of_control(control)
    return LimitWorth(f"{name} {control}", "deck", limit, unit, easing, worth)
