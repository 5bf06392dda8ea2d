"""What a restart file holds: its time, its pressure, and its wells, put back into keywords.

The positions in the arrays are those of OPM's VectorItems headers.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from opm.io.ecl import ERst

from resopt.deck.keywords import Entry, keyword_text
from resopt.deck.scanner import Block, scan

WELL_COUNT, MOST_CONNECTIONS, LISTS_PER_WELL = 16, 17, 30
ROW_LENGTH = {"IWEL": 24, "SWEL": 25, "ZWEL": 27, "ICON": 32, "SCON": 33, "ZGRP": 39}
"""In INTEHEAD."""
HEAD_I, HEAD_J, CONNECTIONS, GROUP, WELL_TYPE, ACTIVE_MODE = 0, 1, 4, 5, 6, 7
STATUS, VFP_TABLE, CROSSFLOW, HISTORY_MODE = 10, 11, 22, 49
"""In IWEL."""
LIMITS = ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "THP", "BHP")
"""The first items of SWEL, which are also the control modes from 1."""
NO_LIMIT = 1e19
"""The file has 1e20 for an absent limit, in single precision."""
INJECTED = {2: ("OIL", "ORAT"), 3: ("WATER", "WRAT"), 4: ("GAS", "GRAT")}
SOME_UDQ = "FU_SAVED"
UDA_ITEMS = 5
WELL_UDA_KEYWORDS = {3, 4, 16}
"""The last two digits of IUAD's codes for WCONINJE, WCONPROD and WELTARG."""

Keywords = Iterator[Entry]


@dataclass(frozen=True)
class Restart:
    day: float = 0.0
    """DOUBHEAD counts in days in every unit system."""
    pressure: float | None = None
    wells: tuple[Block, ...] = ()
    groups: str = ""
    """A GRUPTREE that names them all."""
    udqs: str = ""
    """Text that gives each a value, so that records may name them."""


def read_restart(path: Path, step: int) -> Restart:
    file = ERst(str(path))

    def array(name: str) -> Any:
        is_present = (name, step) in file
        return np.asarray(file[name, step] if is_present else [])

    day, pressure = float(file["DOUBHEAD", step][0]), float(file["PRESSURE", step].mean())
    if not len(array("IWEL")):
        return Restart(day, pressure)
    wells = _Wells(array)
    blocks = tuple(block for block in scan(keyword_text(wells.keywords()), path) if block.keyword)
    tree = [("GRUPTREE", (name, "FIELD")) for name in wells.groups if name not in ("", "FIELD")]
    names = [SOME_UDQ, *(str(name).strip() for name in array("ZUDN")[::2])]
    udqs = [("UDQ", ("ASSIGN", name, 1.0)) for name in names if name.startswith(tuple("FWG"))]
    return Restart(day, pressure, blocks, keyword_text(tree), keyword_text(udqs))


class _Wells:
    def __init__(self, array: Any) -> None:
        self.array = array
        self.header = array("INTEHEAD")
        self.integers, self.reals = self._rows("IWEL"), self._rows("SWEL")
        self.names = [str(row[0]).strip() for row in self._rows("ZWEL")[: self.header[WELL_COUNT]]]
        self.groups = [str(row[0]).strip() for row in self._rows("ZGRP")]

    def _rows(self, name: str) -> Any:
        return self.array(name).reshape(-1, self.header[ROW_LENGTH[name]])

    def keywords(self) -> Keywords:
        for name, well in zip(self.names, self.integers, strict=False):
            crossflow = "YES" if well[CROSSFLOW] else "NO"
            place = (self.groups[well[GROUP] - 1], str(well[HEAD_I]), str(well[HEAD_J]))
            yield "WELSPECS", (name, *place, None, "OIL", None, None, None, crossflow)
        yield from self._connections()
        on_udq = self._on_udq()
        for number, name in enumerate(self.names):
            yield self._control(name, self.integers[number], self.reals[number], number in on_udq)
        yield from self._lists()

    def _connections(self) -> Keywords:
        integers, reals = self._rows("ICON"), self._rows("SCON")
        for number, name in enumerate(self.names):
            first = number * self.header[MOST_CONNECTIONS]
            for row in range(first, first + self.integers[number, CONNECTIONS]):
                _, i, j, k, _, is_open = integers[row, :6]
                factor, _, diameter = map(float, reals[row, :3])
                cell, status = map(str, (i, j, k, k)), "OPEN" if is_open > 0 else "SHUT"
                yield "COMPDAT", (name, *cell, status, None, factor or None, diameter or None)

    def _control(self, name: str, well: Any, reals: Any, is_on_udq: bool) -> Entry:
        status = {1: "OPEN", 0: "STOP"}.get(int(well[STATUS]), "SHUT")
        fluid, rate = INJECTED.get(int(well[WELL_TYPE]), ("", ""))
        if well[HISTORY_MODE] > 0:
            history = (name, fluid, status, 0.0) if fluid else (name, status, "ORAT", 0.0)
            return ("WCONINJH" if fluid else "WCONHIST"), history
        # The shortest decimal that single precision holds is what the deck said.
        values = dict(zip(LIMITS, (float(str(value)) for value in reals), strict=False))
        limits: dict[str, float | str] = {k: v for k, v in values.items() if v < NO_LIMIT}
        if not (limits.get("THP") and well[VFP_TABLE]):
            limits.pop("THP", None)
        # The file has the mode of the moment, and not the one that the deck asked for.
        active = dict(enumerate(LIMITS, start=1)).get(int(well[ACTIVE_MODE]), "GRUP")
        rates = [rate for rate in LIMITS[:5] if rate in limits]
        mode = rates[0] if rates and active not in rates else active
        mode = mode if mode in (*limits, "GRUP") else "BHP"
        if is_on_udq:
            limits = dict.fromkeys(limits, SOME_UDQ)
        table = str(well[VFP_TABLE]) if "THP" in limits else None
        tail = (*map(limits.get, ("RESV", "BHP", "THP")), table)
        if fluid:
            mode = "RATE" if mode == rate else mode
            return "WCONINJE", (name, fluid, status, mode, limits.get(rate), *tail)
        return "WCONPROD", (name, status, mode, *map(limits.get, LIMITS[:4]), *tail)

    def _on_udq(self) -> set[int]:
        users = self.array("IUAP")
        return {
            int(well) - 1
            for code, _, _, count, first in self.array("IUAD").reshape(-1, UDA_ITEMS)
            if code % 100 in WELL_UDA_KEYWORDS
            for well in users[first - 1 : first - 1 + count]
        }

    def _lists(self) -> Keywords:
        lists, members = self.array("ZWLS"), defaultdict(list)
        lists_per_well = max(1, int(self.header[LISTS_PER_WELL]))
        for index, name in enumerate(lists[: lists_per_well * len(self.names)]):
            if name.strip():
                members[name.strip()].append(self.names[index // lists_per_well])
        yield from (("WLIST", (name, "NEW", *wells)) for name, wells in members.items())
