"""One simulation's gradient, from each lever's worth in each step to the variables of a space."""

from dataclasses import dataclass

import numpy as np

from resopt.arrays import Flags, Floats, Indices, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.models.blackoil.request import lever_of, slot_labelled
from resopt.schedule import Control, is_floor


@dataclass(frozen=True)
class Gradient:
    """It has a term for each step of each variable in which the well flows.

    The goals are the NPV, and then each of `excesses`.
    """

    excesses: Floats
    """Of the constraints nearest to their limits, each at its worst in half an interval."""
    constrained: list[int]
    """The number of each one's constraint."""
    opening: Floats
    """For each variable: 1 if a higher fraction lets more flow, or else -1."""
    variable: Indices
    span: Floats
    """The deck units in the variable's whole range."""
    marginals: Floats
    """[goal, term]: for one more deck unit of what is achieved."""
    achieved: Floats
    """As a fraction of the range."""
    binds: Floats
    is_unstable: bool
    """The backward equations ran away, so the NPV's slopes are doubtful."""
    limits: dict[tuple[str, Control], Floats]
    """What each goal gains if a limit of the deck's is eased by one unit while it binds."""

    def per_unit(self) -> Floats:
        """The NPV's derivative in each variable's target."""
        return np.asarray(self._summed(self.marginals[:1] * self.binds)[0])

    def slopes(self) -> Floats:
        """[goal, variable]: the derivatives in the fractions."""
        return self._summed(self.marginals * self.span * self.binds)

    def flows(self) -> Flags:
        """For each variable: whether its well flows at all."""
        return np.bincount(self.variable, minlength=len(self.opening)) > 0

    def acts(self, onset: Floats, point: Floats) -> Flags:
        """For each variable: whether its limit binds anywhere at a point."""
        return self._ever_binds() | (self.opening * (point - onset) <= 0)

    def onset(self, point: Floats) -> Floats:
        """Move each target that never binds to where it begins to, which changes nothing."""
        reached = np.full(len(point), -np.inf)
        np.maximum.at(reached, self.variable, self.opening[self.variable] * self.achieved)
        is_idle = np.isfinite(reached) & ~self._ever_binds()
        onset = self.opening * np.minimum(reached, self.opening * point)
        return np.where(is_idle, onset.clip(0, 1), point)

    def choking_slopes(self, onset: Floats, distance: float) -> Floats:
        """Eq. 19: the mean slopes over a distance, in which limits come to bind in more steps."""
        room = self.opening[self.variable] * (onset[self.variable] - self.achieved)
        share = np.clip(1 - room / distance, 0, 1)
        return self._summed(self.marginals * self.span * np.maximum(share, self.binds))

    def changes(self, point: Floats, other: Floats) -> Floats:
        """What each goal is predicted to gain between the simulated point and another."""
        opening = self.opening[self.variable]
        choked = opening * np.minimum(opening * (other[self.variable] - self.achieved), 0)
        moves = np.where(self.binds > 0, (other - point)[self.variable], choked)
        return np.asarray(self.marginals @ (self.span * moves))

    def _ever_binds(self) -> Flags:
        return np.bincount(self.variable, self.binds, len(self.opening)) > 0

    def _summed(self, terms: Floats) -> Floats:
        return np.array(
            [np.bincount(self.variable, row, len(self.opening)) for row in terms], float
        )


@dataclass(frozen=True)
class Tangent:
    """One simulation, and what its gradient predicts around it."""

    point: Floats
    npv: float
    gradient: Gradient

    @property
    def onset(self) -> Floats:
        """The same schedule, with no limit further from binding than it must be."""
        return self.gradient.onset(self.point)

    def gain_to(self, other: Floats) -> float:
        return float(self.gradient.changes(self.point, other)[0])

    def excesses_at(self, other: Floats) -> Floats:
        return self.gradient.excesses + self.gradient.changes(self.point, other)[1:]


def gradient_in(space: DecisionSpace, arrays: Vectors) -> Gradient:
    """`arrays` are what a `GradientRequest` for this space's levers found."""
    columns = {label: column for column, label in enumerate(arrays["levers"].tolist())}
    middles = (arrays["days"][:-1] + arrays["days"][1:]) / 2
    terms = [
        (index, step, columns[lever_of(variable).label], piece.low, piece.high - piece.low)
        for index, variable in enumerate(space.variables)
        for piece in variable.pieces
        if piece.high > piece.low
        for step in range(*middles.searchsorted([piece.start_day, piece.end_day]))
    ]
    table = np.reshape(terms, (-1, 5)).T
    table = table[:, ~np.isnan(arrays["achieved"][tuple(table[1:3].astype(int))])]
    (variable, step, column), (low, span) = table[:3].astype(int), table[3:]
    return Gradient(
        arrays["excesses"],
        arrays.get("constrained", np.zeros(len(arrays["excesses"]))).astype(int).tolist(),
        space.openings(),
        variable,
        span,
        arrays["marginals"][:, step, column],
        (arrays["achieved"][step, column] - low) / span,
        arrays["binds"][step, column],
        bool(arrays["is_unstable"]),
        _of_limits(arrays, step, column),
    )


def _of_limits(
    arrays: Vectors, step: Indices, column: Indices
) -> dict[tuple[str, Control], Floats]:
    """`step` and `column` are where variables set the limit."""
    binds, limits = arrays["binds"].copy(), {}
    binds[step, column] = 0
    for number in np.flatnonzero(binds.any(axis=0)):
        name, control, kind = slot_labelled(str(arrays["levers"][number]))
        easing = -1 if is_floor(kind, control) else 1
        limits[name, control] = easing * arrays["marginals"][:, :, number] @ binds[:, number]
    return limits
