"""One day's state, cut out of a simulation's restart file so that others can go on from it."""

import io
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import resfo

from resopt.common.arrays import Floats, Vectors
from resopt.simulators.log import read_linearizations

RESTART_CASE = "RESOPT_HISTORY"
RESTART_FILE = f"{RESTART_CASE}.UNRST"
"""A restarted simulation finds the restart point in this file, beside its deck."""
EXACT_OUTPUT = ("--enable-opm-rst-file=true", "--ecl-output-double-precision=true")
"""With these, Flow also writes its next time step and its hysteresis, and rounds nothing."""
SCHEDULE_FROM_DECK = "--sched-restart=true"
"""Flow would otherwise take the wells' limits from the file, which does not hold them all."""
WELL_MODES = ("OPM_XWEL", "OPM_IWEL")
"""With these in the record, Flow 2022.10 may find no control for a well that leaves history."""
ACTION_ROW_LENGTH, RUNS_PLUS_ONE = 161, 2
"""A position in INTEHEAD, and one in an action's row of IACT."""


@dataclass(frozen=True)
class RestartPoint:
    content: bytes
    """A unified restart file with this one record."""
    report_step: int
    history_share: float
    """The share of the simulation's work that came before it."""

    @property
    def may_follow_action(self) -> bool:
        """It is false only if the record shows that no action has yet run."""
        entries = resfo.read(io.BytesIO(self.content), resfo.Format.UNFORMATTED)
        arrays = {name.strip(): np.asarray(values) for name, values in entries}
        if "IACT" not in arrays:
            return True
        actions = arrays["IACT"].reshape(-1, arrays["INTEHEAD"][ACTION_ROW_LENGTH])
        return bool((actions[:, RUNS_PLUS_ONE] > 1).any())

    def as_arrays(self) -> Vectors:
        return {
            "content": np.frombuffer(self.content, np.uint8),
            "report_step": np.array(self.report_step),
            "history_share": np.array(self.history_share),
        }

    @classmethod
    def from_arrays(cls, arrays: Vectors) -> "RestartPoint":
        content = arrays["content"].tobytes()
        return cls(content, int(arrays["report_step"]), float(arrays["history_share"]))


def read_restart_point(case: Path, day: float, log: Path, edges: Floats) -> RestartPoint | None:
    """Give None if there is no record on that day. `edges` are those of the time steps."""
    with suppress(OSError, resfo.ResfoParsingError), case.with_suffix(".UNRST").open("rb") as file:
        all_entries = resfo.lazy_read(file, resfo.Format.UNFORMATTED)
        if entries := _record_on(day, all_entries):
            kept = (entry for entry in entries if entry.read_keyword() not in WELL_MODES)
            arrays = [(entry.read_keyword(), entry.read_array()) for entry in kept]
            content = io.BytesIO()
            resfo.write(content, arrays, resfo.Format.UNFORMATTED)
            report_step = int(arrays[0][1][0])
            return RestartPoint(content.getvalue(), report_step, _share_before(day, log, edges))
    return None


def _record_on(day: float, entries: Any) -> list[Any]:
    record: list[Any] = []
    is_on_day = False
    for entry in entries:
        keyword = entry.read_keyword().strip()
        if keyword == "SEQNUM":
            if is_on_day:
                break
            record = []
        elif keyword == "DOUBHEAD":
            is_on_day = bool(np.isclose(entry.read_array()[0], day, 1e-9, 1e-5))
        record.append(entry)
    return record if is_on_day else []


def _share_before(day: float, log: Path, edges: Floats) -> float:
    """The work is counted and not timed, so that every machine makes the same choice from it."""
    work = read_linearizations(log) or [(middle, 1) for middle in (edges[:-1] + edges[1:]) / 2]
    return sum(count for middle, count in work if middle < day) / sum(count for _, count in work)
