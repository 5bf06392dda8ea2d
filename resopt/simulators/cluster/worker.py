"""What a job runs: `dask worker`, with the key on its standard input."""

import os
import sys

import dask.config
from distributed.cli import dask_worker
from distributed.comm import get_address_host
from distributed.utils import get_ip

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
    scheduler, *options = sys.argv[1:]
    if "--interface" not in options:  # A worker would otherwise listen on every network.
        options += ["--host", get_ip(get_address_host(scheduler))]
    dask_worker.main([scheduler, *options, *WORKER_OPTIONS])


if __name__ == "__main__":
    main()
