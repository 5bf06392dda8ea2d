"""Reads the grid and the reservoir's state from a simulation's binary output."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import resfo

from resopt.arrays import Indices, Vectors

ARRAYS = {
    ".EGRID": {"GRIDHEAD", "NNC1", "NNC2"},
    ".INIT": {"PORV", "DEPTH", "PERMX", "TRANX", "TRANY", "TRANZ", "TRANNNC", "SATNUM", "PVTNUM"},
    ".UNRST": {"PRESSURE", "SWAT"},
}


def read_state(case: Path, day: float) -> Vectors:
    """Whatever was written of the main grid, and of its state on a day."""
    arrays: Vectors = {}
    for suffix, wanted in ARRAYS.items():
        is_current = suffix != ".UNRST"
        with (
            suppress(OSError, resfo.ResfoParsingError),
            case.with_suffix(suffix).open("rb") as file,
        ):
            for entry in resfo.lazy_read(file):
                keyword = entry.read_keyword().strip()
                if keyword == "DOUBHEAD" and suffix == ".UNRST":
                    is_current = np.isclose(np.asarray(entry.read_array())[0], day, 1e-6, 1e-4)
                elif is_current and keyword in wanted and keyword not in arrays:
                    values = np.asarray(entry.read_array())
                    arrays[keyword] = values.astype(values.dtype.newbyteorder("="))
    return arrays


def active_numbers(state: Vectors) -> Indices:
    """Each cell's number among the active ones, or -1, indexed [k, j, i]."""
    is_active = state["PORV"] > 0
    shape = tuple(int(size) for size in state["GRIDHEAD"][3:0:-1])
    return np.where(is_active, np.cumsum(is_active) - 1, -1).reshape(shape)
