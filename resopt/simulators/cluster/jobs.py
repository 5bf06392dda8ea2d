"""Dask's job scripts, made to bring their workers a key."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from resopt.simulators.cluster.credentials import KEY_VARIABLE


def carrying_key(job_class: Any, key: str) -> Any:
    """Return a job class that hands the key to its workers.

    They read it from a here-document, so it is in no command line and no shared file.
    """
    # LSF shows a script in `bjobs` and in the job's log, and PBS shows the environment in `qstat`.
    in_environment = job_class.config_name == "lsf"

    class Job(job_class):  # type: ignore[misc]
        # This means no limit. Dask's limit would pause a worker, and yet not count the simulator,
        # which uses the most memory.
        worker_process_memory = "0"
        # A worker runs one simulation at a time, however many cores that has.
        worker_process_threads = 1

        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(
                *arguments, worker_command="resopt.simulators.cluster.worker", **options
            )

        def job_script(self, shown: str = KEY_VARIABLE) -> str:
            """Dask logs this, so it holds the key only on request."""
            line = f"${KEY_VARIABLE}" if in_environment else shown
            command = f"{super().job_script().rstrip()} --nworkers {self.worker_processes}"
            return f"{command} <<END\n{line}\nEND\n"

        @contextmanager
        def job_file(self) -> Iterator[str]:
            """Write the script to a file that only its owner can read, unlike Dask's file."""
            with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".sh") as file:
                file.write(self.job_script(key))
                file.flush()
                yield file.name

        @staticmethod
        async def _call(command: list[str], **options: Any) -> Any:
            environment = {**os.environ, KEY_VARIABLE: key} if in_environment else None
            return await job_class._call(command, env=environment, **options)

    return Job
