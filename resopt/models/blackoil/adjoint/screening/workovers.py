"""Adds up, step by step, what the deck's wells would earn with other connections or duties."""

from collections.abc import Sequence

import numpy as np

from resopt.common.arrays import Flags, Floats, Indices
from resopt.models.blackoil.adjoint.screening.setting import ScreeningSetting, limits_on
from resopt.models.blackoil.adjoint.screening.well_flow import (
    FLOW_COLUMNS,
    WORTH,
    CellGeometry,
    ValuedStep,
    within_limits,
)
from resopt.models.blackoil.kernels.structures import GRAVITY


class WorkoverScreening:
    """Each workover has a row for the well as it is, and one for the well afterwards."""

    def __init__(
        self,
        setting: ScreeningSetting,
        names: Sequence[str],
        numbers: Indices,
        geometry: CellGeometry,
        is_usable: Flags,
        drained_radius: float,
    ) -> None:
        self.setting, self.geometry, self.names = setting, geometry, names
        items = setting.workovers
        self.wells = np.array([names.index(item.well) for item in items])
        self.kinds = np.array([item.kind for item in items])
        self.days = np.array([item.day for item in items])
        self.limits = dict(setting.well_limits)
        pairs = [
            (index, numbers[k - 1, j - 1, i - 1])
            for index, item in enumerate(items)
            for i, j, k in item.cells
        ]
        self.items, self.cells = np.array(pairs).T[:, [cell >= 0 for _, cell in pairs]]
        """The workovers' active cells, each with the number of its workover."""
        self.keys = self.wells[self.items] * len(is_usable) + self.cells
        by_diameter = {d: geometry.factors(d, drained_radius) for d in set(setting.diameters)}
        active = zip(self.items.tolist(), self.cells.tolist(), strict=True)
        factors = [by_diameter[setting.diameters[item]][cell] for item, cell in active]
        self.new_factors = np.array(factors) * is_usable[self.cells]
        self.gains = np.zeros(len(items))

    def add(self, valued: ValuedStep, day: float) -> None:
        flows, cells = valued.equations.flows, valued.equations.cell
        if not len(cells):
            return
        count = len(self.names)
        drawdowns = flows.drawdowns * valued.directions[flows.well]
        factors = valued.step.connections.factor
        of_connections = _at_and_per_bar(
            valued.mobilities(cells, flows.well) * factors[:, None], drawdowns
        )
        before = _summed(of_connections, flows.well, count)[:, self.wells]
        after = before + self._changes(valued, of_connections)
        rates, room = self._limits(valued, day)
        forms = valued.rate_forms[self.wells]
        old, new = (
            within_limits(at_present, per_bar, room, forms, rates)[:, WORTH]
            for at_present, per_bar in (before, after)
        )
        new[np.isin(self.kinds, ("shut_well", "convert"))] = 0
        is_flowing = valued.rates[self.wells].any(axis=1)
        self.gains += np.where(is_flowing, new - old, 0.0)
        self._add_injection(valued, day)

    def _changes(self, valued: ValuedStep, of_connections: Floats) -> Floats:
        """Give the flows that each workover adds to its well, or takes from it."""
        flows, cells = valued.equations.flows, valued.equations.cell
        keys = flows.well * len(valued.pressure) + cells
        order = np.argsort(keys)
        nearest = order[np.searchsorted(keys[order], self.keys).clip(max=len(keys) - 1)]
        is_connected = keys[nearest] == self.keys
        kinds = self.kinds[self.items]
        changes = -of_connections[:, nearest] * (is_connected & (kinds == "shut_zone"))[:, None]
        new = np.flatnonzero(~is_connected & (kinds == "perforate"))
        wells = self.wells[self.items[new]]
        for well in np.intersect1d(wells, flows.well).tolist():
            own, rows = flows.well == well, new[wells == well]
            opened, depth = self.cells[rows], self.geometry.depth
            gradient = GRAVITY * valued.densities(cells[own], well).mean()
            in_wellbore = valued.pressure[cells[own]] - flows.drawdowns[own]
            head = (in_wellbore - gradient * depth[cells[own]]).mean()
            drawdowns = valued.pressure[opened] - head - gradient * depth[opened]
            per_bar = valued.mobilities(opened, well) * self.new_factors[rows, None]
            changes[:, rows] = _at_and_per_bar(per_bar, valued.directions[well] * drawdowns)
        return _summed(changes, self.items, len(self.wells))

    def _limits(self, valued: ValuedStep, day: float) -> tuple[Floats, Floats]:
        """Give each workover's rate limits, and the bars that its well has to its BHP limit."""
        by_well = {}
        for name, limits in self.limits.items():
            well = self.names.index(name)
            rates, bhp = valued.limits_of(well, limits_on(day, limits))
            room = valued.directions[well] * (valued.step.wells.bhp[well] - bhp)
            by_well[well] = [*rates, max(room, 0.0)]
        table = np.array([by_well[well] for well in self.wells.tolist()])
        return table[:, :-1], table[:, -1]

    def _add_injection(self, valued: ValuedStep, day: float) -> None:
        probe = self.setting.injector
        rows = np.flatnonzero(((self.kinds == "convert") & (self.days <= day))[self.items])
        if not (probe and len(rows)):
            return
        well, cells = self.names.index(probe.well), self.cells[rows]
        rates, bhp = valued.limits_beside(well, limits_on(day, probe.limits))
        per_bar = valued.mobilities(cells, well) * self.new_factors[rows, None]
        injected = _at_and_per_bar(per_bar, bhp - valued.pressure[cells])
        at_limit, per_bar = _summed(injected, self.items[rows], len(self.wells))
        self.gains += within_limits(at_limit, per_bar, 0.0, valued.rate_forms[well], rates)[
            :, WORTH
        ]


def _at_and_per_bar(per_bar: Floats, drawdowns: Floats) -> Floats:
    return np.stack([per_bar * drawdowns[:, None], per_bar])


def _summed(flows: Floats, owners: Indices, count: int) -> Floats:
    sums = np.zeros((count, len(flows), FLOW_COLUMNS))
    np.add.at(sums, owners, flows.swapaxes(0, 1))
    return sums.swapaxes(0, 1)
