"""Deck in, summary vectors out."""

import errno
import shutil
import signal
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from mmap import ACCESS_READ, mmap
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from resopt.common.arrays import Vectors
from resopt.simulators.analysis import Analysis, Findings, analyse, preparing
from resopt.simulators.grid_output import read_oil_saturation, read_state
from resopt.simulators.log import (
    WellEvent,
    end_of_log,
    gave_up_output,
    ran_out_of_switches,
    read_unsupported,
    read_well_events,
)
from resopt.simulators.processes import Processes
from resopt.simulators.programs import MORE_SWITCHES, Simulator
from resopt.simulators.restart_point import RestartPoint, read_restart_point
from resopt.simulators.steps import split_on
from resopt.simulators.summary import BadSummaryError, SummaryRequest, read_summary
from resopt.simulators.unsupported import Unsupported

NEARLY_FULL_BYTES = 2**20
BINARY_OUTPUT = (".UNRST", ".INIT", ".EGRID", ".SMSPEC", ".UNSMRY")
OUT_OF_SPACE = (-signal.SIGXFSZ, 128 + signal.SIGXFSZ)
"""The status of a program that has passed the limit on a file's size, and of a shell round it."""


@dataclass(frozen=True)
class SimulatorInput:
    shared: Path
    """A folder with the files that all simulations of this deck use."""
    deck_file: str
    replaced_files: Mapping[str, str]
    """Texts that replace shared files of the same name."""
    summary: SummaryRequest
    timeout_seconds: float | None = None
    state_day: float | None = None
    """If given, the grid and its state on this day are read too."""
    has_oil: bool = True
    analysis: Analysis | None = None
    options: tuple[str, ...] = ()
    """Further arguments for Flow."""
    restart_day: float | None = None
    """If given, the output has what a later simulation needs to restart from this day."""
    cells: int = 0
    side_by_side: int = 1
    """The grid's size, and how many simulations run at this one's time, decide its threads."""
    tail_end_day: float | None = None
    """If given, the schedule runs on after the deck's last day, until this one."""

    def with_more_switches(self, wanted: bool) -> "SimulatorInput":
        return replace(self, options=(*self.options, MORE_SWITCHES)) if wanted else self


@dataclass(frozen=True)
class SimulatorOutput:
    seconds: float
    vectors: Vectors = field(default_factory=dict)
    state: Vectors = field(default_factory=dict)
    well_events: tuple[WellEvent, ...] = ()
    failure: str | None = None
    log: str = ""
    status: int | None = 0
    """A failed simulation's exit status, or None after a time-out."""
    findings: Findings | None = None
    oil_left: NDArray[np.uint8] | None = None
    """Each cell's saturation at the end, if the deck writes its last state."""
    unsupported: tuple[Unsupported, ...] = ()
    restart: RestartPoint | None = None
    tail: Vectors = field(default_factory=dict)
    """The vectors from the deck's last day on, if there is a tail. `vectors` end on that day."""
    early_end: str | None = None
    """How the simulator stopped, if that was within the tail. `log` then has its last words."""
    has_more_switches: bool = False
    lacks_switches: bool = False
    """Flow gave up switching a well's control, and could be allowed more switches."""


