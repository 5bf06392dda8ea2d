"""Reads the grid and the reservoir's state from a run's binary output."""

from pathlib import Path

import numpy as np
import resfo

from resopt.arrays import Vectors

ARRAYS = {
    ".EGRID": {"GRIDHEAD", "NNC1", "NNC2"},
    ".INIT": {"PORV", "DEPTH", "TRANX", "TRANY", "TRANZ", "TRANNNC", "SATNUM", "PVTNUM"},
    ".UNRST": {"PRESSURE", "SWAT"},
}
REQUIRED = {"GRIDHEAD", "PORV", "DEPTH", "TRANX", "TRANY", "TRANZ", "PRESSURE", "SWAT"}


def read_state(case: Path, time: float) -> Vectors:
    """The grid, and its state at a time in deck units; or nothing if any of that is missing."""
    arrays: Vectors = {}
    try:
        for suffix, wanted in ARRAYS.items():
            is_current = suffix != ".UNRST"
            with case.with_suffix(suffix).open("rb") as stream:
                for entry in resfo.lazy_read(stream):
                    keyword = entry.read_keyword().strip()
                    if keyword == "DOUBHEAD" and suffix == ".UNRST":
                        is_current = np.isclose(np.asarray(entry.read_array())[0], time, 1e-6, 1e-4)
                    elif is_current and keyword in wanted:
                        values = np.asarray(entry.read_array())
                        arrays[keyword] = values.astype(values.dtype.newbyteorder("="))
    except (OSError, resfo.ResfoParsingError):
        return {}
    return arrays if arrays.keys() >= REQUIRED else {}
