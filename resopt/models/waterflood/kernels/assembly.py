"""Builds the kernels' arrays from a plain description of a reservoir."""

from dataclasses import dataclass

import numpy as np

from resopt.models.compiling import Array
from resopt.models.multigrid.hierarchy import merge_edges
from resopt.models.waterflood.kernels.structures import (
    B_OIL,
    B_WATER,
    C_OIL,
    C_ROCK,
    C_WATER,
    FLUIDITY_OIL,
    FLUIDITY_WATER,
    KR_OIL,
    KR_WATER,
    OIL,
    PORE_MULTIPLIER,
    PRESSURE_COLUMNS,
    RELATIVE_DENSITY,
    SATURATION,
    WATER,
    Reservoir,
)

GRAVITY_BAR_M2_PER_KG = 9.80665e-5
LEAST_COMPRESSIBILITY = 1e-8
"""In 1/bar, this is far below any rock's, yet keeps the matrix regular with all wells on rate."""
LEAST_TOTAL_KR = 1e-9
"""It keeps fractional flow defined where neither phase flows, and moves next to nothing."""
LEVEL_METRES = 1e-3
"""Depths come in single precision, so a smaller difference may be only rounding."""


@dataclass(frozen=True)
class Cells:
    pore_volume: Array
    """[cell]: at the rock's reference pressure"""
    depth: Array
    pressure: Array
    water_saturation: Array
    pvt_region: Array
    saturation_region: Array


@dataclass(frozen=True)
class Faces:
    first: Array
    second: Array
    transmissibility: Array


@dataclass(frozen=True)
class Connections:
    """Lists the connections, sorted by well."""

    well: Array
    cell: Array
    reference_depth: Array
    """[well]"""


@dataclass(frozen=True)
class Fluids:
    pressures: Array
    """They are evenly spaced. Beyond their ends, the properties stay constant."""
    properties: Array
    """[region, pressure, column], for the columns before RELATIVE_DENSITY"""
    surface_density: Array
    """[region, phase]"""
    kr_tables: list[Array]
    """[region][row, column]: water saturation, krw and kro"""


def assemble(cells: Cells, faces: Faces, connections: Connections, fluids: Fluids) -> Reservoir:
    count, wells = len(cells.depth), len(connections.reference_depth)
    first, second, merged = merge_edges(
        count + wells,
        np.concatenate([faces.first, connections.cell]),
        np.concatenate([faces.second, connections.well + count]),
    )
    face_edges, connection_edges = np.split(merged, [len(faces.first)])
    transmissibility = np.bincount(face_edges, faces.transmissibility, len(first))
    depth = np.concatenate([cells.depth, connections.reference_depth])
    head_per_density = GRAVITY_BAR_M2_PER_KG * (depth[first] - depth[second])
    ends = np.concatenate([first, second])
    by_node = np.argsort(ends, kind="stable")

    tables = _pressure_tables(fluids, cells)
    initial = _at_cells(tables, fluids.pressures, cells)
    saturations = np.column_stack([cells.water_saturation, 1 - cells.water_saturation])
    b = initial[:, [B_WATER, B_OIL]]
    mass = (cells.pore_volume * initial[:, PORE_MULTIPLIER])[:, None] * saturations * b
    surface_density = fluids.surface_density[cells.pvt_region]
    density = surface_density * b
    # Eq. 29
    buoyancy = transmissibility * head_per_density
    buoyancy *= np.pad(density[:, WATER] - density[:, OIL], (0, wells))[first]
    sloping = np.flatnonzero(
        (buoyancy != 0) & (np.abs(depth[first] - depth[second]) > LEVEL_METRES)
    )
    sloping = sloping[np.argsort(np.minimum(depth[first], depth[second])[sloping], kind="stable")]
    kr_tables = _kr_tables(fluids.kr_tables)
    return Reservoir(
        pore_volume=cells.pore_volume.astype(float),
        pvt_region=cells.pvt_region.astype(np.uint32),
        saturation_region=cells.saturation_region.astype(np.uint32),
        pressure_tables=tables,
        lowest_pressure=float(fluids.pressures[0]),
        pressure_spacing=float(fluids.pressures[1] - fluids.pressures[0]),
        surface_density=np.ascontiguousarray(surface_density, dtype=float),
        kr_tables=kr_tables,
        immobile=np.array([_immobile(table) for table in kr_tables]),
        first=first.astype(np.uint32),
        second=second.astype(np.uint32),
        transmissibility=transmissibility.astype(float),
        head_per_density=head_per_density,
        connection_edge=connection_edges.astype(np.uint32),
        connection_start=np.searchsorted(connections.well, np.arange(wells + 1)),
        neighbour_start=np.searchsorted(ends[by_node], np.arange(len(depth) + 1)).astype(np.uint32),
        neighbour_edge=(by_node % len(first)).astype(np.uint32),
        upper_cell=np.where(buoyancy < 0, first, second)[sloping].astype(np.uint32),
        lower_cell=np.where(buoyancy < 0, second, first)[sloping].astype(np.uint32),
        buoyancy=np.abs(buoyancy[sloping]),
        initial_pressure=np.pad(cells.pressure.astype(float), (0, wells), mode="mean"),
        initial_mass=np.ascontiguousarray(np.pad(mass, ((0, wells), (0, 0)))),
    )


