"""The wells' and groups' linearized equations in one step, and their ties to the cells."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from resopt.common.arrays import Floats, Indices
from resopt.models.blackoil.kernels.structures import BHP, INFLOW, WELL_UNKNOWNS
from resopt.models.blackoil.wells.connection_flows import ConnectionFlows
from resopt.models.blackoil.wells.controls import Controls
from resopt.models.blackoil.wells.facilities import FIELD
from resopt.models.blackoil.wells.measures import FIELD_PRESSURE, RATES
from resopt.models.blackoil.wells.node_pressures import NodePressures

SLACK = 1e-7
"""It keeps the equations regular where a control cannot move its well, or a group has one well."""


class WellEquations:
    """The unknowns are each well's in turn, and then what each group shares out.

    A well's control equation stands in the row of its BHP.
    """

    def __init__(self, controls: Controls, throttles: Floats | None = None) -> None:
        measures, step = controls.measures, controls.measures.step
        self.controls = controls
        self.cell = step.connections.cell
        self.wells = len(controls.of_wells)
        self.flows = ConnectionFlows(measures.properties, step, throttles)
        self.well = self.flows.well
        self.size = self.wells * WELL_UNKNOWNS + len(controls.groups)
        self._by_cell = self.flows.balances_by_cell
        blocks = self.flows.balances_by_well
        # These are the volumes that leave the cells in the step.
        days = self._days = step.days * step.facilities.efficiency[FIELD, self.well]
        self.rates_by_cell = self.flows.by_cell * days[:, None, None]
        self._rates_by_well = self.flows.by_well * days[:, None, None]
        self.conductance = self.flows.conductances * days / (1 + self.flows.throttles)
        self._places = (self.well[:, None] * WELL_UNKNOWNS + np.arange(WELL_UNKNOWNS)).ravel()
        forms = np.array([measures.of_wells(c)[well] for well, c in enumerate(controls.of_wells)])
        blocks[:, BHP] = forms[:, :FIELD_PRESSURE]
        by_bhp = np.einsum("wc,wc->w", forms[:, RATES], -blocks[:, RATES, BHP]) + forms[:, BHP]
        form_size = np.abs(forms[:, RATES]).sum(axis=1)
        productivity = np.abs(blocks[:, RATES, BHP]).sum(axis=1)
        # A well is stuck if its BHP has no effect on what it controls. Its BHP is held instead.
        is_stuck = np.abs(by_bhp) <= SLACK * form_size * productivity
        blocks[is_stuck, BHP] = np.eye(WELL_UNKNOWNS)[BHP]
        forms[is_stuck] = 0
        self.is_stuck = is_stuck
        self._controlled_rates = forms[:, RATES] * (forms[:, BHP] == 0)[:, None]
        self.holds_pressure = blocks[:, BHP, BHP] != 0
        self.control_rows = np.append(
            np.arange(self.wells) * WELL_UNKNOWNS + BHP,
            np.arange(self.wells * WELL_UNKNOWNS, self.size),
        )
        group_forms = [group.form for group in controls.groups.values()]
        self.by_field_pressure = np.append(
            forms[:, FIELD_PRESSURE], [form[:, FIELD_PRESSURE].sum() for form in group_forms]
        )
        self._nodes = NodePressures(measures, controls.group_names)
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

    def drawdown_gains(self, values: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """Eq. 22: give what a goal gains from one more bar of drawdown at each connection.

        A well on a rate then takes less from its other connections. The second result is what the
        goal would gain besides, if the well's rate rose instead.
        """
        of_well = multipliers[self._places].reshape(-1, WELL_UNKNOWNS)
        is_inflow = (self.flows.drawdowns > 0) & ~self.controls.measures.is_injector[self.well]
        per_volume = of_well[:, RATES] + of_well[:, INFLOW:] * is_inflow[:, None]
        per_volume -= values[self.cell] * self._days[:, None]
        rates = self.flows.rates_per_bar
        controlled = (self._controlled_rates[self.well] * rates).sum(axis=1)
        return (per_volume * rates).sum(axis=1), of_well[:, BHP] * controlled

    def add_to_cells(self, multipliers: Floats, total: Floats) -> None:
        by_connection = multipliers[self._places].reshape(-1, WELL_UNKNOWNS)
        np.add.at(total, self.cell, np.einsum("cu,cux->cx", by_connection, self._by_cell))

    @cached_property
    def responses(self) -> Floats:
        """[unknown, control row]: what moving each control does, with the cells as they are."""
        moves = np.zeros((self.size, len(self.control_rows)))
        moves[self.control_rows, np.arange(len(self.control_rows))] = 1
        return np.asarray(self._factors.solve(moves))

    def lift_gas_moves(self, lifted: int) -> Floats:
        """Eq. 21: the moves of the control rows that equal one more unit of a well's lift gas."""
        moves = np.zeros(len(self.control_rows))
        for well, control in enumerate(self.controls.of_wells):
            if control != "thp" or self.is_stuck[well]:
                continue
            if limit := self._nodes.limit_of(well):
                moves[well] += limit.by_lift_gas[lifted]
            if well == lifted and (slopes := self.controls.measures.lift_slopes.get(well)):
                moves[well] += slopes.by_lift / (slopes.by_thp or 1.0)
        return moves

    def _matrix(self, blocks: Floats) -> sparse.csc_array:
        well, row, column = np.nonzero(blocks)
        entries: list[tuple[Indices, Indices, Floats]] = [
            (well * WELL_UNKNOWNS + row, well * WELL_UNKNOWNS + column, blocks[well, row, column])
        ]
        for group_row, (group_flow, group) in zip(
            self.control_rows[self.wells :], self.controls.groups.items(), strict=True
        ):
            form = self.flat(group.form)
            form[group_row] = SLACK
            columns = np.flatnonzero(form)
            shares = self.controls.shares(group_flow)
            entries.append((np.full(len(columns), group_row), columns, form[columns]))
            rows = self.control_rows[group.wells]
            entries.append(
                (rows, np.full(len(rows), group_row), -shares * ~self.is_stuck[group.wells])
            )
        for index, control in enumerate(self.controls.of_wells):
            if control == "thp" and (limit := self._nodes.limit_of(index)):
                form = self.flat(limit.form)
                columns = np.flatnonzero(form)
                rows = np.full(len(columns), self.control_rows[index])
                entries.append((rows, columns, -form[columns] * ~self.is_stuck[index]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csc_array((values, (rows, columns)), (self.size, self.size))
