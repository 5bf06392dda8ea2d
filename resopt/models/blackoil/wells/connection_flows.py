"""The derivatives of one step's flows through the connections."""

import numpy as np

from resopt.common.arrays import Floats
from resopt.models.blackoil.kernels.connections import linearize_connections
from resopt.models.blackoil.kernels.structures import BHP, WELL_UNKNOWNS
from resopt.models.blackoil.steps import Step


class ConnectionFlows:
    """Rates are in m3 a day, from the cell into the well."""

    def __init__(self, properties: Floats, step: Step, throttles: Floats | None = None) -> None:
        starts = step.connections.starts
        count, wells = starts[-1], len(starts) - 1
        self.well = np.repeat(np.arange(wells), np.diff(starts))
        self.throttles = np.zeros(count) if throttles is None else throttles
        self.by_cell = np.zeros((count, 3, 3))
        self.by_well = np.zeros((count, 3, WELL_UNKNOWNS))
        self.balances_by_cell = np.zeros((count, WELL_UNKNOWNS, 3))
        self.balances_by_well = np.tile(np.eye(WELL_UNKNOWNS), (wells, 1, 1))
        self.conductances = np.zeros(count)
        """The reservoir rate for one bar of drawdown."""
        self.drawdowns = np.zeros(count)
        linearize_connections(
            properties,
            step.connections,
            step.facilities.injected,
            step.total_rates,
            self.throttles,
            self.by_cell,
            self.by_well,
            self.balances_by_cell,
            self.balances_by_well,
            self.conductances,
            self.drawdowns,
        )

    @property
    def rates_per_bar(self) -> Floats:
        """[connection, component]: the surface rates for one bar of drawdown at the connection."""
        return np.asarray(-self.by_well[:, :, BHP] * (1 + self.throttles[:, None]))
