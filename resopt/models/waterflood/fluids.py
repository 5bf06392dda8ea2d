"""The deck's fluid and rock properties as tables."""

import numpy as np
from scipy.interpolate import make_interp_spline

from resopt.common.arrays import Floats
from resopt.deck.parsing.parsed import Parsed
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.compressibility import CENTIPOISE, exponential, slightly_compressible
from resopt.models.waterflood.kernels.assembly import Fluids

TABLE_ROWS = 256
"""More rows round off PVDO's corners less; fewer keep the tables in the processor's cache."""
SHARE_BELOW_ZERO = 0.01
"""The tables start just below zero, so that even a pressure of zero lies inside them."""
LEAST_FACTOR = 1e-3
"""Extrapolated properties must stay positive, as the kernels divide by them."""


def read_fluids(parsed: Parsed, highest_bar: float) -> Fluids:
    """Return the deck's properties (Eq. 1), tabulated up to `highest_bar`."""
    bars = np.linspace(-SHARE_BELOW_ZERO * highest_bar, highest_bar, TABLE_ROWS)
    pascals = bars * BAR_IN_PASCAL
    water = [slightly_compressible(row, pascals) for row in parsed.rows("PVTW", 5)]
    oil = [slightly_compressible(row, pascals) for row in parsed.rows("PVCDO", 5)]
    oil = oil or [_dead_oil(table, pascals) for table in parsed.tables("PVDO", 3)]
    rocks = parsed.rows("ROCK", 2) or [np.zeros(2)]
    properties = []
    for region, ((b_water, water_fluidity), (b_oil, oil_fluidity)) in enumerate(
        zip(water, oil, strict=True)
    ):
        reference, compressibility = rocks[min(region, len(rocks) - 1)]
        pore_multiplier = exponential(compressibility * (pascals - reference))
        properties.append(
            np.column_stack([b_water, b_oil, water_fluidity, oil_fluidity, pore_multiplier])
        )
    water_and_oil = np.array(parsed.rows("DENSITY", 2))[:, ::-1]
    return Fluids(bars, np.maximum(properties, LEAST_FACTOR), water_and_oil, _kr_tables(parsed))


def _dead_oil(table: Floats, pascals: Floats) -> tuple[Floats, Floats]:
    """Return 1/B and the fluidity for a PVDO table. Like Flow, it is linear in 1/B and 1/(B mu)."""
    pressure, volume_factor, viscosity = table.T
    columns = np.column_stack([1 / volume_factor, 1 / (volume_factor * viscosity)])
    b, b_per_viscosity = make_interp_spline(pressure, columns, k=1)(pascals).T
    return b, CENTIPOISE * b_per_viscosity / b


def _kr_tables(parsed: Parsed) -> list[Floats]:
    tables = [table[:, :3] for table in parsed.tables("SWOF", 4)]
    for water, oil in zip(parsed.tables("SWFN", 3), parsed.tables("SOF2", 2), strict=False):
        saturations = np.unique(np.concatenate([water[:, 0], 1 - oil[:, 0]]).round(12))
        kr_water = np.interp(saturations, water[:, 0], water[:, 1])
        kr_oil = np.interp((1 - saturations).round(12), oil[:, 0], oil[:, 1])
        tables.append(np.column_stack([saturations, kr_water, kr_oil]))
    return tables
