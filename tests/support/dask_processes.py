"""Real Dask processes, started directly or by a stand-in for a queue, all on loopback."""

import base64
import json
import os
import socket
import ssl
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress

import psutil

from tests.support.helpers import is_alive, wait_until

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


def stand_in_for_queue(folder, monkeypatch, submit):
    cancel = 'kill -- "-$1"'
    for name, body in {
        "sbatch": submit,
        "bsub": submit,
        "scancel": cancel,
        "squeue": "exit 1",
        "bkill": cancel,
    }.items():
        (folder / name).write_text(f"#!/bin/bash\n{body}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


class Node:
    """Runs one job in a folder of its own. `hidden` is empty for it, if the system allows that."""

    def __init__(self, folder, monkeypatch, hidden=None):
        self.folder = folder
        folder.mkdir()
        job = "bash spooled"
        private = "unshare --map-root-user --mount sh -c 'mount -t tmpfs none {} && {}'"
        if hidden and not subprocess.run(private.format(hidden, "true"), shell=True).returncode:
            job = private.format(hidden, f"exec {job}")
        submit = f"""cd {folder}
            [ -z "$1" ] || exec <"$1"
            stat -L -c %a /dev/stdin >script.mode
            cat >spooled
            HOME=$PWD TMPDIR=$PWD setsid {job} </dev/null >job.log 2>&1 &
            echo $! | tee job.pid"""
        stand_in_for_queue(folder, monkeypatch, submit)
        self._seen = set()

    def script(self):
        return (self.folder / "spooled").read_text()

    def processes(self):
        with suppress(psutil.NoSuchProcess):
            job = psutil.Process(int((self.folder / "job.pid").read_text()))
            self._seen |= {job, *job.children(recursive=True)}
        return list(filter(is_alive, self._seen))


def listening(processes):
    sockets = [each for process in processes for each in process.net_connections()]
    return {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}


def greets(address, key):
    """Whether Dask answers a caller who shows this key, and who itself trusts anyone."""
    context = ssl.create_default_context()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if key:
        with tempfile.NamedTemporaryFile(buffering=0) as pem:
            pem.write(base64.b64decode(key))
            context.load_cert_chain(pem.name)
    with (
        suppress(ssl.SSLError, ConnectionError),
        context.wrap_socket(socket.create_connection(address, timeout=120)) as connection,
    ):
        return bool(connection.recv(1))
    return False
