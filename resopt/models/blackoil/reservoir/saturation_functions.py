"""Relative permeabilities and capillary pressures from any family of keywords, in one form."""

import numpy as np

from resopt.common.arrays import Floats
from resopt.deck.parsing.parsed import Parsed
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.blackoil.kernels.structures import KRG, KROG, KROW, KRW, PCOG, PCOW

IMMOBILE = np.array([[0.0, 1.0], [0.0, 0.0]])
LET_ROWS = 50

Curves = dict[int, Floats]
"""One region's curves. Each has a row of its own phase's saturations and a row of values."""


def read_curves(parsed: Parsed) -> list[Curves]:
    def columns(keyword: str, count: int) -> list[Floats]:
        return [table.T for table in parsed.tables(keyword, count)]

    swof = columns("SWOF", 4) or [_let(row, 0.0) for row in parsed.rows("SWOFLET", 17)]
    water = [table[[0, 1, 3]] for table in swof] or columns("SWFN", 3)
    water = water or [np.vstack([table, 0 * table[0]]) for table in columns("WSF", 2)]
    connate = [table[0, 0] for table in water] or [0.0]

    def connate_in(region: int) -> float:
        return float(connate[min(region, len(connate) - 1)])

    sgof = columns("SGOF", 4) or [np.vstack([1 - t[0], t[1:]]) for t in columns("SLGOF", 4)]
    sgof = sgof or [_let(row, connate_in(i)) for i, row in enumerate(parsed.rows("SGOFLET", 17))]
    gas = [table[[0, 1, 3]] for table in sgof] or columns("SGFN", 3) or columns("GSF", 3)
    if sgwfn := columns("SGWFN", 4):
        water = [np.array([1 - table[0], table[2], table[3]]) for table in sgwfn]
        gas = [np.array([table[0], table[1], 0 * table[0]]) for table in sgwfn]
    sofn = columns("SOF3", 3) or columns("SOF2", 2)
    in_water = [np.array([1 - table[0], table[2]]) for table in swof] or [t[:2] for t in sofn]
    in_gas = [np.array([1 - connate_in(i) - t[0], t[2]]) for i, t in enumerate(sgof)]
    in_gas = in_gas or [table[[0, -1]] for table in sofn]
    has_water, has_gas = parsed.has("WATER"), parsed.has("GAS")
    to_bar = np.array([[1], [0.0 if parsed.has("JFUNC") else 1 / BAR_IN_PASCAL]])
    by_curve = {
        KRW: [table[:2] for table in water] if has_water else [],
        KROW: in_water if has_water else in_gas,
        KRG: [table[:2] for table in gas] if has_gas else [],
        KROG: in_gas if has_gas else in_water,
        PCOW: [table[[0, 2]] * to_bar for table in water] if has_water else [],
        PCOG: [table[[0, 2]] * to_bar for table in gas] if has_gas else [],
    }
    return [
        {
            curve: _ascending(tables[min(region, len(tables) - 1)]) if tables else IMMOBILE
            for curve, tables in by_curve.items()
        }
        for region in range(max(map(len, by_curve.values())))
    ]


def stacked(regions: list[Curves]) -> Floats:
    """Return [curve, region], each carried on flat to the length of the longest."""
    length = max(table.shape[1] for curves in regions for table in curves.values())
    tables = np.empty((len(regions[0]), len(regions), 2, length))
    for region, curves in enumerate(regions):
        for curve, table in curves.items():
            tables[curve, region] = np.pad(table, ((0, 0), (0, length - table.shape[1])), "edge")
            tables[curve, region, 0, table.shape[1] :] += 1 + np.arange(length - table.shape[1])
    return tables


def _ascending(table: Floats) -> Floats:
    return table[:, np.argsort(table[0], kind="stable")]


def _let(row: Floats, connate_water: float) -> Floats:
    """Tabulate the LET correlation as SWOF or SGOF has it, without capillary pressure."""
    lowest, critical, *displacing = row[:6]
    _, residual, *oil = row[6:12]
    share = np.linspace(0, 1, LET_ROWS)

    def curve(s: Floats, low: float, elevation: float, top: float, most: float) -> Floats:
        return most * s**low / (s**low + elevation * (1 - s) ** top)

    saturations = critical + share * (1 - connate_water - residual - critical)
    table = np.array([saturations, curve(share, *displacing), curve(1 - share, *oil), 0 * share])
    return np.column_stack([[lowest, *table[1:, 0]], table]) if lowest < critical else table
