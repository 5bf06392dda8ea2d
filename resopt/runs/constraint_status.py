"""How a schedule stands with each constraint."""

from collections.abc import Iterator

import numpy as np

from resopt.arrays import Floats, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.problem.constraints.kinds import TOLERANCE, Constraint, Constraints, worst
from resopt.runs.results import ConstraintStatus, Result
from resopt.wording import counted

BINDING_DISTANCE = 0.005
"""Searches aim a little inside a constraint, so one that binds is seldom met exactly."""


def statuses(
    constraints: Constraints, space: DecisionSpace, point: Floats | None, runs: list[Vectors]
) -> Iterator[ConstraintStatus]:
    """Over all the simulations, which are of one schedule on each realization."""
    for linear in constraints.linear:
        days = np.array([row.day for row in linear.rows])
        yield from _status(linear, days, linear.values(space, point))
    for vector in constraints.vectors:
        days = np.concatenate([vectors["DAYS"][1:] for vectors in runs])
        yield from _status(
            vector, days, np.concatenate([vector.values(simulation) for simulation in runs])
        )


def _status(constraint: Constraint, days: Floats, values: Floats) -> Iterator[ConstraintStatus]:
    excess = constraint.excess(values)
    if not np.isnan(excess).all():
        nearest, violation = np.nanargmax(excess), worst(excess)
        binds = excess[nearest] > -BINDING_DISTANCE
        yield ConstraintStatus(
            name=constraint.name,
            side=constraint.side,
            limit=constraint.limit,
            unit=constraint.unit,
            reached=float(values[nearest]),
            day=float(days[nearest]),
            violation=violation,
            state="violated" if violation > TOLERANCE else "binds" if binds else "slack",
        )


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
    for c in (*constraints.linear, *constraints.vectors):
        limit = f"at {'most' if c.side == 'max' else 'least'} {c.limit:.10g} {c.unit}".rstrip()
        limit += f", {c.window}" * bool(c.window)
        if any(implied.name == c.name and c.side == "max" for implied in constraints.implied):
            limit += ", by capping the sum of the targets"
        grouped.setdefault(limit, []).append(c.name)
    return [f"{'; '.join(names)}: {limit}" for limit, names in grouped.items()]
