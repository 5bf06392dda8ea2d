"""Asks Slurm whether any of our jobs is left, and why the last one ended."""

import re
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from resopt.errors import RunError

ASKING_SECONDS = 5.0
"""A queue is shared by many users, so it is asked no more often than this."""
LAST_LINES = 10


class SlurmWatch:
    def __init__(self, job_ids: Sequence[str]) -> None:
        self._job_ids = job_ids
        self._asked_at = time.monotonic()

    def __call__(self) -> None:
        """Raise RunError once no job waits or runs, since no worker can come after that."""
        if time.monotonic() - self._asked_at < ASKING_SECONDS:
            return
        self._asked_at = time.monotonic()
        queued = _answer("squeue", "--noheader", "--all", "--name=resopt", "--format=%i")
        if queued is None or set(queued.split()) & set(self._job_ids):
            return
        raise RunError(
            f"All of resopt's Slurm jobs have ended.{_last_words(self._job_ids[-1])}\nCheck the "
            "keys under [cluster], and run the same command to resume."
        )


def _last_words(job_id: str) -> str:
    details = _answer("scontrol", "show", "job", job_id) or ""
    state, path = (re.search(rf"\b{key}=(.*)", details) for key in ("JobState", "StdErr"))
    words = f" Job {job_id} is {state[1].split()[0]}." if state else ""
    with suppress(OSError):  # The nodes need not share our files.
        output = Path(path[1] if path else f"slurm-{job_id}.out")
        lines = output.read_text(encoding="utf-8", errors="replace").splitlines()[-LAST_LINES:]
        return "\n".join([f"{words} {output} ends:", *lines])
    return f"{words} Its output is in {path[1]}, on its node." if path else words


def _answer(*command: str) -> str | None:
    """Give None if Slurm does not answer, which says nothing of the jobs."""
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL, timeout=60)
    return None
