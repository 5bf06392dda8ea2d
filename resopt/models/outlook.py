"""What is known of the schedules near one, from a model or from a simulation."""

from dataclasses import dataclass, field

import numpy as np

from resopt.arrays import Floats
from resopt.problem.constraints.kinds import VectorConstraint
from resopt.schedule import Control


@dataclass(frozen=True)
class Outlook:
    """The goals are the objective before the cost of changes, and then each of `excesses`."""

    point: Floats
    npv: float
    violation: float
    opening: Floats
    """For each variable: 1 if a higher fraction lets more flow, or else -1."""
    onset: Floats
    """Where each idle target would begin to bind. NaN if it binds."""
    slopes: Floats
    """[goal, variable]. For an idle target, from its onset."""
    excesses: Floats = field(default_factory=lambda: np.empty(0))
    constraints: tuple[VectorConstraint, ...] = ()
    """The one that each excess is of."""
    limits: dict[tuple[str, Control], Floats] = field(default_factory=dict)
    """What each goal gains if a limit that is no variable is eased by one deck unit."""

    def moves(self, fractions: Floats, variables: np.ndarray | slice = slice(None)) -> Floats:
        """Give how far each fraction moves its well, which an idle target does not."""
        opening = self.opening[variables]
        onset = opening * self.onset[variables]
        there, here = (np.fmin(opening * f, onset) for f in (fractions, self.point[variables]))
        return np.asarray(opening * (there - here))
