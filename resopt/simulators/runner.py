"""Deck in, summary vectors out."""

import errno
import re
import shutil
import signal
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from resopt.arrays import Vectors
from resopt.simulators.grid_output import read_state
from resopt.simulators.processes import Processes
from resopt.simulators.programs import Simulator
from resopt.simulators.summary import BadSummaryError, SummaryRequest, read_summary

KEPT_LOG_BYTES = 200_000
NEARLY_FULL_BYTES = 2**20
REASON_LINES = 25
ERROR_LINE = re.compile(r"(?im)^.*\b(error|exception|abort\w*|terminate|fatal)\b")


@dataclass(frozen=True)
class Job:
    shared: Path
    """A folder with the files that all runs of this deck use."""
    deck_file: str
    own_files: Mapping[str, str]
    """Texts that replace shared files of the same name."""
    summary: SummaryRequest
    timeout_seconds: float | None = None
    state_time: float | None = None
    """If given, the grid and its state at this time are read too."""


@dataclass(frozen=True)
class Run:
    seconds: float
    vectors: Vectors = field(default_factory=dict)
    state: Vectors = field(default_factory=dict)
    failure: str | None = None
    log: str = ""
    was_terminated: bool = False

    def simulators_reason(self) -> str:
        first_error = ERROR_LINE.search(self.log)
        lines = self.log[first_error.start() if first_error else 0 :].split("\n")
        lines = [line.rstrip() for line in lines if line.strip()]
        return "\n".join(lines[:REASON_LINES] if first_error else lines[-REASON_LINES // 2 :])


def run_job(job: Job, simulator: Simulator, scratch: Path, processes: Processes) -> Run:
    with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as name:
        folder = Path(name)
        _lay_out(job, folder)
        log, case = folder / "simulator.log", (folder / job.deck_file).with_suffix("")
        environment = simulator.environment | {"TMPDIR": str(folder / "tmp")}
        arguments = simulator.arguments(job.deck_file)
        status, seconds = processes.run(arguments, log, environment, job.timeout_seconds)
        try:
            if status is None:
                raise BadSummaryError(f"did not finish in {job.timeout_seconds:g} s")
            # The status proves nothing: Flow exits 0 after EXIT, and may abort once finished.
            vectors = read_summary(case, job.summary)
        except BadSummaryError as error:
            log_text = _tail(log)
            _raise_if_out_of_space(folder, log_text, status)
            failure, terminated = f"{error}{_describe(status)}", status == -signal.SIGTERM
            return Run(seconds, failure=failure, log=log_text, was_terminated=terminated)
        state = {} if job.state_time is None else read_state(case, job.state_time)
        return Run(seconds, vectors, state)


def _lay_out(job: Job, folder: Path) -> None:
    (folder / "tmp").mkdir()
    for name, text in job.own_files.items():
        (folder / name).write_text(text, encoding="utf-8")
    for shared in job.shared.iterdir():
        link = folder / shared.name
        if shared.name == job.deck_file and not link.exists():
            # Flow would follow a symbolic link, and read the shared schedule instead of ours.
            try:
                link.hardlink_to(shared)
            except OSError:
                shutil.copyfile(shared, link)
        elif not link.exists():
            link.symlink_to(shared)


def _tail(log: Path) -> str:
    with log.open("rb") as stream:
        stream.seek(max(0, log.stat().st_size - KEPT_LOG_BYTES))
        return stream.read().decode(errors="replace")


def _raise_if_out_of_space(folder: Path, log: str, status: int | None) -> None:
    """A full disk is no fault of the schedule's, so it must not be recorded as one."""
    said_so = "No space left on device" in log or "Disk quota exceeded" in log
    if said_so or status == -signal.SIGXFSZ or shutil.disk_usage(folder).free < NEARLY_FULL_BYTES:
        raise OSError(errno.ENOSPC, "No space left on device", str(folder.parent.parent))


def _describe(status: int | None) -> str:
    if not status:
        return ""
    return f" (exit status {status})" if status > 0 else f" ({signal.strsignal(-status)})"