def _pressure_tables(fluids: Fluids, cells: Cells) -> Array:
    """Return the deck's properties with the columns that follow from them."""
    tables = np.zeros((*fluids.properties.shape[:2], PRESSURE_COLUMNS))
    tables[..., :RELATIVE_DENSITY] = fluids.properties
    # Eq. 2
    for column, source in ((C_WATER, B_WATER), (C_OIL, B_OIL), (C_ROCK, PORE_MULTIPLIER)):
        slope = np.gradient(np.log(tables[..., source]), fluids.pressures, axis=1)
        tables[..., column] = np.maximum(slope, LEAST_COMPRESSIBILITY)
    # The relative density follows the mixture that can flow at the start (Eq. 3).
    initial = _at_cells(tables, fluids.pressures, cells)
    mobility = np.zeros(2)
    for region, table in enumerate(fluids.kr_tables):
        inside = cells.saturation_region == region
        for phase, column, fluidity in (
            (WATER, KR_WATER, FLUIDITY_WATER),
            (OIL, KR_OIL, FLUIDITY_OIL),
        ):
            kr = np.interp(cells.water_saturation[inside], table[:, SATURATION], table[:, column])
            mobility[phase] += kr @ initial[inside, fluidity]
    shares = (mobility + LEAST_TOTAL_KR) / (mobility + LEAST_TOTAL_KR).sum()
    logarithms = np.log(tables[..., [B_WATER, B_OIL]]).mean(axis=0) @ shares
    reference = np.interp(cells.pressure.mean(), fluids.pressures, logarithms)
    tables[..., RELATIVE_DENSITY] = np.exp(logarithms - reference)
    return tables


def _at_cells(tables: Array, pressures: Array, cells: Cells) -> Array:
    """Return the tables' values [cell, column] at the cells' initial pressures."""
    position = np.interp(cells.pressure, pressures, np.arange(len(pressures)))
    row = np.minimum(position.astype(int), len(pressures) - 2)
    low, high = tables[cells.pvt_region, row], tables[cells.pvt_region, row + 1]
    return np.asarray(low + (position - row)[:, None] * (high - low))


def _kr_tables(tables: list[Array]) -> Array:
    """Extend each table to saturations of 0 and 1, and beyond 1 until all are equally long."""
    rows = max(len(table) for table in tables) + 2
    extended = []
    for table in tables:
        saturations = np.union1d(table[:, SATURATION], [0.0, 1.0])
        saturations = np.append(saturations, 2 + np.arange(rows - len(saturations)))
        water, oil = (
            np.interp(saturations, table[:, SATURATION], table[:, c]) for c in (KR_WATER, KR_OIL)
        )
        # Nothing flows out of a cell that does not hold it, and something flows out of every cell.
        water[0], oil[saturations >= 1] = 0.0, 0.0
        water[(water + oil == 0) & (saturations > 0)] = LEAST_TOTAL_KR
        extended.append(np.column_stack([saturations, water, oil]))
    return np.array(extended)


def _immobile(table: Array) -> tuple[float, float]:
    """Return the saturations of water and of oil below which each does not flow."""
    saturations = table[:, SATURATION]
    return saturations[table[:, KR_WATER] == 0].max(), 1 - saturations[table[:, KR_OIL] == 0].min()
