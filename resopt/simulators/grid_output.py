"""Reads the grid and the reservoir's state from a simulation's binary output."""

from collections.abc import Set
from contextlib import suppress
from pathlib import Path

import numpy as np
import resfo
from numpy.typing import NDArray

from resopt.common.arrays import Floats, Indices, Vectors

EGRID_ARRAYS = {"GRIDHEAD", "COORD", "NNC1", "NNC2"}
GEOMETRY = {"GRIDHEAD", "COORD", "PORV", "DEPTH"}
INIT_ARRAYS = {"PORV", "DEPTH", "PERMX", "TRANX", "TRANY", "TRANZ", "TRANNNC", "SATNUM", "PVTNUM"}
STATE_ARRAYS = {"PRESSURE", "SWAT"}
OTHER_SATURATIONS = {"SWAT", "SGAS", "SSOLVENT", "SSOL"}


def read_grid(case: Path, more: Set[str] = frozenset()) -> Vectors:
    """Read the arrays that were written for the main grid. `more` names further INIT arrays."""
    grid = _read(case.with_suffix(".EGRID"), EGRID_ARRAYS)
    return grid | _read(case.with_suffix(".INIT"), INIT_ARRAYS | more)


def read_state(case: Path, day: float) -> Vectors:
    """The grid, and whatever was written of its state on a day."""
    return read_grid(case) | _read(case.with_suffix(".UNRST"), STATE_ARRAYS, day)


def read_oil_saturation(case: Path, day: float) -> NDArray[np.uint8] | None:
    """Read each active cell's oil saturation, or give None if the state was not written.

    It is in 255ths, one byte a cell, since a worker may have to send it over the network.
    """
    state = _read(case.with_suffix(".UNRST"), {"PRESSURE", *OTHER_SATURATIONS}, day)
    if "PRESSURE" not in state:
        return None
    oil = np.ones(len(state.pop("PRESSURE"))) - sum(state.values())
    return np.asarray(np.round(255 * np.nan_to_num(oil).clip(0, 1)), np.uint8)


def oil_map(grid: Vectors, saturation: NDArray[np.uint8]) -> Floats | None:
    """[j, i]: the share of oil in each column's pores. NaN where it has none."""
    if {"GRIDHEAD", "PORV"} - grid.keys() or len(saturation) != np.count_nonzero(grid["PORV"] > 0):
        return None
    numbers = active_numbers(grid)
    pores = grid["PORV"].reshape(numbers.shape).clip(0)
    with np.errstate(invalid="ignore"):
        return np.asarray((pores * saturation[numbers]).sum(axis=0) / pores.sum(axis=0) / 255)


def _read(path: Path, wanted: Set[str], day: float | None = None) -> Vectors:
    arrays: Vectors = {}
    is_current = day is None
    with suppress(OSError, resfo.ResfoParsingError), path.open("rb") as file:
        for entry in resfo.lazy_read(file):
            keyword = entry.read_keyword().strip()
            if keyword == "DOUBHEAD" and day is not None:
                is_current = np.isclose(np.asarray(entry.read_array())[0], day, 1e-6, 1e-4)
            elif is_current and keyword in wanted and keyword not in arrays:
                values = np.asarray(entry.read_array())
                arrays[keyword] = values.astype(values.dtype.newbyteorder("="))
    return arrays


def column_centres(grid: Vectors) -> Floats:
    """[j, i, axis]: where each column lies, at the mean depth of the reservoir."""
    columns, rows = grid["GRIDHEAD"][1:3].astype(int)
    tops, bottoms = np.split(grid["COORD"].astype(float).reshape(rows + 1, columns + 1, 6), 2, -1)
    heights = (bottoms - tops)[..., 2:]
    down = (grid["DEPTH"].mean() - tops[..., 2:]) / np.where(heights == 0, np.inf, heights)
    corners = (tops + down * (bottoms - tops))[..., :2]
    return np.asarray(
        (corners[1:, 1:] + corners[1:, :-1] + corners[:-1, 1:] + corners[:-1, :-1]) / 4
    )


def active_numbers(state: Vectors) -> Indices:
    """Each cell's number among the active ones, or -1, indexed [k, j, i]."""
    is_active = state["PORV"] > 0
    shape = tuple(int(size) for size in state["GRIDHEAD"][3:0:-1])
    return np.where(is_active, np.cumsum(is_active) - 1, -1).reshape(shape)
