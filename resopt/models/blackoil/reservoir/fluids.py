"""The deck's PVT keywords, as tables of one form for every phase."""

from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats
from resopt.deck.parsing.parsed import Parsed
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.blackoil.kernels.structures import Fluids, Phase
from resopt.models.compressibility import CENTIPOISE, slightly_compressible

SAMPLED_BARS = np.linspace(0, 1500, 31)
"""Properties that are nearly linear in the pressure are tabulated at these pressures."""
MOST_OFFSETS = 48
"""More would follow the undersaturated branches better, but not fit in the processor's cache."""
WATER_LIKE = np.array([BAR_IN_PASCAL, 1, 4e-10, 0.5 * CENTIPOISE, 0])
"""A row of PVTW, for a liquid that is absent or that Flow computes itself."""
CO2_LIKE = np.array(
    [[1, 1, 0.016], [80, 1 / 120, 0.02], [150, 1 / 370, 0.055], [500, 1 / 500, 0.1]]
)
"""Rows of PVDG in bar and cP, for a gas that is absent or that Flow computes itself."""
USUAL_DENSITIES = (1000.0, 1000.0, 1.87)
"""These hold if the deck gives none: brine for both water and oil, and CO2 for gas."""
AIR_DENSITY = 1.22
LIMITS_ON_DISSOLVING = ("DRSDT", "DRSDTR", "DRSDTCON", "DRVDT", "DRVDTR", "VAPPARS")


@dataclass(frozen=True)
class _Branch:
    """What a table has for one saturation pressure."""

    pressure: float
    ratio: float
    offsets: Floats
    values: Floats


def read_fluids(parsed: Parsed) -> Fluids:
    water = [_liquid(row) for row in parsed.rows("PVTW", 5) or [WATER_LIKE]]
    has_rs, has_rv = parsed.has("PVTO"), parsed.has("PVTG")
    oil = _live(parsed, "PVTO") or [_dead(table) for table in parsed.tables("PVDO", 3)]
    oil = oil or [_liquid(row) for row in parsed.rows("PVCDO", 5) or [WATER_LIKE]]
    dry_gas = parsed.tables("PVDG", 3) or [CO2_LIKE * (BAR_IN_PASCAL, 1, CENTIPOISE)]
    gas = _live(parsed, "PVTG") or [_dead(table) for table in dry_gas]
    regions = max(map(len, (water, oil, gas)))
    densities = _densities(parsed)
    return Fluids(
        _phase(_padded(water, regions)),
        _phase(_padded(oil, regions)),
        _phase(_padded(gas, regions)),
        np.array(densities + densities[-1:] * regions)[:regions],
        has_dissolved_gas=has_rs and parsed.has("DISGAS"),
        has_vaporized_oil=has_rv and parsed.has("VAPOIL"),
        limits_dissolving=any(map(parsed.has, LIMITS_ON_DISSOLVING)),
    )


def _padded(tables: list[list[_Branch]], regions: int) -> list[list[_Branch]]:
    return tables + tables[-1:] * (regions - len(tables))


def _densities(parsed: Parsed) -> list[tuple[float, float, float]]:
    found = [(water, oil, gas) for oil, water, gas in parsed.rows("DENSITY", 3)]
    for api, water, gas in parsed.rows("GRAVITY", 3):
        found.append((1000 * water, 141_500 / (api + 131.5), AIR_DENSITY * gas))
    return found or [USUAL_DENSITIES]


def _values(volume_factor: Floats, viscosity: Floats) -> Floats:
    """Flow interpolates 1/B and 1/(B mu)."""
    return np.column_stack([1 / volume_factor, CENTIPOISE / (volume_factor * viscosity)])


def _unsaturable(bars: Floats, values: Floats) -> list[_Branch]:
    return [
        _Branch(bar, 0.0, np.zeros(1), row[None]) for bar, row in zip(bars, values, strict=True)
    ]


def _liquid(row: Floats) -> list[_Branch]:
    b, fluidity = slightly_compressible(row, SAMPLED_BARS * BAR_IN_PASCAL)
    return _unsaturable(SAMPLED_BARS, np.column_stack([b, b * fluidity]))


def _dead(table: Floats) -> list[_Branch]:
    return _unsaturable(table[:, 0] / BAR_IN_PASCAL, _values(table[:, 1], table[:, 2]))


def _live(parsed: Parsed, keyword: str) -> list[list[_Branch]]:
    """An empty record ends a region, and an empty region repeats the one before."""
    regions: list[list[_Branch]] = [[]]
    for record in parsed.records(keyword):
        if not record[1].values:
            regions.append([])
            continue
        head, rows = record[0].value, record[1].table(3)
        offsets, values = np.abs(rows[:, 0] - rows[0, 0]), _values(rows[:, 1], rows[:, 2])
        if keyword == "PVTO":
            branch = _Branch(rows[0, 0] / BAR_IN_PASCAL, head, offsets / BAR_IN_PASCAL, values)
        else:
            branch = _Branch(head / BAR_IN_PASCAL, rows[0, 0], offsets, values)
        regions[-1].append(branch)
    for index in range(1, len(regions)):
        regions[index] = regions[index] or regions[index - 1]
    return regions if regions[0] else []


def _phase(regions: list[list[_Branch]]) -> Phase:
    """Put all regions on the union of their nodes. That changes no region's interpolation."""
    branches = [branch for region in regions for branch in region]
    pressures = np.unique([branch.pressure for branch in branches])
    if len(pressures) < 2:
        pressures = np.append(pressures, pressures + 1)
    offsets = np.unique(np.concatenate([branch.offsets for branch in branches]).round(12))
    if len(offsets) > MOST_OFFSETS:
        offsets = np.quantile(offsets, np.linspace(0, 1, MOST_OFFSETS))
    if len(offsets) < 2:
        offsets = np.array([0.0, 1.0])
    ratios, values = [], []
    for region in regions:
        nodes = np.array([branch.pressure for branch in region])
        ratios.append(_resampled(nodes, np.array([branch.ratio for branch in region]), pressures))
        values.append(_resampled(nodes, _on_offsets(region, offsets), pressures))
    return Phase(pressures, np.array(ratios), offsets, np.array(values))


def _on_offsets(region: list[_Branch], offsets: Floats) -> Floats:
    """A branch with a saturated row alone takes the shape of the next that has more."""
    rows = []
    shape = np.ones((len(offsets), 2))
    for branch in reversed(region):
        if len(branch.offsets) > 1:
            shape = _resampled(branch.offsets, branch.values / branch.values[0], offsets)
        rows.append(shape * branch.values[0])
    return np.array(rows[::-1])


def _resampled(nodes: Floats, values: Floats, at: Floats) -> Floats:
    # It is slow to load, and most commands never need it.
    from scipy.interpolate import make_interp_spline

    nodes, distinct = np.unique(nodes, return_index=True)
    if len(nodes) == 1:
        return np.repeat(values[:1], len(at), axis=0)
    return np.asarray(make_interp_spline(nodes, values[distinct], k=1)(at))
