"""The NPV and the constraints near one schedule, to first order. Both models give this."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from resopt.common.arrays import Flags, Floats, Indices
from resopt.domain.controls import Control
from resopt.problem.constraints.kinds import VectorConstraint

LimitSlopes = dict[tuple[str, Control], Floats]
"""By well or group and control: what each goal gains if that limit is eased by one deck unit."""


def binding_fractions(
    directions: Floats, variables: Indices, achieved: Floats, binds: Floats | Flags
) -> Floats:
    """Give the fraction at which each inactive target would begin to bind.

    A target is inactive if it never controls its well. It binds once it is tightened to the most
    that the well achieves. The result is NaN for a target that binds, and infinite for a well that
    achieves nothing.

    directions: For each variable, 1 if a higher fraction lets more flow, or else -1.
    variables: The variable of each time step that was observed.
    achieved: What the well achieved in that step, as a fraction of the variable's range.
    binds: Whether the target controlled the well in that step.
    """
    most = np.full(len(directions), -np.inf)
    np.maximum.at(most, variables, directions[variables] * achieved)
    ever_binds = np.bincount(variables, binds, len(directions)) > 0
    return np.where(ever_binds, np.nan, directions * most)


@dataclass(frozen=True)
class Terms:
    """The parts of the slopes. A target may bind in some time steps and not in others."""

    variable: Indices
    slopes: Floats
    """[goal, term]: the gain if what is achieved rises by the variable's whole range."""
    achieved: Floats
    """What the well achieved, as a fraction of that range."""
    binds: Floats
    """1 if the target controls its well, or else 0."""

    @classmethod
    def of_whole_variables(cls, point: Floats, slopes: Floats, binding: Floats) -> "Terms":
        """Give one term for each variable. `binding` is as `binding_fractions` gives it."""
        binds = np.isnan(binding)
        achieved = np.where(binds, point, binding.clip(0, 1))
        return cls(np.arange(len(point)), slopes, achieved, binds.astype(float))


@dataclass(frozen=True)
class Linearization:
    """Its goals are the NPV before the cost of changes, and then each of `excesses`."""

    point: Floats
    npv: float
    violation: float
    directions: Floats
    """For each variable: 1 if a higher fraction lets more flow, or else -1."""
    terms: Terms
    excesses: Floats = field(default_factory=lambda: np.empty(0))
    """The excesses of the constraints nearest their limits, each in a period's worst step."""
    constraints: tuple[VectorConstraint, ...] = ()
    """The constraint that each excess belongs to."""
    limit_slopes: LimitSlopes = field(default_factory=dict)
    """The shadow prices of the deck's limits that the search does not vary."""
    steering: Floats | float = 0.0
    """What a climb adds to the NPV's slopes, where only a long move would change the NPV."""
    shut_off_gains: dict[int, Floats] = field(default_factory=dict)
    """By variable: the gain that is predicted from moving a shut-off to each of its days."""
    is_unstable: bool = False
    """The adjoint solution grew without bound, so the NPV's slopes are doubtful."""

    @cached_property
    def slopes(self) -> Floats:
        """[goal, variable]: the derivatives in the fractions. An inactive target has none."""
        return self._by_variable(self.terms.slopes * self.terms.binds)

    @cached_property
    def slopes_once_binding(self) -> Floats:
        """[goal, variable]: the derivatives that the targets would have if they always bound."""
        return self._by_variable(self.terms.slopes)

    @cached_property
    def binds(self) -> Flags:
        """For each variable: whether its target ever controls its well."""
        return np.isnan(self._binding_fractions)

    @cached_property
    def flows(self) -> Flags:
        """For each variable: whether its well flows at all."""
        return np.bincount(self.terms.variable, minlength=len(self.point)) > 0

    def tightened(self, point: Floats | None = None) -> Floats:
        """Move each inactive target to where it begins to bind, which changes no well's flow."""
        point = self.point if point is None else point
        directions, binding = self.directions, self._binding_fractions
        tighter = directions * np.minimum(directions * binding, directions * point)
        return np.where(np.isfinite(binding), tighter.clip(0, 1), point)

    def binds_at(self, point: Floats, tightened: Floats) -> Flags:
        """For each variable: whether its target would control its well at another point."""
        return self.binds | (self.directions * (point - tightened) <= 0)

    def choking_slopes(self, tightened: Floats, distance: float) -> Floats:
        """Eq. 19: the mean slopes over a distance, in which targets come to bind in more steps."""
        terms = self.terms
        room = self.directions[terms.variable] * (tightened[terms.variable] - terms.achieved)
        share = np.clip(1 - room / distance, 0, 1)
        return self._by_variable(terms.slopes * np.maximum(share, terms.binds))

    def effective_moves(
        self, fractions: Floats, variables: Indices | slice = slice(None)
    ) -> Floats:
        """Give how far each fraction moves its well. An inactive target moves it only to choke."""
        directions = self.directions[variables]
        loosest = directions * self._binding_fractions[variables].clip(0, 1)
        there = np.fmin(directions * fractions, loosest)
        here = np.fmin(directions * self.point[variables], loosest)
        return np.asarray(directions * (there - here))

    def gain_to(self, point: Floats) -> float:
        return float(self._changes_to(point)[0])

    def excesses_at(self, point: Floats) -> Floats:
        return self.excesses + self._changes_to(point)[1:]

    def _changes_to(self, point: Floats) -> Floats:
        terms = self.terms
        directions = self.directions[terms.variable]
        choking = directions * np.minimum(directions * (point[terms.variable] - terms.achieved), 0)
        moves = np.where(terms.binds > 0, (point - self.point)[terms.variable], choking)
        return np.asarray(terms.slopes @ moves)

    @cached_property
    def _binding_fractions(self) -> Floats:
        terms = self.terms
        return binding_fractions(self.directions, terms.variable, terms.achieved, terms.binds)

    def _by_variable(self, rows: Floats) -> Floats:
        count = len(self.point)
        return np.array([np.bincount(self.terms.variable, row, count) for row in rows], float)
