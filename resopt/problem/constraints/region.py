"""The part of the unit box that the linear constraints allow."""

import numpy as np
import piqp
from scipy import sparse

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.variable import NEAR_BOUND
from resopt.problem.constraints.kinds import LinearConstraint, worst

ROUNDING = 1e-12
MARGINS = (0.0, 1e-7, 1e-6, 2 * NEAR_BOUND)
SOLVER_TOLERANCE = 1e-11
"""Far below the seven digits of a target, so that only its rounding needs room."""


class Region:
    """The points of the unit box at which matrix @ point <= room."""

    def __init__(self, space: DecisionSpace, constraints: tuple[LinearConstraint, ...]) -> None:
        self.space, self.constraints = space, constraints
        rows = [(constraint, row) for constraint in constraints for row in constraint.rows]
        matrix = sparse.lil_matrix((len(rows), space.dimension))
        self.room = np.zeros(len(rows))
        for index, (constraint, row) in enumerate(rows):
            self.room[index] = constraint.sign * (constraint.limit - row.constant)
            for term in row.terms:
                piece = space.variables[term.variable].pieces[term.piece]
                factor = constraint.sign * term.factor
                matrix[index, term.variable] += factor * (piece.high - piece.low)
                self.room[index] -= factor * piece.low
        sizes = np.asarray(abs(matrix).sum(axis=1)).ravel()
        sizes[sizes == 0] = 1
        self.matrix = sparse.csc_matrix(sparse.diags(1 / sizes) @ matrix)
        self.room /= sizes
        self._identity = sparse.identity(space.dimension, format="csc")

    @property
    def is_box(self) -> bool:
        return not len(self.room)

    def is_empty(self) -> bool:
        return not self.is_box and self._solve(self.space.base_point(), 0.0, 1.0, 0.0) is None

    def allows(self, point: Floats | None) -> bool:
        """Whether the point meets the constraints once its targets are rounded for the deck."""
        return all(
            worst(c.excess(c.values(self.space, point))) < ROUNDING for c in self.constraints
        )

    def nearest(
        self, point: Floats, low: Floats | float = 0.0, high: Floats | float = 1.0
    ) -> Floats:
        clipped = np.clip(point, low, high)
        if self.is_box or (self.matrix @ clipped <= self.room).all():
            return clipped
        found = self._solve(point, low, high, 0.0)
        if found is None:
            found = self._solve(clipped, 0.0, 1.0, 0.0)
        return clipped if found is None else found

    def settled(self, point: Floats) -> Floats:
        """The nearest point whose targets stay allowed when rounded, if there is room for that."""
        for margin in MARGINS:
            if self.allows(point):
                break
            found = self._solve(point, 0.0, 1.0, margin)
            if found is not None:
                point = found
        return point

    def _solve(
        self, point: Floats, low: Floats | float, high: Floats | float, margin: float
    ) -> Floats | None:
        """Project the point onto the region, `margin` inside its limits, if that is possible."""
        ones = np.ones(len(point))
        solver = piqp.SparseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = SOLVER_TOLERANCE
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = SOLVER_TOLERANCE / 100
        solver.setup(
            self._identity,
            -point,
            G=self.matrix,
            h_u=self.room - margin,
            x_l=low * ones,
            x_u=high * ones,
        )
        solver.solve()
        # Judged by the point, because the solver's status is strict where limits leave no room.
        found = np.clip(solver.result.x, low, high)
        is_inside = (self.matrix @ found <= self.room - margin + 100 * SOLVER_TOLERANCE).all()
        return found if is_inside else None
