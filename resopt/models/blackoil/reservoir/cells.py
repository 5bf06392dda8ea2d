"""The cells and faces of one simulation, from its INIT and EGRID files."""

from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats, Indices, Vectors
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.blackoil.kernels.structures import PCOW, Faces, Rock
from resopt.models.blackoil.physics import Physics
from resopt.models.blackoil.reservoir import end_points
from resopt.models.blackoil.reservoir.saturation_functions import stacked
from resopt.models.faces import read_faces
from resopt.models.multigrid.hierarchy import merge_edges
from resopt.simulators.grid_output import active_numbers

INIT_ARRAYS = {"EQLNUM", "FIPNUM", "ROCKNUM", *end_points.ARRAYS}
"""The adjoint reads these besides the arrays that the fast model reads."""


@dataclass(frozen=True)
class Reservoir:
    rock: Rock
    faces: Faces
    numbers: Indices
    """[k, j, i]: each cell's number among the active ones, or -1."""
    fip_region: Indices


def build_reservoir(physics: Physics, arrays: Vectors) -> Reservoir:
    """`arrays` also has a restart record's PPCW and THRESHPR, if there are any."""
    units = physics.units
    count = len(arrays["DEPTH"])
    bar = units.pressure_in_pascal / BAR_IN_PASCAL

    def regions(name: str, most: int = count) -> Indices:
        return np.clip(arrays.get(name, np.ones(count)).astype(np.int64), 1, most) - 1

    saturation_region = regions("SATNUM", len(physics.curves))
    connate_water = end_points.table_ends(physics.curves)["SWL"][saturation_region]
    table_points: Floats = np.empty((0, 0, 0, 0))
    cell_points = table_points
    if physics.scales_end_points:
        written = {name: arrays[name].astype(float) for name in end_points.ARRAYS & arrays.keys()}
        if "PPCW" in arrays:
            written["PCW"] = arrays["PPCW"]
        written |= {name: written[name] * bar for name in ("PCW", "PCG") if name in written}
        table_points, cell_points = end_points.scaling_points(
            physics.curves, saturation_region, written, physics.scales_three_points, physics.has_oil
        )
        connate_water = cell_points[:, PCOW, 0, 0].copy()
    rock = Rock(
        arrays["PORV"][arrays["PORV"] > 0].astype(float) * units.liquid_in_m3,
        regions("PVTNUM", len(physics.fluids.densities)),
        saturation_region,
        regions(physics.rock_regions, len(physics.compaction)),
        physics.compaction,
        stacked(physics.curves),
        connate_water,
        table_points,
        cell_points,
    )
    ends, other_ends, transmissibility = read_faces(arrays, units)
    first, second, merged = merge_edges(count, ends, other_ends)
    depth = arrays["DEPTH"].astype(float) * units.length_in_m
    faces = Faces(
        first,
        second,
        np.bincount(merged, transmissibility, len(first)).astype(float),
        (depth[first] - depth[second]) * physics.has_gravity,
        _thresholds(arrays, regions("EQLNUM")[first], regions("EQLNUM")[second]) * bar,
    )
    return Reservoir(rock, faces, active_numbers(arrays), regions("FIPNUM"))


def _thresholds(arrays: Vectors, one: Indices, other: Indices) -> Floats:
    table = arrays.get("THRESHPR", np.empty(0)).astype(float)
    if not len(table):
        return np.zeros(len(one))
    return np.asarray(table.reshape(round(len(table) ** 0.5), -1)[one, other] * (one != other))