def simulate(
    simulator_input: SimulatorInput,
    simulator: Simulator,
    scratch: Path,
    processes: Processes,
    spare_cores: int = 1,
) -> SimulatorOutput:
    with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as name:
        folder = Path(name)
        _lay_out(simulator_input, folder)
        log = folder / "simulator.log"
        case = (folder / simulator_input.deck_file).with_suffix("")
        cores = simulator.cores_for(simulator_input.cells, spare_cores)
        environment = simulator.environment_for(cores) | {"TMPDIR": str(folder / "tmp")}
        environment["RESOPT_HAS_OIL"] = str(int(simulator_input.has_oil))
        arguments = simulator.arguments(simulator_input.deck_file, cores, simulator_input.options)
        analysis = simulator_input.analysis
        with preparing(analysis, processes):
            status, seconds = processes.run(
                arguments, log, environment, simulator_input.timeout_seconds
            )
        _raise_if_cut_short(case, status, log)
        try:
            if status is None:
                raise BadSummaryError(f"did not finish in {simulator_input.timeout_seconds:g} s")
            # The status proves nothing: Flow exits 0 after EXIT, and may abort once finished.
            vectors, lag = read_summary(case, simulator_input.summary)
        except BadSummaryError as error:
            log_text = end_of_log(log)
            _raise_if_out_of_space(folder, log_text)
            return SimulatorOutput(
                seconds, failure=f"{error}{_describe(status)}", log=log_text, status=status
            )
        tail: Vectors = {}
        early_end, log_text = None, ""
        if (end_day := simulator_input.tail_end_day) is not None:
            vectors, tail = split_on(simulator_input.summary.end_day, vectors)
            reached = tail["DAYS"][-1]
            if reached < end_day - simulator_input.summary.end_tolerance_days:
                early_end = f"stopped at day {reached:g}, in the tail{_describe(status)}"
                log_text = end_of_log(log)
                _raise_if_out_of_space(folder, log_text)
        state: Vectors = {}
        if simulator_input.state_day is not None:
            state = read_state(case, simulator_input.state_day)
        findings = None
        if analysis:
            findings = analyse(analysis, case, simulator_input.summary, processes)
            seconds += findings.seconds
        events = read_well_events(log, lag, vectors["DAYS"][-2:].mean() if tail else np.inf)
        last_day = vectors["DAYS"][-1] - lag
        oil_left = read_oil_saturation(case, last_day) if simulator_input.has_oil else None
        restart = None
        if (day := simulator_input.restart_day) is not None:
            restart = read_restart_point(case, day, log, vectors["DAYS"])
        has_more_switches = MORE_SWITCHES in simulator_input.options
        may_switch_more = simulator.may_switch_more and not has_more_switches
        return SimulatorOutput(
            seconds,
            vectors,
            state,
            events,
            findings=findings,
            oil_left=oil_left,
            unsupported=read_unsupported(log),
            restart=restart,
            tail=tail,
            early_end=early_end,
            log=log_text,
            has_more_switches=has_more_switches,
            lacks_switches=may_switch_more and ran_out_of_switches(log),
        )


def _lay_out(simulator_input: SimulatorInput, folder: Path) -> None:
    (folder / "tmp").mkdir()
    for name, text in simulator_input.replaced_files.items():
        (folder / name).write_text(text, encoding="utf-8")
    for shared in simulator_input.shared.iterdir():
        link = folder / shared.name
        if shared.name == simulator_input.deck_file and not link.exists():
            # Flow would follow a symbolic link, and read the shared schedule instead of ours.
            try:
                link.hardlink_to(shared)
            except OSError:
                shutil.copyfile(shared, link)
        elif not link.exists():
            link.symlink_to(shared)


def _raise_if_out_of_space(folder: Path, log: str) -> None:
    """A full disk is no fault of the schedule's, so it must not be recorded as one."""
    said_so = "No space left on device" in log or "Disk quota exceeded" in log
    if said_so or shutil.disk_usage(folder).free < NEARLY_FULL_BYTES:
        raise OSError(errno.ENOSPC, "No space left on device", str(folder.parent.parent))


def _raise_if_cut_short(case: Path, status: int | None, log: Path) -> None:
    """Flow does not notice a write that fails, and the space may be free again when it ends."""
    paths = (case.with_suffix(suffix) for suffix in BINARY_OUTPUT)
    is_cut = status == 0 and any(path.exists() and not _ends_whole(path) for path in paths)
    if (is_cut and not gave_up_output(log)) or status in OUT_OF_SPACE:
        raise OSError(errno.ENOSPC, "No space left on device", str(case.parent.parent.parent))


def _ends_whole(path: Path) -> bool:
    """Each record has its length before it and after it, and each state ends with ENDSOL."""
    if not path.stat().st_size:
        return False
    with path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as content:
        length = content[-4:]
        start = len(content) - 8 - int.from_bytes(length)
        if start < 0 or not any(length) or content[start : start + 4] != length:
            return False
        return path.suffix != ".UNRST" or content.rfind(b"ENDSOL") > content.rfind(b"SEQNUM")


def _describe(status: int | None) -> str:
    if not status:
        return ""
    return f" (exit status {status})" if status > 0 else f" ({signal.strsignal(-status)})"
