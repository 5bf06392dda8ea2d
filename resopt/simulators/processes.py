"""Child processes that never outlive their time-out or their parent."""

import os
import shutil
import signal
import subprocess
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path


class StoppedError(Exception):
    """The run was cut short from outside, so it says nothing about its deck."""


class Processes:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._stopped = False

    def run(
        self, arguments: list[str], log: Path, environment: Mapping[str, str], timeout: float | None
    ) -> int | None:
        """Run in the log's folder. Return the exit status, or None after a time-out."""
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
        timed_out = threading.Event()

        def give_up() -> None:
            timed_out.set()
            _kill_group(process)

        # wait(timeout) polls, which would idle the core for up to 50 ms a run.
        timer = threading.Timer(
            min(timeout or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), give_up
        )
        timer.start()
        status = process.wait()
        timer.cancel()
        _kill_group(process)
        with self._lock:
            self._running.remove(process)
            if self._stopped and status == -signal.SIGKILL:
                raise StoppedError
        return None if timed_out.is_set() else status

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for process in self._running:
                _kill_group(process)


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
