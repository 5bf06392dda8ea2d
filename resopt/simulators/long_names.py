"""Reads the vectors of wells whose names do not fit the summary's eight bytes."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import resfo

from resopt.common.arrays import Vectors

NAME_BYTES = 8


def cut_names(wells: Sequence[str]) -> set[str]:
    """Give the wells whose names are cut short, and those whose names equal a cut name."""
    stubs = {stub(well) for well in wells if len(well.encode()) > NAME_BYTES}
    return {well for well in wells if stub(well) in stubs}


def read_by_position(case: Path, keys: Sequence[str], wells: Sequence[str]) -> Vectors:
    """Flow writes each keyword's wells in the order of their full names.

    A key is left out unless all the wells that share its stub have a column.
    """
    header = {name.strip(): array for name, array in resfo.read(case.with_suffix(".SMSPEC"))}
    labels = zip(np.asarray(header["KEYWORDS"]), np.asarray(header["WGNAMES"]), strict=True)
    columns: dict[tuple[bytes, bytes], list[int]] = defaultdict(list)
    for column, (keyword, name) in enumerate(labels):
        columns[keyword.strip(), name.strip()].append(column)
    wanted = {}
    for key in keys:
        keyword, _, well = key.partition(":")
        namesakes = sorted((other for other in wells if stub(other) == stub(well)), key=str.encode)
        stub_columns = columns[keyword.encode(), stub(well)]
        if len(stub_columns) == len(namesakes):
            wanted[key] = stub_columns[namesakes.index(well)]
    rows = [
        np.asarray(entry.read_array())[list(wanted.values())]
        for entry in resfo.lazy_read(case.with_suffix(".UNSMRY"))
        if wanted and entry.read_keyword().strip() == "PARAMS"
    ]
    return dict(zip(wanted, np.array(rows, dtype=float).T, strict=True))


def stub(well: str) -> bytes:
    """Give the part of a well's name that the simulator's binary files hold."""
    return well.encode()[:NAME_BYTES].strip()
