"""Turns one simulation's gradient, which is by control and time step, into a linearization."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resopt.common.arrays import Floats, Indices, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.domain.controls import is_floor
from resopt.domain.zones import OPEN
from resopt.models.blackoil.adjoint.well_controls import control_of, slot_labelled
from resopt.models.blackoil.adjoint.zone_slopes import ZoneSteps, in_fractions
from resopt.models.linearization import LimitSlopes, Linearization, Terms
from resopt.problem.constraints.kinds import VectorConstraint, worst
from resopt.problem.economics.shut_down import edges_near

LABELS = "levers"
"""The name under which a stored gradient has its controls' labels."""


class _Entries(NamedTuple):
    """The steps and columns of a stored gradient in which a variable's well flows."""

    variable: Indices
    step: Indices
    column: Indices
    low: Floats
    span: Floats


def linearization_of(
    gradient: Vectors,
    space: DecisionSpace,
    constraints: Sequence[VectorConstraint],
    point: Floats,
    npv: float,
) -> Linearization:
    """`gradient` is what a `GradientRequest` for this space and these constraints found."""
    entries = _entries_of(gradient, space)
    place = entries.step, entries.column
    excesses = gradient["excesses"]
    numbers = gradient.get("constrained", np.zeros(len(excesses))).astype(int)
    slopes = gradient["marginals"][:, entries.step, entries.column] * entries.span
    is_paid = entries.step < _paid_steps(gradient)
    # Targets after the shut-down earn nothing, but better ones may make those days pay.
    steering = np.bincount(entries.variable, slopes[0], space.dimension).astype(float)
    steering[entries.variable[is_paid]] = 0
    slopes = slopes * is_paid
    achieved = (gradient["achieved"][place] - entries.low) / entries.span
    shut_off_gains: dict[int, Floats] = {}
    if space.zones:
        rate_gains = gradient["rate_gains"][place] * is_paid
        steps = ZoneSteps(entries.variable, entries.step, rate_gains, gradient)
        slopes, steering, shut_off_gains = in_fractions(space, point, steps, slopes, steering)
        is_of_zone = entries.variable >= len(space.target_variables)
        achieved = np.where(is_of_zone, point[entries.variable], achieved)
    terms = Terms(
        variable=entries.variable,
        slopes=slopes,
        achieved=achieved,
        binds=gradient["binds"][place],
    )
    return Linearization(
        point=point,
        npv=npv,
        violation=worst(excesses),
        directions=space.open_directions(),
        terms=terms,
        excesses=excesses,
        constraints=tuple(constraints[number] for number in numbers),
        limit_slopes=_limit_slopes(gradient, entries, space.boundaries[-1]),
        steering=steering,
        shut_off_gains=shut_off_gains,
        is_unstable=bool(gradient["is_unstable"]),
    )


def npv_per_unit(gradient: Vectors, space: DecisionSpace) -> Floats:
    """Give the NPV's derivative in each variable's target, in deck units."""
    entries = _entries_of(gradient, space)
    place = entries.step, entries.column
    terms = gradient["marginals"][0][place] * gradient["binds"][place]
    terms *= entries.step < _paid_steps(gradient)
    return np.bincount(entries.variable, terms, space.dimension).astype(float)


def _paid_steps(gradient: Vectors) -> int:
    """The marginals of the steps after these are those of a field that is not shut down."""
    return int(gradient.get("paid_steps", len(gradient["days"])))


def _entries_of(gradient: Vectors, space: DecisionSpace) -> _Entries:
    columns = {label: column for column, label in enumerate(gradient[LABELS].tolist())}
    middles = (gradient["days"][:-1] + gradient["days"][1:]) / 2
    rows = [
        (
            index,
            step,
            columns[control_of(variable).label],
            piece.low,
            OPEN if variable.zone else piece.span,
        )
        for index, variable in enumerate(space.variables)
        for piece in variable.pieces
        if piece.span > 0
        # A zone that is shut off stays so in the tail.
        for end_day in [np.inf if variable.is_shut_off else piece.end_day]
        for step in range(*middles.searchsorted([piece.start_day, end_day]))
    ]
    table = np.reshape(rows, (-1, 5)).T
    variable, step, column = table[:3].astype(int)
    flows = ~np.isnan(gradient["achieved"][step, column])
    return _Entries(variable[flows], step[flows], column[flows], table[3, flows], table[4, flows])


def _limit_slopes(gradient: Vectors, entries: _Entries, end_day: float) -> LimitSlopes:
    """Give them for the forecast, which ends on `end_day`."""
    slopes: LimitSlopes = {}
    binds = gradient["binds"].copy()
    binds[entries.step, entries.column] = 0
    binds[min(_paid_steps(gradient), *edges_near(gradient["days"], [end_day])) :] = 0
    for column in np.flatnonzero(binds.any(axis=0)):
        name, control, kind = slot_labelled(str(gradient[LABELS][column]))
        if control == "opening":
            continue
        easing = -1 if is_floor(kind, control) else 1
        slopes[name, control] = easing * gradient["marginals"][:, :, column] @ binds[:, column]
    return slopes
