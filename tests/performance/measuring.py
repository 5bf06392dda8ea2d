"""What the benchmarks share."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from statistics import median

import psutil

from tests.support import defaults

RESOPT = [sys.executable, "-P", defaults.__file__]


def own_memory(process):
    return process.memory_info().rss


def memory_per_simulation(process):
    """That of resopt and its simulators together, for each simulator that is running."""
    children = process.children()
    return sum(map(own_memory, (process, *children))) / max(1, len(children))


def timed(command, memory=own_memory, **options):
    """The wall time, and the peak resident megabytes."""
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([str(part) for part in command], **quiet | options)
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, memory(process))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.1)
    if process.returncode:
        raise RuntimeError(f"{command} exited with {process.returncode}")
    return time.perf_counter() - started, peak / 2**20


def flow_seconds(deck, folder, repeats=5):
    command = ["flow", deck, f"--output-dir={folder / 'plain'}", "--threads-per-process=1"]
    return median(timed(command)[0] for _ in range(repeats))


def show(name, value, target=""):
    print(f"{name:<62}{value:>14}  {target}", flush=True)


def remembered(folder, name, measure):
    """Lets a long benchmark resume."""
    path = folder / f"{name}.json"
    if not path.exists():
        path.write_text(json.dumps(measure()))
    return json.loads(path.read_text())
