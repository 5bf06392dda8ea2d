"""The points by which end-point scaling maps a region's tables onto each cell."""

import numpy as np

from resopt.common.arrays import Floats, Indices, Vectors
from resopt.models.blackoil.kernels.structures import KRG, KROG, KROW, KRW, PCOG, PCOW
from resopt.models.blackoil.reservoir.saturation_functions import Curves

SATURATIONS = ("SWL", "SWCR", "SWU", "SGL", "SGCR", "SGU", "SOWCR", "SOGCR")
HIGHEST = {KRW: "KRW", KROW: "KRO", KRG: "KRG", KROG: "KRO", PCOW: "PCW", PCOG: "PCG"}
AT_RESIDUAL = {KRW: "KRWR", KROW: "KRORW", KRG: "KRGR", KROG: "KRORG"}
ARRAYS = {*SATURATIONS, *HIGHEST.values(), *AT_RESIDUAL.values()}
UNDEFINED = 1e19
"""The INIT file has -1e20 where the table's own value holds."""


def table_ends(regions: list[Curves]) -> Vectors:
    def each(curve: int, column: int) -> Floats:
        return np.array([curves[curve][0, column] for curves in regions])

    def critical(curve: int) -> Floats:
        tables = (curves[curve] for curves in regions)
        return np.array([table[0, max((table[1] > 0).argmax() - 1, 0)] for table in tables])

    return {
        "SWL": each(KRW, 0),
        "SWCR": critical(KRW),
        "SWU": each(KRW, -1),
        "SGL": each(KRG, 0),
        "SGCR": critical(KRG),
        "SGU": each(KRG, -1),
        "SOWCR": critical(KROW),
        "SOGCR": critical(KROG),
    }


def scaling_points(
    regions: list[Curves], region_of: Indices, written: Vectors, has_three: bool, has_oil: bool
) -> tuple[Floats, Floats]:
    """Return the tables' points and the cells'. `written` has the cells' arrays, with Pc in bar."""

    def of_cells(name: str, tabled: Floats) -> Floats:
        given = written.get(name, tabled)
        return np.where(np.abs(given) < UNDEFINED, given, tabled)

    ends = table_ends(regions)
    cell_ends = {name: of_cells(name, values[region_of]) for name, values in ends.items()}
    tables = np.zeros((len(regions), len(HIGHEST), 2, 3))
    cells = np.zeros((len(region_of), *tables.shape[1:]))
    tables[:, :, 0] = _saturations(ends, has_oil)
    cells[:, :, 0] = _saturations(cell_ends, has_oil)
    for curve, name in HIGHEST.items():
        curve_tables = [curves[curve] for curves in regions]
        highest = np.array([table[1, 0 if curve == PCOW else -1] for table in curve_tables])
        middle = np.array(
            [np.interp(s, *t) for s, t in zip(tables[:, curve, 0, 1], curve_tables, strict=True)]
        )
        tables[:, curve, 1, 2] = highest
        cells[:, curve, 1, 2] = of_cells(name, highest[region_of])
        cell_middle = of_cells(AT_RESIDUAL.get(curve, ""), middle[region_of])
        if np.allclose(cell_middle, middle[region_of], rtol=1e-3):
            middle = highest / 2
            cell_middle = cells[:, curve, 1, 2] / 2
        tables[:, curve, 1, 1] = middle
        cells[:, curve, 1, 1] = cell_middle
    for points in (tables, cells):
        linear = slice(PCOW if has_three else 0, None)
        points[:, linear, 0, 1] = (points[:, linear, 0, 0] + points[:, linear, 0, 2]) / 2
        # The kernel finds its segment by bisection, and needs the last one to have a width.
        points[:, :, :, 2] += 1e-9 * (points[:, :, :, 2] == points[:, :, :, 1])
    return tables, cells


def _saturations(ends: Vectors, has_oil: bool) -> Floats:
    """Return [cell or region, curve]: where the phase starts to flow, flows alone, and ends."""
    swl, swcr, swu, sgl, sgcr, sgu, sowcr, sogcr = (ends[name] for name in SATURATIONS)
    most_oil = 1 - swl - sgl
    points = {
        KRW: (swcr, 1 - sowcr - sgl if has_oil else 1 - sgcr, swu),
        KROW: (sowcr, 1 - swcr - sgl, most_oil),
        KRG: (sgcr, 1 - sogcr - swl if has_oil else 1 - swcr, sgu),
        KROG: (sogcr, 1 - sgcr - swl, most_oil),
        PCOW: (swl, swl, swu),
        PCOG: (sgl, sgl, sgu),
    }
    stacked = np.array(list(points.values())).transpose(2, 0, 1)
    stacked[:, :, 1] = np.clip(stacked[:, :, 1], stacked[:, :, 0], stacked[:, :, 2])
    return stacked
