"""The derivatives of what flows between the cells and the wells."""

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.models.blackoil.kernels.dual import Dual, add_derivatives, load, of_two, times
from resopt.models.blackoil.kernels.properties import reservoir_volumes
from resopt.models.blackoil.kernels.structures import (
    BHP,
    GAS,
    GAS_WEIGHT,
    INFLOW,
    MOBILITY,
    NET_RATE,
    OIL,
    PRESSURE,
    RS,
    RV,
    SHRINKAGE,
    WATER,
    Connections,
)
from resopt.models.compiling import entry, kernel

LEAST_CROSSFLOW_BAR = 1e-4
"""A smaller drawdown is within the rounding of the restart file's pressures."""


@entry
def linearize_connections(
    properties: Floats,
    connections: Connections,
    injected: Indices,
    total_rates: Floats,
    throttles: Floats,
    by_cell: Floats,
    by_well: Floats,
    equations_by_cell: Floats,
    equations_by_well: Floats,
    conductance: Floats,
    drawdowns: Floats,
) -> None:
    """Fill in the derivatives of each connection's rates, and of each well's balances.

    `injected` is each well's component, or -1. The wellbore's pressures are shifted to give
    `total_rates`: they may be of another step, and Flow 2022.10 writes wrong ones for segments.
    `throttles` has the resistance of each connection's valve, over that of the connection itself.
    """
    inflow, mixture = np.zeros(3), np.zeros(3)
    for well in range(len(injected)):
        start, end = connections.starts[well], connections.starts[well + 1]
        for component in range(3):
            inflow[component], mixture[component] = 0.0, component == injected[well]
        is_injector = injected[well] >= 0
        shift = _shift(properties, connections, start, end, is_injector, mixture, total_rates[well])
        for index in range(start, start if is_injector else end):
            cell_properties = properties[connections.cell[index]]
            drawdown = max(
                _drawdown(cell_properties, connections.pressure[index], shift).value, 0.0
            )
            for component, mobility in enumerate(_produced(cell_properties)):
                inflow[component] += connections.factor[index] * mobility.value * drawdown
        has_inflow = inflow[WATER] + inflow[OIL] + inflow[GAS] > 0
        for index in range(start, end):
            cell_properties, factor = properties[connections.cell[index]], connections.factor[index]
            drawdown_dual = _drawdown(cell_properties, connections.pressure[index], shift)
            drawdowns[index] = drawdown_dual.value
            passed = 1 / (1 + throttles[index])
            if throttles[index]:
                drawdown_dual = _throttled(cell_properties, drawdown_dual, passed)
            flows_back = has_inflow and drawdown_dual.value < -LEAST_CROSSFLOW_BAR
            is_outflow = is_injector or flows_back
            # Eq. 7
            mobilities = (
                _injected(cell_properties, inflow if flows_back else mixture)
                if is_outflow
                else _produced(cell_properties)
            )
            for component, mobility in enumerate(mobilities):
                rate = of_two(0.0, drawdown_dual.value, mobility, mobility.value, drawdown_dual)
                add_derivatives(by_cell[index], component, factor, rate)
                by_well[index, component, BHP] = -factor * mobility.value * passed
            if flows_back:
                volume = factor * _total_mobility(cell_properties).value * drawdown_dual.value
                _follow_mixture(cell_properties, inflow, volume, by_well[index])
            conductance[index] = factor * _total_mobility(cell_properties).value
            _add_to_balances(
                NET_RATE,
                by_cell[index],
                by_well[index],
                equations_by_cell[index],
                equations_by_well[well],
            )
            if not is_outflow:
                _add_to_balances(
                    INFLOW,
                    by_cell[index],
                    by_well[index],
                    equations_by_cell[index],
                    equations_by_well[well],
                )


@kernel
def _add_to_balances(
    first_row: int, by_cell: Floats, by_well: Floats, rows_by_cell: Floats, rows_by_well: Floats
) -> None:
    """Eq. 8"""
    for component in range(3):
        for unknown in range(by_cell.shape[1]):
            rows_by_cell[first_row + component, unknown] = -by_cell[component, unknown]
        for unknown in range(by_well.shape[1]):
            rows_by_well[first_row + component, unknown] -= by_well[component, unknown]


@kernel
def _drawdown(cell_properties: Floats, wellbore_pressure: float, shift: float) -> Dual:
    written = (
        0.0
        if np.isnan(wellbore_pressure)
        else cell_properties[PRESSURE + OIL, 0] - wellbore_pressure
    )
    return Dual(written + shift, 1.0, 0.0, 0.0)


@kernel
def _throttled(cell_properties: Floats, drawdown: Dual, passed: float) -> Dual:
    """Eq. 23: a valve takes up part of a change of pressure, and works against one of mobility."""
    mobility = _total_mobility(cell_properties)
    by_mobility = (passed - 1) * drawdown.value / max(mobility.value, 1e-30)
    return of_two(drawdown.value, passed, drawdown, by_mobility, mobility)


@kernel
def _shift(
    properties: Floats,
    connections: Connections,
    start: int,
    end: int,
    is_injector: bool,
    mixture: Floats,
    total_rate: float,
) -> float:
    rate, productivity = 0.0, 0.0
    for index in range(start, end):
        cell_properties = properties[connections.cell[index]]
        water, oil, gas = (
            _injected(cell_properties, mixture) if is_injector else _produced(cell_properties)
        )
        for_each_bar = connections.factor[index] * (
            water.value + oil.value + GAS_WEIGHT * gas.value
        )
        productivity += for_each_bar
        rate += for_each_bar * _drawdown(cell_properties, connections.pressure[index], 0.0).value
    return (total_rate - rate) / productivity if productivity > 0 else 0.0


@kernel
def _total_mobility(cell_properties: Floats) -> Dual:
    return (
        load(cell_properties, MOBILITY + WATER)
        + load(cell_properties, MOBILITY + OIL)
        + load(cell_properties, MOBILITY + GAS)
    )


@kernel
def _produced(cell_properties: Floats) -> tuple[Dual, Dual, Dual]:
    """Each component's surface rate, for a unit of drawdown and of the connection's factor."""
    water = load(cell_properties, MOBILITY + WATER) * load(cell_properties, SHRINKAGE + WATER)
    oil = load(cell_properties, MOBILITY + OIL) * load(cell_properties, SHRINKAGE + OIL)
    gas = load(cell_properties, MOBILITY + GAS) * load(cell_properties, SHRINKAGE + GAS)
    return water, oil + load(cell_properties, RV) * gas, gas + load(cell_properties, RS) * oil


@kernel
def _volume_of(cell_properties: Floats, mixture: Floats) -> Dual:
    water, oil, gas = reservoir_volumes(cell_properties)
    return times(mixture[WATER], water) + times(mixture[OIL], oil) + times(mixture[GAS], gas)


@kernel
def _injected(cell_properties: Floats, mixture: Floats) -> tuple[Dual, Dual, Dual]:
    """Like `_produced`, for a flow from the well. Only the mixture's proportions matter."""
    share = _total_mobility(cell_properties) / _volume_of(cell_properties, mixture)
    return times(mixture[WATER], share), times(mixture[OIL], share), times(mixture[GAS], share)


@kernel
def _follow_mixture(
    cell_properties: Floats, inflow: Floats, volume: float, by_well: Floats
) -> None:
    """What flows back into a layer is what came in from the others."""
    whole = _volume_of(cell_properties, inflow).value
    for column, part in enumerate(reservoir_volumes(cell_properties)):
        for component in range(3):
            change = (component == column) - inflow[component] * part.value / whole
            by_well[component, INFLOW + column] = volume / whole * change
