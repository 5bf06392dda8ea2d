"""Child processes that never outlive their time-out or their parent."""

import os
import shutil
import signal
import subprocess
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from resopt.simulators.stopwatch import Stopwatch


class StoppedError(Exception):
    """The simulation was cut short from outside, so it says nothing about its deck."""


class Processes:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._stopped = False

    def run(
        self, arguments: list[str], log: Path, environment: Mapping[str, str], timeout: float | None
    ) -> tuple[int | None, float]:
        """Run in the log's folder. Return the exit status (None after a time-out) and the seconds.

        Time for which we are suspended does not count towards the time-out.
        """
        started = time.monotonic()
        with self._lock, log.open("wb") as output:
            if self._stopped:
                raise StoppedError
            process = subprocess.Popen(
                [*_die_with_parent(), *arguments],
                cwd=log.parent,
                env={**os.environ, **environment},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            self._running.add(process)
        stopwatch = Stopwatch(timeout, lambda: _kill_group(process))
        status, cpu_seconds = _wait(process)
        stopwatch.stop()
        _kill_group(process)
        with self._lock:
            self._running.remove(process)
            if self._stopped and status == -signal.SIGKILL:
                raise StoppedError
        # The child may have worked on while we were suspended, and its CPU time shows that.
        worked = min(cpu_seconds, time.monotonic() - started)
        seconds = max(worked, stopwatch.seconds_until(_last_write(log.parent)))
        timed_out = stopwatch.timed_out and status == -signal.SIGKILL
        return None if timed_out else status, seconds

    def is_stopped(self) -> bool:
        return self._stopped

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for process in self._running:
                _kill_group(process)


def _wait(process: subprocess.Popen[bytes]) -> tuple[int, float]:
    """Wait for a process. Return its exit status, and the CPU seconds of it and its children."""
    try:
        _, status, usage = os.wait4(process.pid, 0)
    except ChildProcessError:  # Whoever started us ignores SIGCHLD, so nothing is kept.
        return process.wait(), 0.0
    process.returncode = os.waitstatus_to_exitcode(status)
    return process.returncode, usage.ru_utime + usage.ru_stime


def _last_write(folder: Path) -> float:
    with suppress(OSError):
        return max((path.lstat().st_mtime for path in folder.iterdir()), default=0.0)
    return 0.0


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)


@cache
def _die_with_parent() -> tuple[str, ...]:
    """A prefix that makes Linux end the child when we are killed without warning."""
    prefix = (shutil.which("setpriv") or "", "--pdeathsig", "KILL")
    if prefix[0] and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
        return prefix
    return ()
