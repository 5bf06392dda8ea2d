"""What one more unit of each limit that binds would earn, with the targets moved to use it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.optimize import nnls

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.domain.controls import Control, is_floor
from resopt.domain.schedule import Target
from resopt.models.linearization import Linearization
from resopt.problem.constraints.kinds import Constraint, LinearConstraint
from resopt.problem.problem import Problem
from resopt.runs.record import EASINGS, Easing, binding_limits_fact, load_record
from resopt.runs.results import LimitWorth
from resopt.runs.store import Store
from resopt.search.task.interfaces import Model

BOUND_PREFERENCE = 0.02
"""Where a bound explains a slope as well as a constraint does, this leaves it to the bound."""
ROUNDING_DISTANCE = 0.02
"""Rounding the targets may leave this share of a binding limit unused."""
EASED_SHARE = 0.03
"""A run that tests a price eases the limit by this share, which is above the simulator's noise."""


def store_shadow_prices(store: Store, problem: Problem, model: Model) -> None:
    """Store the delivered schedule's, if it belongs to this problem and has none yet."""
    delivered = load_record(store).priced
    name = binding_limits_fact(delivered.number)
    posed = problem.development, problem.is_reactive
    if (delivered.development, delivered.is_reactive) != posed or store.fact(name) is not None:
        return
    linearization = model.linearize(delivered)
    if linearization.slopes_once_binding.any():
        prices = shadow_prices(problem, linearization)
        easings = tuple(_easing(problem, linearization, delivered.point, each) for each in prices)
        store.set_facts(**{name: EASINGS.dump_python(easings, mode="json")})


def _easing(
    problem: Problem, linearization: Linearization, point: Floats | None, worth: LimitWorth
) -> Easing:
    step = EASED_SHARE * (abs(worth.limit) or 1.0)
    eased = worth.limit + worth.easing * step
    space = problem.active_space
    targets = [] if point is None else space.targets(point)
    name, _, control = worth.name.rpartition(" ")
    if worth.source == "constraint":
        moved = _using_room(problem, linearization, worth, step)
        return Easing(worth, step, tuple(_exact_targets(space, moved)))
    if worth.source == "range":
        targets = [
            replace(each, value=eased)
            if (each.well, each.control, each.value) == (name, control, worth.limit)
            else each
            for each in space.targets(linearization.point)
        ]
    elif any((each.well, each.control) == (name, control) for each in targets):
        targets = []
    else:
        owner = problem.realizations[0].deck.controlled[name]
        of_control = cast(Control, control)
        targets += [
            Target(name, of_control, period.start_day, period.end_day, limit + worth.easing * step)
            for period in owner.periods_within(space.boundaries[0], space.boundaries[-1])
            if (limit := period.state.limit(of_control)) is not None
        ]
    # A sum of targets that binds would have to make room, which a single run cannot show.
    is_summed = worth.source == "range" and any(
        space.variables[term.variable].name == name
        for linear, _, _ in _binding_rows(problem, linearization)
        if isinstance(linear, LinearConstraint)
        for row in linear.rows
        for term in row.terms
    )
    return Easing(worth, step, () if is_summed else tuple(targets))


def _using_room(
    problem: Problem, linearization: Linearization, worth: LimitWorth, step: float
) -> Floats:
    """Give the nearest point that uses the eased constraint, and leaves the others as they are."""
    rows = list(_binding_rows(problem, linearization))
    point = linearization.point
    is_free = linearization.binds & (point > 0) & (point < 1)
    slopes = np.array([each for _, each, _ in rows]) * is_free
    room = [step * ((each.name, each.limit) == (worth.name, worth.limit)) for each, _, _ in rows]
    return np.asarray((point + np.linalg.lstsq(slopes, room, rcond=1e-3)[0]).clip(0, 1))


def _exact_targets(space: DecisionSpace, point: Floats) -> list[Target]:
    """Give the targets without rounding them to their steps, which would swamp so small a move."""
    variables = (
        replace(each, pieces=tuple(replace(piece, step=0.0) for piece in each.pieces))
        for each in space.variables
    )
    return replace(space, variables=tuple(variables)).targets(point)


