"""The pressure below which gas comes out of the oil."""

from itertools import takewhile

import numpy as np

from resopt.common.arrays import Vectors
from resopt.deck.model import Deck

BubblePoints = tuple[tuple[float, float], ...]
"""Dissolved gas-oil ratios with their pressures, in deck units."""
IN_SOLUTION = ("FGIPL", "FOIPL")
"""The gas and the oil in the field's liquid."""


def bubble_points_of(deck: Deck) -> BubblePoints:
    """Give the table of the first PVT region. It is empty for a dead oil without RSCONST."""
    parsed = deck.parsed
    units = deck.units
    if parsed.has("DISGAS"):
        records = takewhile(lambda record: record[1].values, parsed.records("PVTO"))
        pairs = [(record[0].value, record[1].value) for record in records]
    else:
        pairs = [(0.0, row[1]) for row in parsed.rows("RSCONST", 2)]
    return tuple(
        (ratio * units.liquid_in_m3 / units.gas_in_m3, float(pressure / units.pressure_in_pascal))
        for ratio, pressure in pairs
    )


def bubble_point_in(vectors: Vectors, day: float, table: BubblePoints) -> float:
    """Give the bubble point of the field's average oil on a day, or zero if it is not known."""
    if len(table) == 1:
        return table[0][1]
    if not table or any(key not in vectors for key in IN_SOLUTION):
        return 0.0
    gas, oil = (np.interp(day, vectors["DAYS"], vectors[key]) for key in IN_SOLUTION)
    return float(np.interp(gas / oil, *np.transpose(table))) if oil > 0 else 0.0
