"""Reads a well's vectors, and its connections', if its name is longer than eight bytes."""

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
    arrays = (np.asarray(header[name]) for name in ("KEYWORDS", "WGNAMES", "NUMS"))
    columns: dict[tuple[bytes, bytes, int], list[int]] = defaultdict(list)
    for column, (keyword, name, number) in enumerate(zip(*arrays, strict=True)):
        cell = int(number) if keyword.startswith(b"C") else 0
        columns[keyword.strip(), name.strip(), cell].append(column)
    shape = np.asarray(header["DIMENS"])[1:4]
    wanted = {}
    for key in keys:
        keyword, well, *place = key.split(":")
        namesakes = sorted((other for other in wells if stub(other) == stub(well)), key=str.encode)
        cell = 0
        if place:
            indices = [int(index) - 1 for index in place[0].split(",")]
            cell = int(np.ravel_multi_index(indices, shape, order="F")) + 1
            namesakes = [other for other in namesakes if f"{keyword}:{other}:{place[0]}" in keys]
        stub_columns = columns[keyword.encode(), stub(well), cell]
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
