"""What a job runs: `dask worker`, with the key on its standard input."""

import os
import sys

import dask.config
from distributed.cli import dask_worker

from resopt.simulators.cluster.credentials import KEY_VARIABLE, dask_settings

WORKER_OPTIONS = [
    "--worker-class",
    "resopt.simulators.cluster.servers.PrivateWorker",
    "--no-dashboard",
]


def main() -> None:
    os.environ.pop(KEY_VARIABLE, None)  # The simulators would inherit it.
    key = sys.stdin.readline().strip()
    if not key or key == KEY_VARIABLE:
        sys.exit(
            "Error: this job has no key. Let resopt submit it, and on LSF let it inherit the "
            f"variable {KEY_VARIABLE}."
        )
    dask.config.set(dask_settings(key))
    dask_worker.main([*sys.argv[1:], *WORKER_OPTIONS])


if __name__ == "__main__":
    main()
