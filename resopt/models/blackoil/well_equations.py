"""The wells' and groups' linearized equations in one step, and their ties to the cells."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from resopt.arrays import Floats, Indices
from resopt.models.blackoil.controls import Controls
from resopt.models.blackoil.facilities import FIELD
from resopt.models.blackoil.kernels.connections import linearize_connections
from resopt.models.blackoil.kernels.structures import BHP, WELL_UNKNOWNS
from resopt.models.blackoil.measures import FIELD_PRESSURE, RATES

SLACK = 1e-7
"""It keeps the equations regular where a control cannot move its well, or a group has one well."""


class WellEquations:
    """The unknowns are each well's in turn, and then what each group shares out.

    A well's control equation stands in the row of its BHP.
    """

    def __init__(self, controls: Controls) -> None:
        measures, step = controls.measures, controls.measures.step
        self.controls, self.cell = controls, step.connections.cell
        self.wells, count = len(controls.of_wells), len(self.cell)
        self.well = np.repeat(np.arange(self.wells), np.diff(step.connections.starts))
        self.size = self.wells * WELL_UNKNOWNS + len(controls.groups)
        self.rates_by_cell, self.conductance = np.zeros((count, 3, 3)), np.zeros(count)
        self._rates_by_well = np.zeros((count, 3, WELL_UNKNOWNS))
        self._by_cell = np.zeros((count, WELL_UNKNOWNS, 3))
        blocks = np.tile(np.eye(WELL_UNKNOWNS), (self.wells, 1, 1))
        linearize_connections(
            measures.properties,
            step.connections,
            step.facilities.injected,
            step.total_rates,
            self.rates_by_cell,
            self._rates_by_well,
            self._by_cell,
            blocks,
            self.conductance,
        )
        # From here on these are the volumes that leave the cells in the step.
        days = step.days * step.facilities.efficiency[FIELD, self.well]
        self.rates_by_cell *= days[:, None, None]
        self._rates_by_well *= days[:, None, None]
        self.conductance *= days
        self._places = (self.well[:, None] * WELL_UNKNOWNS + np.arange(WELL_UNKNOWNS)).ravel()
        forms = np.array([measures.of_wells(c)[well] for well, c in enumerate(controls.of_wells)])
        blocks[:, BHP] = forms[:, :FIELD_PRESSURE]
        by_bhp = np.einsum("wc,wc->w", forms[:, RATES], -blocks[:, RATES, BHP]) + forms[:, BHP]
        is_stuck = np.abs(by_bhp) <= SLACK * np.abs(forms[:, RATES]).sum(axis=1) * np.abs(
            blocks[:, RATES, BHP]
        ).sum(axis=1)
        blocks[is_stuck, BHP], forms[is_stuck] = np.eye(WELL_UNKNOWNS)[BHP], 0
        self.is_stuck = is_stuck
        self.holds_pressure = blocks[:, BHP, BHP] != 0
        self.control_rows = np.append(
            np.arange(self.wells) * WELL_UNKNOWNS + BHP,
            np.arange(self.wells * WELL_UNKNOWNS, self.size),
        )
        group_forms = [group.form for group in controls.groups.values()]
        self.by_field_pressure = np.append(
            forms[:, FIELD_PRESSURE], [form[:, FIELD_PRESSURE].sum() for form in group_forms]
        )
        self._factors = splu(self._matrix(blocks))

    def flat(self, form: Floats) -> Floats:
        """A form as a vector over all the unknowns."""
        vector = np.zeros(self.size)
        vector[: self.wells * WELL_UNKNOWNS] = form[:, :FIELD_PRESSURE].ravel()
        return vector

    def multipliers(self, values: Floats, source: Floats | float = 0.0) -> Floats:
        """Eq. 14: solve the wells' adjoint equations, for these values of the cells' contents."""
        terms = np.einsum("ck,cku->cu", values[self.cell], self._rates_by_well)
        right = source - np.bincount(self._places, terms.ravel(), self.size)
        return np.asarray(self._factors.solve(right, "T"))

    def add_to_cells(self, multipliers: Floats, total: Floats) -> None:
        own = multipliers[self._places].reshape(-1, WELL_UNKNOWNS)
        np.add.at(total, self.cell, np.einsum("cu,cux->cx", own, self._by_cell))

    @cached_property
    def responses(self) -> Floats:
        """[unknown, control row]: what moving each control does, with the cells as they are."""
        moves = np.zeros((self.size, len(self.control_rows)))
        moves[self.control_rows, np.arange(len(self.control_rows))] = 1
        return np.asarray(self._factors.solve(moves))

    def _matrix(self, blocks: Floats) -> sparse.csc_array:
        well, row, column = np.nonzero(blocks)
        entries: list[tuple[Indices, Indices, Floats]] = [
            (well * WELL_UNKNOWNS + row, well * WELL_UNKNOWNS + column, blocks[well, row, column])
        ]
        for own, (duty, group) in zip(
            self.control_rows[self.wells :], self.controls.groups.items(), strict=True
        ):
            form = self.flat(group.form)
            form[own] = SLACK
            columns, shares = np.flatnonzero(form), self.controls.shares(duty)
            entries.append((np.full(len(columns), own), columns, form[columns]))
            rows = self.control_rows[group.wells]
            entries.append((rows, np.full(len(rows), own), -shares * ~self.is_stuck[group.wells]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_array((values, (rows, columns)), (self.size, self.size))
