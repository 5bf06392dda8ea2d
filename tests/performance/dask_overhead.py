"""200 evaluations through Dask against local ones: python -m tests.performance.dask_overhead"""

import tempfile
from pathlib import Path

from resopt.common.bundled import copy_example
from tests.performance.measuring import RESOPT, show, timed
from tests.support.dask_processes import dask_cluster
from tests.support.helpers import history

WORKERS = 2


def main(folder):
    deck = copy_example("three_channel", folder)
    command = [*RESOPT, "optimize", deck, "--algorithm=rdfoa", "--no-fast-model", "--budget=200"]
    local, _ = timed([*command, "--workers", WORKERS, "--out", folder / "local"])
    with dask_cluster(folder, WORKERS) as cluster:
        remote, _ = timed([*command, "--scheduler", cluster.address, "--out", folder / "remote"])
    show("local, start to report (s)", f"{local:.1f}")
    show("through Dask (s)", f"{remote:.1f}")
    show("ratio", f"{remote / local:.3f}", "at most 1.1")
    show("the same simulations", str(history(folder / "local") == history(folder / "remote")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
