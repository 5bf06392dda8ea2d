"""Solves one step's adjoint equations: SciPy's GMRES, with a preconditioner of two stages."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from resopt.common.arrays import Floats, Indices
from resopt.models.blackoil.kernels import transposed
from resopt.models.blackoil.kernels.fluxes import linearize_balances
from resopt.models.blackoil.kernels.structures import Faces, Jacobian
from resopt.models.blackoil.steps import WEIGHTS
from resopt.models.blackoil.wells.well_equations import WellEquations
from resopt.models.multigrid.hierarchy import build_hierarchy, merge_edges

TOLERANCE = 1e-4
"""This is far below the gradient's error from interpolated states and from physics left out."""
RESTART, MOST_RESTARTS = 30, 5
HELD = 1e6
"""A well that holds its pressure has its diagonal multiplied by this, which pins its node."""


class StepSolver:
    """It keeps its arrays from step to step, and its multigrid levels while the wells fit them."""

    def __init__(self, faces: Faces, cells: int, wells: int) -> None:
        self.faces = faces
        self.cells = cells
        self.nodes = cells + wells
        diagonal, upper = np.zeros((cells, 3, 3)), np.zeros((len(faces.first), 3, 3))
        self.jacobian = Jacobian(
            diagonal, upper, upper.copy(), diagonal.copy(), np.zeros((cells, 3))
        )
        self.storage = np.zeros(cells)
        self._conductance = np.zeros(len(faces.first))
        self._coarsen(np.empty(0, np.int64))

    def linearize(self, properties: Floats, days: float, wells: WellEquations) -> None:
        """Aquifers may then add to the Jacobian's diagonal and to `storage`."""
        linearize_balances(
            properties, self.faces, days, self.jacobian, self.storage, self._conductance
        )
        np.add.at(self.jacobian.diagonal, wells.cell, wells.rates_by_cell)
        self._wells = wells

    def factor(self) -> None:
        wells = self._wells
        keys = wells.cell * self.nodes + self.cells + wells.well
        if not np.isin(keys, self._connection_keys).all():
            self._coarsen(np.union1d(keys, self._connection_keys))
        system = self._system
        edges = len(self._edge_keys)
        weight = np.zeros(edges)
        np.add.at(weight, self._edge_keys.searchsorted(keys), wells.conductance)
        weight[self._face_edges] = self._conductance
        diagonal = np.sum([np.bincount(ends, weight, self.nodes) for ends in self._ends], 0, float)
        diagonal[: self.cells] += self.storage
        diagonal[self.cells :] *= np.where(wells.holds_pressure, HELD, 1)
        system.weight[:edges] = weight
        system.diagonal[: self.nodes] = np.where(diagonal > 0, diagonal * (1 + 1e-10), 1)
        self.jacobian.pivots[:] = self.jacobian.diagonal
        transposed.factor(self.jacobian, self.faces, self._hierarchy, system)

    def solve(self, right: Floats, guess: Floats) -> Floats:
        """Return the values of the cells' contents, [cell, component]."""

        def preconditioned(scaled: Floats) -> Floats:
            product = self._product(scaled.reshape(-1, 3) * WEIGHTS)
            return np.ravel(self._precondition(product) / WEIGHTS)

        first = (self._precondition(right - self._product(guess)) / WEIGHTS).ravel()
        enough = TOLERANCE * np.linalg.norm((guess / WEIGHTS).ravel() + first)
        operator = LinearOperator((right.size, right.size), preconditioned, dtype=float)
        # A solve that does not converge only blurs the gradient, which the search will notice.
        change, _ = gmres(
            operator, first, rtol=0, atol=enough, restart=RESTART, maxiter=MOST_RESTARTS
        )
        return np.asarray(guess + change.reshape(-1, 3) * WEIGHTS)

    def _product(self, values: Floats) -> Floats:
        total = np.zeros_like(values)
        transposed.add_product(self.jacobian, self.faces, values, total)
        self._wells.add_to_cells(self._wells.multipliers(values), total)
        return total

    def _precondition(self, right: Floats) -> Floats:
        values = np.zeros_like(right)
        system = self._system
        transposed.smooth(self.jacobian, self.faces, right.copy(), values)
        self._wells.add_to_cells(-self._wells.multipliers(values), right)
        system.right[: self.cells] = right[:, 0]
        system.right[self.cells : self.nodes] = 0
        transposed.correct_pressure(self.jacobian, self.faces, self._hierarchy, system, values)
        return values

    def _coarsen(self, keys: Indices) -> None:
        """Build the multigrid levels, for the faces and these connections."""
        self._connection_keys = keys
        faces = self.faces
        first, second, merged = merge_edges(
            self.nodes,
            np.append(faces.first, keys // self.nodes),
            np.append(faces.second, keys % self.nodes),
        )
        self._ends = (first, second)
        self._face_edges = merged[: len(faces.first)]
        self._edge_keys = first * self.nodes + second
        usual = np.median(faces.transmissibility) if len(faces.first) else 1.0
        strengths = np.full(len(first), usual)
        strengths[self._face_edges] = faces.transmissibility
        self._hierarchy = build_hierarchy(self.nodes, first, second, strengths)
        self._system = transposed.pressure_system(self._hierarchy)
