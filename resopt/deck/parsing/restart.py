"""What a restart file holds: its time, its pressure, and its wells, put back into keywords.

The positions in the arrays are those of OPM's VectorItems headers.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import resfo

from resopt.deck.files.scanner import Block
from resopt.deck.files.source import Source
from resopt.deck.schedule.event_reading import read_events
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import Entry, keyword_text
from resopt.domain.schedule import FIELD
from resopt.errors import InputError

WELL_COUNT, MOST_CONNECTIONS, MOST_GROUP_MEMBERS, LISTS_PER_WELL = 16, 17, 19, 30
ACTION_COUNT, WORDS_PER_LINE = 156, 158
ROW_LENGTH = {"IWEL": 24, "SWEL": 25, "ZWEL": 27, "ICON": 32, "SCON": 33}
ROW_LENGTH |= {"IGRP": 36, "SGRP": 37, "ZGRP": 39}
"""The positions above are in INTEHEAD. `ROW_LENGTH` says where it has each array's row length."""
HEAD_I, HEAD_J, CONNECTIONS, GROUP, WELL_TYPE, ACTIVE_MODE = 0, 1, 4, 5, 6, 7
STATUS, VFP_TABLE, CROSSFLOW, TESTED_REASONS, TESTS_LEFT, HISTORY_MODE = 10, 11, 22, 40, 45, 49
"""Positions in a well's row of IWEL."""
LIFT, WELL_EFFICIENCY, TEST_INTERVAL, ECONOMIC_LIMITS = 10, 24, 32, [12, 13, 14, 15, 18, 82]
"""Positions in a well's row of SWEL."""
PARENT, GROUP_EFFICIENCY, GROUP_LIMITS = 28, 92, slice(6, 24)
"""The first is a position in IGRP, counted after the group's members. The others are in SGRP."""
COMPLETION_NUMBER = 12
"""A position in a connection's row of ICON."""
RUNS_SO_FAR, MOST_RUNS, CONDITION_WORDS = 2, 5, 13
"""The first two are in IACT, where the runs count from 1. The last is a row's length in ZACN."""
LIMITS = ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "THP", "BHP")
"""The first items of SWEL, which are also the control modes from 1."""
NO_LIMIT = 1e19
"""The file has 1e20 for an absent limit, in single precision."""
INJECTED = {2: ("OIL", "ORAT"), 3: ("WATER", "WRAT"), 4: ("GAS", "GRAT")}
STATUSES = {0: "STOP", 1: "OPEN", 3: "AUTO"}
REASON_FACTORS = {"P": 2, "E": 3, "G": 5, "D": 7, "C": 11}
"""The file stores a WTEST's reasons as the product of these primes."""
UDA_ITEMS = 5
LIMITS_ON_UDQS = {
    4: ("", "", "", "ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP", "THP"),
    3: ("", "", "", "", "RATE", "RESV", "BHP", "THP"),
    16: ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP", "THP"),
}
"""IUAD's code is 100,000 times the item's place, plus that of WCONPROD, WCONINJE or WELTARG."""
USED_ARRAYS = re.compile(r"INTEHEAD|DOUBHEAD|PRESSURE|DUDF|[ISZ](WEL|CON|GRP|WLS|L?AC.|U..|NODE)")

Keywords = Iterator[Entry]


@dataclass(frozen=True)
class Restart:
    day: float = 0.0
    """DOUBHEAD counts in days in every unit system."""
    pressure: float | None = None
    file: Path | None = None
    text: str = ""
    """The keywords that would define its wells, groups, UDQs and actions."""
    events: tuple[Event, ...] = ()
    other_keywords: tuple[str, ...] = ()
    """Keywords whose effect the file also holds, but that `text` leaves out."""
    network_nodes: tuple[str, ...] = ()

    def with_events(self, runspec: list[Block], folder: Path) -> "Restart":
        """Have opm read the text, as it does the deck's."""
        if not self.text:
            return self
        _, events = read_events(runspec, [Block("SCHEDULE\n"), Block(self.text)], folder, {})
        restored = (replace(event, place=None, where=str(self.file)) for event in events)
        return replace(self, events=tuple(restored))


def read_restart(source: Source) -> Restart:
    path = source.restart_file
    if not path:
        return Restart()
    record = source.find("RESTART")[-1].records[0]
    step = int(record.number(1))
    try:
        arrays = _arrays_of(path, step)
        if "DOUBHEAD" not in arrays:
            raise InputError(
                f"{record.where}: {path} has no report step {step}. "
                "Run the base case with RPTRST so that it writes one."
            )
        restart = Restart(float(arrays["DOUBHEAD"][0]), float(arrays["PRESSURE"].mean()), path)
        return _Contents(arrays).added_to(restart) if len(arrays["IWEL"]) else restart
    except (resfo.ResfoParsingError, OSError, ValueError, IndexError) as error:
        raise InputError(
            f"{record.where}: {path} cannot be read as a restart file ({error}). "
            "Run the base case again."
        ) from error


