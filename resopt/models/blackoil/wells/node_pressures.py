"""How the pressures in a network follow the wells' rates and lift gas in one step."""

from typing import NamedTuple

import numpy as np

from resopt.common.arrays import Floats
from resopt.models.blackoil.kernels.structures import GAS
from resopt.models.blackoil.wells.measures import COMPONENT_RATES, Measures


class NodePressure(NamedTuple):
    value: float
    form: Floats
    by_lift_gas: Floats
    """The derivative in each well's lift gas."""


class _Inflow(NamedTuple):
    rates: Floats
    forms: Floats
    """These two are by component."""
    lift_gas_shares: Floats
    """How much of each well's lift gas is in it."""


class NodePressures:
    def __init__(self, measures: Measures, group_names: list[str]) -> None:
        self.measures = measures
        self.group_names = group_names
        begun = [each for each in measures.physics.networks if each.first_day < measures.day]
        self.network = begun[-1]
        self._known: dict[str, NodePressure | None] = {}

    def limit_of(self, well: int) -> NodePressure | None:
        """Give a producer's THP limit, or None if no network sets it."""
        groups = self.measures.step.facilities.ancestors[well]
        if not (self.network.branches and groups) or self.measures.is_injector[well]:
            return None
        return self._at(self.group_names[groups[0]])

    def _at(self, node: str) -> NodePressure | None:
        if node not in self._known:
            self._known[node] = None  # A loop of branches has no pressure.
            self._known[node] = self._pressure(node)
        return self._known[node]

    def _pressure(self, node: str) -> NodePressure | None:
        """Eq. 20: work out a node's pressure from that of the next node downstream."""
        network, measures = self.network, self.measures
        if node in network.fixed_pressures:
            form = np.zeros_like(measures.of_wells("bhp"))
            return NodePressure(network.fixed_pressures[node], form, np.zeros(len(form)))
        if node not in network.branches:
            return None
        next_node, number = network.branches[node]
        outlet = self._at(next_node)
        table = measures.lift_tables.get((number, True))
        if not (outlet and table):  # Table 9999 stands for no loss of pressure.
            return outlet
        inflow = self._inflow(node)
        pressure, by_outlet, by_rates, _ = table.linearized(inflow.rates, outlet.value, 0.0)
        return NodePressure(
            pressure,
            by_outlet * outlet.form + np.tensordot(by_rates, inflow.forms, 1),
            by_outlet * outlet.by_lift_gas + by_rates[GAS] * inflow.lift_gas_shares,
        )

    def _inflow(self, node: str) -> _Inflow:
        measures = self.measures
        if feeding := self.network.feeding(node):
            parts = zip(*map(self._inflow, feeding), strict=True)
            return _Inflow(*(np.sum(part, axis=0) for part in parts))
        shape = measures.of_wells("bhp").shape
        shares = np.zeros(shape[0])
        if node not in self.group_names:
            return _Inflow(np.zeros(3), np.zeros((3, *shape)), shares)
        group = self.group_names.index(node)
        forms = np.array([measures.of_group(group, rate, "producer") for rate in COMPONENT_RATES])
        rates = np.array([measures.total(form) for form in forms])
        if self.network.adds_lift_gas.get(node):
            shares = measures.step.facilities.efficiency[group]
            rates[GAS] += shares @ measures.step.wells.lift_gas
        return _Inflow(rates, forms, shares)
