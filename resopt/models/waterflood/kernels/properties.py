"""Table look-ups."""

from resopt.models.compiling import Array, inlined, kernel
from resopt.models.waterflood.kernels.structures import (
    KR_OIL,
    KR_WATER,
    PRESSURE_COLUMNS,
    SATURATION,
    Reservoir,
)

JUST_OVER_ONE = 1.000001
"""Positions stop this far short of a table's length, so that a next row always exists."""


@kernel
def look_up_pressure(reservoir: Reservoir, pressure: Array, values: Array, slopes: Array) -> None:
    """Fill each cell's row of `values`, and of `slopes` if that has rows (Eq. 4)."""
    tables, regions = reservoir.pressure_tables, reservoir.pvt_region
    last = tables.shape[1] - JUST_OVER_ONE
    per_bar = 1.0 / reservoir.pressure_spacing
    for cell in range(len(values)):
        position = (pressure[cell] - reservoir.lowest_pressure) * per_bar
        inside = 0.0 < position < last
        if not inside:
            position = last if position > 0.0 else 0.0
        region, row = regions[cell], int(position)
        for column in range(PRESSURE_COLUMNS):
            rise = tables[region, row + 1, column] - tables[region, row, column]
            values[cell, column] = tables[region, row, column] + (position - row) * rise
        if len(slopes):
            for column in range(PRESSURE_COLUMNS):
                rise = tables[region, row + 1, column] - tables[region, row, column]
                slopes[cell, column] = rise * per_bar * inside


@inlined
def find_row(tables: Array, region: int, row: int, saturation: float) -> int:
    """Return the row that starts the saturation's segment, searching from `row`."""
    while row > 0 and saturation < tables[region, row, SATURATION]:
        row -= 1
    while row < tables.shape[1] - 2 and saturation >= tables[region, row + 1, SATURATION]:
        row += 1
    return row


@inlined
def relative_permeabilities(
    tables: Array, region: int, row: int, saturation: float
) -> tuple[float, float, float, float]:
    """Return kr of water and of oil in the segment from `row`, and then their slopes (Eq. 4)."""
    start = tables[region, row, SATURATION]
    per_saturation = 1.0 / (tables[region, row + 1, SATURATION] - start)
    water, oil = tables[region, row, KR_WATER], tables[region, row, KR_OIL]
    water_slope = (tables[region, row + 1, KR_WATER] - water) * per_saturation
    oil_slope = (tables[region, row + 1, KR_OIL] - oil) * per_saturation
    offset = saturation - start
    return water + offset * water_slope, oil + offset * oil_slope, water_slope, oil_slope