def shadow_prices(problem: Problem, linearization: Linearization) -> list[LimitWorth]:
    """At a peak, the NPV's slopes are a sum of those of the limits that bind.

    The factors in that sum are the shadow prices, and are fitted by least squares.
    """
    rows = list(_binding_rows(problem, linearization))
    point, binds = linearization.point, linearization.binds
    bounded = np.flatnonzero((point == 0) | (point == 1))
    outward = np.eye(len(point))[bounded] * (2 * point[bounded, None] - 1)
    normals = np.vstack([*(slopes for _, slopes, _ in rows), outward]) * binds
    sizes = np.linalg.norm(normals, axis=1)
    sizes[sizes == 0] = 1
    system = np.vstack([normals.T / sizes, BOUND_PREFERENCE * np.eye(len(rows), len(normals))])
    wanted = np.append(linearization.slopes_once_binding[0] * binds, np.zeros(len(rows)))
    factors = nnls(system, wanted, maxiter=30 * len(sizes))[0] / sizes if len(sizes) else sizes
    of_constraints: dict[Constraint, float] = defaultdict(float)
    weights = np.append(1.0, np.zeros(len(linearization.excesses)))
    for (constraint, _, goal), factor in zip(rows, factors, strict=False):
        of_constraints[constraint] += factor
        if goal > 0:
            weights[goal] -= factor * constraint.scale
    prices = [
        LimitWorth(c.name, "constraint", c.limit, c.unit, c.sign, price)
        for c, price in of_constraints.items()
    ]
    prices += _of_bounds(problem, point, dict(zip(bounded, factors[len(rows) :], strict=True)))
    for key, slopes in linearization.limit_slopes.items():
        if slopes[0]:
            prices.append(_of_limit(problem, *key, float(weights @ slopes)))
    return [price for price in prices if price.npv_per_unit > 0]


def _binding_rows(
    problem: Problem, linearization: Linearization
) -> Iterator[tuple[Constraint, Floats, int]]:
    """Give each binding constraint, its slopes in deck units, and its row in the linearization.

    A linear constraint has no row there, and gets 0.
    """
    for goal, vector in enumerate(linearization.constraints, start=1):
        if linearization.excesses[goal - 1] > -ROUNDING_DISTANCE:
            yield vector, linearization.slopes_once_binding[goal] * vector.scale, goal
    space = problem.space
    for linear in problem.region.constraints:
        excesses = linear.excess(linear.values(space, linearization.point))
        for index in np.flatnonzero(excesses > -ROUNDING_DISTANCE):
            slopes = np.zeros(space.dimension)
            for term in linear.rows[index].terms:
                piece = space.variables[term.variable].pieces[term.piece]
                slopes[term.variable] += linear.sign * term.factor * piece.span
            yield linear, slopes, 0


def _of_bounds(problem: Problem, point: Floats, factors: dict[int, float]) -> Iterator[LimitWorth]:
    totals: dict[tuple[str, Control, float, int], float] = defaultdict(float)
    for index, factor in factors.items():
        variable = problem.space.variables[index]
        bound = variable.widest.value_at(point[index])
        if bound and not variable.zone:
            key = variable.name, variable.control, bound, 1 if point[index] else -1
            totals[key] += factor / variable.widest.span
    units = problem.realizations[0].deck.units
    for (name, control, bound, easing), price in totals.items():
        yield LimitWorth(
            f"{name} {control}", "range", bound, units.of_control(control), easing, price
        )


def _of_limit(problem: Problem, name: str, control: Control, price: float) -> LimitWorth:
    """Describe a limit in the deck, with the value that the deck holds for the longest."""
    deck, boundaries = problem.realizations[0].deck, problem.space.boundaries
    days: dict[tuple[float, int], float] = defaultdict(float)
    for period in deck.controlled[name].periods_within(boundaries[0], boundaries[-1]):
        state = period.state
        length = period.end_day - period.start_day
        if state.limit(control) is None:
            length *= 1e-9  # A default is shown only if the deck never sets the limit.
        easing = -1 if is_floor(state.kind, control) else 1
        days[state.limit_in_force(control), easing] += length
    limit, easing = max(days, key=lambda key: days[key])
    unit = deck.units.of_control(control)
    return LimitWorth(f"{name} {control}", "deck", limit, unit, easing, price)
