"""How a schedule stands with each constraint."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.common.wording import counted
from resopt.decisions.space import DecisionSpace
from resopt.deck.summary_keys import CONTROL_MODE
from resopt.domain.controls import CONTROL_OF_MODE
from resopt.problem.constraints.kinds import (
    TOLERANCE,
    Constraint,
    Constraints,
    VectorConstraint,
    worst,
)
from resopt.runs.results import ConstraintStatus, LimitWorth, Result

BINDING_DISTANCE = 0.005
"""Searches aim a little inside a constraint, so one that binds is seldom met exactly."""


def statuses(
    constraints: Constraints,
    space: DecisionSpace,
    point: Floats | None,
    runs: list[Vectors],
    short_runs: Sequence[Vectors] = (),
) -> Iterator[ConstraintStatus]:
    """Give each constraint's status over all of `runs`, which has one run for each realization.

    `short_runs` are the same at shorter time steps, if there are any.
    """
    for linear in constraints.linear:
        days = np.array([row.day for row in linear.rows])
        yield from _status(linear, days, linear.values(space, point))
    for vector in constraints.vectors:
        short = next(_vector_status(vector, short_runs), None) if short_runs else None
        for status in _vector_status(vector, runs):
            if short:
                binds_only_there = status.state == "slack" and short.state != "slack"
                state = "binds" if binds_only_there else status.state
                status = replace(status, state=state, reached_at_short_steps=short.reached)
            yield status


def _vector_status(vector: VectorConstraint, runs: Sequence[Vectors]) -> Iterator[ConstraintStatus]:
    days = np.concatenate([vectors["DAYS"][1:] for vectors in runs])
    return _status(vector, days, np.concatenate([vector.values(vectors) for vectors in runs]))


def _status(constraint: Constraint, days: Floats, values: Floats) -> Iterator[ConstraintStatus]:
    excess = constraint.excess(values)
    if not np.isnan(excess).all():
        nearest = np.nanargmax(excess)
        violation = worst(excess)
        if violation > TOLERANCE:
            state = "violated"
        elif excess[nearest] > -BINDING_DISTANCE:
            state = "binds"
        else:
            state = "slack"
        yield ConstraintStatus(
            name=constraint.name,
            side=constraint.side,
            limit=constraint.limit,
            unit=constraint.unit,
            reached=float(values[nearest]),
            day=float(days[nearest]),
            violation=violation,
            state=state,
        )


def binds(
    price: LimitWorth, reached: Sequence[ConstraintStatus], runs: list[Vectors], start_day: float
) -> bool:
    """Whether the simulator's own output shows the limit holding anything back."""
    if price.source == "constraint":
        return any(
            status.state == "binds"
            for status in reached
            if (status.name, status.limit) == (price.name, price.limit)
        )
    well, _, control = price.name.rpartition(" ")
    mode = next((mode for mode, name in CONTROL_OF_MODE.items() if name == control), None)
    key = f"{CONTROL_MODE}:{well}"
    if any(key not in vectors for vectors in runs):
        return True  # A group's limits are known only from the simulator's own modes.
    return any((vectors[key][vectors["DAYS"] > start_day] == mode).any() for vectors in runs)


def describe_infeasible(result: Result) -> str:
    if not any(status.state == "violated" for status in result.constraints):
        return (
            "The deck has a well outside its box or too near another, and no other place was "
            "simulated with success. Give a larger --budget."
        )
    broken = max(result.constraints, key=lambda status: status.violation)
    amount = f"{broken.violation:.2%}" if broken.limit else f"{broken.violation:.4g}"
    reached = f"{broken.reached:.6g} {broken.unit}".strip()
    return (
        f"No feasible schedule was found in {counted(result.simulations, 'simulation')}. The "
        f"smallest violation is {amount}: {broken.name} is {reached} "
        f"on day {broken.day:g}, against a {broken.side} of {broken.limit:.10g}. That schedule is "
        f"{result.best_deck}. Relax the limit, widen the bounds, or give a larger --budget."
    )


def describe_constraints(constraints: Constraints) -> list[str]:
    grouped: dict[str, list[str]] = {}
    for constraint in (*constraints.linear, *constraints.vectors):
        is_max = constraint.side == "max"
        side = "at most" if is_max else "at least"
        limit = f"{side} {constraint.limit:.10g} {constraint.unit}".rstrip()
        if constraint.window:
            limit += f", {constraint.window}"
        if is_max and any(implied.name == constraint.name for implied in constraints.implied):
            limit += ", by capping the sum of the targets"
        grouped.setdefault(limit, []).append(constraint.name)
    return [f"{'; '.join(names)}: {limit}" for limit, names in grouped.items()]
