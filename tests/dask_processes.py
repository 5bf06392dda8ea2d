"""A real `dask scheduler` with `dask worker` processes, all on loopback."""

import json
import os
import sys
from contextlib import contextmanager, suppress

import psutil

from tests.helpers import wait_until

DASK = [sys.executable, "-m", "dask"]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class DaskProcesses:
    def __init__(self, folder):
        self.folder, self.workers = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, count):
        first = len(self.workers)
        for _ in range(count):
            self.workers.append(self._start("worker", self.address, "--nthreads=1", "--no-nanny"))
        logs = [self.folder / f"worker{n}.log" for n in range(first, first + count)]
        wait_until(lambda: all("Registered to" in log.read_text() for log in logs))

    def scratch_folders(self):
        return list(self.folder.glob("worker*/resopt-scratch-*"))

    def _start(self, role, *arguments):
        home = self.folder / f"{role}{len(self.workers)}"
        home.mkdir()
        with home.with_suffix(".log").open("w") as log:
            return psutil.Popen(
                [*DASK, role, *arguments, *ON_LOOPBACK],
                cwd=home,
                env=os.environ | {"TMPDIR": str(home)},
                stdout=log,
                stderr=log,
            )


@contextmanager
def dask_cluster(folder, workers):
    cluster = DaskProcesses(folder)
    try:
        cluster.add_workers(workers)
        yield cluster
    finally:
        for process in (*cluster.workers, cluster.scheduler):
            with suppress(psutil.NoSuchProcess):
                process.kill()
                process.wait()
