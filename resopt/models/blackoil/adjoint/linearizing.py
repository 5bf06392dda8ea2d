"""Turns one simulation's gradient, which is by control and time step, into a linearization."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resopt.common.arrays import Floats, Indices, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.domain.controls import is_floor
from resopt.models.blackoil.adjoint.well_controls import control_of, slot_labelled
from resopt.models.linearization import LimitSlopes, Linearization, Terms
from resopt.problem.constraints.kinds import VectorConstraint, worst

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
    terms = Terms(
        variable=entries.variable,
        slopes=gradient["marginals"][:, entries.step, entries.column] * entries.span,
        achieved=(gradient["achieved"][place] - entries.low) / entries.span,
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
        limit_slopes=_limit_slopes(gradient, entries),
        is_unstable=bool(gradient["is_unstable"]),
    )


def npv_per_unit(gradient: Vectors, space: DecisionSpace) -> Floats:
    """Give the NPV's derivative in each variable's target, in deck units."""
    entries = _entries_of(gradient, space)
    place = entries.step, entries.column
    terms = gradient["marginals"][0][place] * gradient["binds"][place]
    return np.bincount(entries.variable, terms, space.dimension).astype(float)


def _entries_of(gradient: Vectors, space: DecisionSpace) -> _Entries:
    columns = {label: column for column, label in enumerate(gradient[LABELS].tolist())}
    middles = (gradient["days"][:-1] + gradient["days"][1:]) / 2
    rows = [
        (index, step, columns[control_of(variable).label], piece.low, piece.span)
        for index, variable in enumerate(space.variables)
        for piece in variable.pieces
        if piece.span > 0
        for step in range(*middles.searchsorted([piece.start_day, piece.end_day]))
    ]
    table = np.reshape(rows, (-1, 5)).T
    variable, step, column = table[:3].astype(int)
    flows = ~np.isnan(gradient["achieved"][step, column])
    return _Entries(variable[flows], step[flows], column[flows], table[3, flows], table[4, flows])


def _limit_slopes(gradient: Vectors, entries: _Entries) -> LimitSlopes:
    slopes = {}
    binds = gradient["binds"].copy()
    binds[entries.step, entries.column] = 0
    for column in np.flatnonzero(binds.any(axis=0)):
        name, control, kind = slot_labelled(str(gradient[LABELS][column]))
        easing = -1 if is_floor(kind, control) else 1
        slopes[name, control] = easing * gradient["marginals"][:, :, column] @ binds[:, column]
    return slopes
