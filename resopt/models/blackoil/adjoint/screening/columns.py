"""Adds up, step by step, what a vertical well would earn in every column."""

import numpy as np
from scipy import sparse

from resopt.common.arrays import Flags, Floats, Indices
from resopt.models.blackoil.adjoint.screening.setting import Probe, limits_on
from resopt.models.blackoil.adjoint.screening.well_flow import (
    FLOW_COLUMNS,
    VOLUME,
    WORTH,
    CellGeometry,
    ValuedStep,
    within_limits,
)
from resopt.models.blackoil.kernels.structures import GRAVITY


class ColumnScreening:
    def __init__(
        self,
        probe: Probe,
        well: int,
        numbers: Indices,
        geometry: CellGeometry,
        is_usable: Flags,
        drained_radius: float,
    ) -> None:
        """`numbers` are [k, j, i], and `is_usable` is false for the cells of an aquifer."""
        self.probe, self.well, self.geometry = probe, well, geometry
        layers, rows, columns = np.nonzero(numbers >= 0)
        self.shape = (len(probe.completions), *numbers.shape[1:])
        self.columns = rows * numbers.shape[2] + columns
        count = numbers[0].size
        factors = geometry.factors(probe.diameter, drained_radius) * is_usable
        self.speedup = geometry.factors(probe.diameter).sum() / (factors.sum() or 1.0)
        """How much more a well flows for a bar below its own cells' pressure."""
        edges = np.unique([edge for first, last in probe.completions for edge in (first - 1, last)])
        blocks = np.searchsorted(edges, layers, "right") - 1
        is_inside = (blocks >= 0) & (blocks < len(edges) - 1)
        self.cells = np.flatnonzero(is_inside & (factors > 0))
        places = blocks[self.cells] * count + self.columns[self.cells]
        self.by_block = sparse.csr_array(
            (factors[self.cells], (places, np.arange(len(self.cells)))),
            ((len(edges) - 1) * count, len(self.cells)),
        )
        self.blocks_of = np.array(
            [(edges[:-1] >= first - 1) & (edges[1:] <= last) for first, last in probe.completions],
            dtype=float,
        )
        """[completion, block]"""
        tops = np.full((len(edges) - 1) * count, np.inf)
        np.minimum.at(tops, places, geometry.depth[self.cells])
        tops = tops.reshape(-1, count)
        self.tops = np.nan_to_num([tops[row > 0].min(axis=0) for row in self.blocks_of], posinf=0)
        """[completion, column]: the depth that the BHP refers to."""
        self.gains, self.volumes = np.zeros((2, *self.tops.shape))

    def add(self, valued: ValuedStep, day: float) -> None:
        probe, well, cells = self.probe, self.well, self.cells
        limits = limits_on(day, probe.limits)
        if not limits.is_open or (probe.is_moved and not valued.rates[well].any()):
            return
        rates, bhp = (valued.limits_of if probe.is_moved else valued.limits_beside)(well, limits)
        mobilities = valued.mobilities(cells, well)
        columns, count = self.columns[cells], self.tops.shape[1]
        weights = mobilities[:, VOLUME] * self.geometry.flow_capacity[cells]
        masses = np.bincount(columns, weights * valued.densities(cells, well), count)
        gradients = GRAVITY * masses / np.bincount(columns, weights, count).clip(1e-30)
        direction = valued.directions[well]
        heads = valued.pressure[cells] - gradients[columns] * self.geometry.depth[cells]
        per_bar = self._by_completion(mobilities)
        at_zero = self._by_completion(mobilities * heads[:, None])
        at_limit = direction * (at_zero - per_bar * (bhp - gradients * self.tops)[..., None])
        forms = valued.rate_forms[well]
        if not probe.is_moved and (shared := valued.shared_with(well)):
            rates = self._with_share(valued, rates, per_bar, *shared)
        flows = within_limits(at_limit, per_bar, 0.0, forms, rates)
        self.gains += flows[..., WORTH]
        self.volumes += flows[..., VOLUME] * valued.flowing_days[well]

    def _by_completion(self, of_cells: Floats) -> Floats:
        by_block = (self.by_block @ of_cells).reshape(self.blocks_of.shape[1], -1)
        return np.asarray(self.blocks_of @ by_block).reshape(*self.tops.shape, FLOW_COLUMNS)

    def _with_share(
        self, valued: ValuedStep, rates: Floats, per_bar: Floats, rate: int, wells: list[int]
    ) -> Floats:
        """A group shares its target out by the wells' potentials."""
        form = valued.rate_forms[self.well, rate]
        flows = valued.equations.flows
        of_others = (flows.rates_per_bar[np.isin(flows.well, wells)] @ form).sum()
        own = self.speedup * per_bar[..., :VOLUME] @ form
        limits = np.tile(rates, (*own.shape, 1))
        share = valued.rates[wells, rate].sum() * own / (own + of_others).clip(1e-30)
        limits[..., rate] = np.minimum(rates[rate], share)
        return limits