def _arrays_of(path: Path, step: int) -> dict[str, Any]:
    """Read one report step's arrays. A missing one is empty. A file of one step has no SEQNUM."""
    arrays: dict[str, Any] = defaultdict(lambda: np.empty(0, int))
    is_wanted = True
    is_formatted = path.suffix.upper().startswith(".F")
    form = resfo.Format.FORMATTED if is_formatted else resfo.Format.UNFORMATTED
    with path.open("r" if is_formatted else "rb") as file:
        for entry in resfo.lazy_read(file, form):
            name = entry.read_keyword().strip()
            if name == "SEQNUM":
                if arrays:
                    break
                is_wanted = np.asarray(entry.read_array())[0] == step
            elif is_wanted and USED_ARRAYS.fullmatch(name) and name not in arrays:
                values = np.asarray(entry.read_array())
                is_text = values.dtype.kind == "S"
                arrays[name] = np.char.decode(values, errors="replace") if is_text else values
    return arrays


class _Contents:
    def __init__(self, arrays: dict[str, Any]) -> None:
        self.arrays = arrays
        self.header = arrays["INTEHEAD"]
        self.integers = self._rows("IWEL")
        self.reals = self._rows("SWEL")
        self.names = _words(self._rows("ZWEL")[: self.header[WELL_COUNT], 0])
        self.groups = _words(self._rows("ZGRP")[:, 0])
        self.udqs = _words(arrays["ZUDN"][::2])

    def added_to(self, restart: Restart) -> Restart:
        entries = [*self._udqs(), *self._groups(), *self._wells(), *self._lists()]
        limits = {
            "WECON": self.reals[: len(self.names), ECONOMIC_LIMITS],
            "GCONPROD": self._rows("SGRP")[:, GROUP_LIMITS],
        }
        held = [key for key, values in limits.items() if ((values > 0) & (values < NO_LIMIT)).any()]
        nodes = tuple(filter(None, _words(self.arrays["ZNODE"])))
        if nodes:
            held.append("BRANPROP")
        return replace(
            restart,
            text=keyword_text(entries) + "".join(self._actions()),
            other_keywords=tuple(held),
            network_nodes=nodes,
        )

    def _rows(self, name: str) -> Any:
        return self.arrays[name].reshape(-1, self.header[ROW_LENGTH[name]])

    def _udqs(self) -> Keywords:
        """Only the field's values are read, as resopt's own targets are among those."""
        of_field = (name for name in self.udqs if name.startswith("F"))
        for name, value in zip(of_field, self.arrays["DUDF"].tolist(), strict=False):
            yield "UDQ", ("ASSIGN", name, value)

    def _groups(self) -> Keywords:
        parents = self._rows("IGRP")[:, self.header[MOST_GROUP_MEMBERS] + PARENT]
        factors = self._rows("SGRP")[:, GROUP_EFFICIENCY]
        named = [index for index, name in enumerate(self.groups) if name not in ("", FIELD)]
        for index in named:
            yield "GRUPTREE", (self.groups[index], self.groups[parents[index] - 1] or FIELD)
        for index in named:
            if factors[index] not in (0, 1):
                yield "GEFAC", (self.groups[index], _as_typed(factors[index]))

    def _wells(self) -> Keywords:
        wells = list(zip(self.names, self.integers, self.reals, strict=False))
        for name, well, _ in wells:
            crossflow = "YES" if well[CROSSFLOW] else "NO"
            place = (self.groups[well[GROUP] - 1], int(well[HEAD_I]), int(well[HEAD_J]))
            yield "WELSPECS", (name, *place, None, "OIL", None, None, None, crossflow)
        yield from sorted(self._connections(), key=lambda entry: entry[0])
        on_udqs = self._limits_on_udqs()
        for number, (name, well, reals) in enumerate(wells):
            yield _control(name, well, reals, on_udqs[number])
        for name, well, reals in wells:
            if reals[WELL_EFFICIENCY] not in (0, 1):
                yield "WEFAC", (name, _as_typed(reals[WELL_EFFICIENCY]))
            product = well[TESTED_REASONS]
            if product > 1:
                reasons = "".join(
                    reason for reason, factor in REASON_FACTORS.items() if product % factor == 0
                )
                tests = max(int(well[TESTS_LEFT]) - 1, 0)
                yield "WTEST", (name, _as_typed(reals[TEST_INTERVAL]), reasons, tests)

    def _connections(self) -> Keywords:
        integers, reals = self._rows("ICON"), self._rows("SCON")
        for number, name in enumerate(self.names):
            first = number * self.header[MOST_CONNECTIONS]
            for row in range(first, first + self.integers[number, CONNECTIONS]):
                _, i, j, k, _, is_open = integers[row, :6].tolist()
                factor, _, diameter = map(float, reals[row, :3])
                status = "OPEN" if is_open > 0 else "SHUT"
                yield "COMPDAT", (name, i, j, k, k, status, None, factor or None, diameter or None)
                completion = int(integers[row, COMPLETION_NUMBER])
                if completion > 0:
                    yield "COMPLUMP", (name, i, j, k, k, completion)

    def _limits_on_udqs(self) -> dict[int, dict[str, str]]:
        """Give the UDQ of each limit that has one, by the well's number from 0 and the mnemonic."""
        found: dict[int, dict[str, str]] = defaultdict(dict)
        for code, udq, _, count, first in self.arrays["IUAD"].reshape(-1, UDA_ITEMS).tolist():
            place, keyword = divmod(code, 100_000)
            mnemonics = LIMITS_ON_UDQS.get(keyword, ())
            if 0 <= place < len(mnemonics):
                for well in self.arrays["IUAP"][first - 1 : first - 1 + count].tolist():
                    found[well - 1][mnemonics[place]] = self.udqs[udq - 1]
        return found

    def _lists(self) -> Keywords:
        lists = _words(self.arrays["ZWLS"])
        members = defaultdict(list)
        lists_per_well = max(1, int(self.header[LISTS_PER_WELL]))
        for index, name in enumerate(lists[: lists_per_well * len(self.names)]):
            if name:
                members[name].append(self.names[index // lists_per_well])
        for name, wells in members.items():
            yield "WLIST", (name, "NEW", *wells)

    def _actions(self) -> Iterator[str]:
        """Write the actions that may still run. A condition only shows which wells it watches."""
        if not len(self.arrays["ZLACT"]):
            return
        count = self.header[ACTION_COUNT]
        tables = (self.arrays[key].reshape(count, -1) for key in ("ZACT", "IACT", "ZACN", "ZLACT"))
        for names, integers, conditions, words in zip(*tables, strict=True):
            if integers[RUNS_SO_FAR] > integers[MOST_RUNS]:
                continue
            text = f"ACTIONX\n '{names[0].strip()}' /\n"
            for condition in conditions.reshape(-1, CONDITION_WORDS):
                vector, _, comparison, well, *_ = _words(condition)
                if well:
                    text += f" {vector} '{well}' {comparison} 0 /\n"
            rows = words.reshape(-1, self.header[WORDS_PER_LINE])
            lines = ["".join(word.ljust(8) for word in row).strip() for row in rows]
            body = "".join(f"{line}\n" for line in lines[: lines.index("ENDACTIO") + 1] if line)
            yield f"{text}/\n{body}"


def _control(name: str, well: Any, reals: Any, on_udqs: dict[str, str]) -> Entry:
    status = STATUSES.get(int(well[STATUS]), "SHUT")
    fluid, rate = INJECTED.get(int(well[WELL_TYPE]), ("", ""))
    if well[HISTORY_MODE] > 0:
        if fluid:
            return "WCONINJH", (name, fluid, status, 0.0)
        return "WCONHIST", (name, status, "ORAT", 0.0)
    values = dict(zip(LIMITS, map(_as_typed, reals), strict=False))
    limits: dict[str, float | str] = {k: v for k, v in values.items() if v < NO_LIMIT}
    if not (limits.get("THP") and well[VFP_TABLE]):
        limits.pop("THP", None)
    limits |= {rate if key == "RATE" else key: udq for key, udq in on_udqs.items()}
    # The file has the mode of the moment, and not the one that the deck asked for.
    active = dict(enumerate(LIMITS, start=1)).get(int(well[ACTIVE_MODE]), "GRUP")
    rates = [each for each in LIMITS[:5] if each in limits]
    mode = rates[0] if rates and active not in rates else active
    if mode not in (*limits, "GRUP"):
        mode = "BHP"
    table = int(well[VFP_TABLE]) if "THP" in limits else None
    tail = (*map(limits.get, ("RESV", "BHP", "THP")), table)
    if fluid:
        mode = "RATE" if mode == rate else mode
        return "WCONINJE", (name, fluid, status, mode, limits.get(rate), *tail)
    lift = _as_typed(reals[LIFT]) if table else None
    return "WCONPROD", (name, status, mode, *map(limits.get, LIMITS[:4]), *tail, lift)


def _as_typed(value: Any) -> float:
    """Recover the deck's number as the shortest decimal that gives this single-precision value."""
    return float(str(value))


def _words(array: Any) -> list[str]:
    return [str(word).strip() for word in array]
