"""Runs on Dask. Only this file may be imported where Dask is not installed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from resopt.config.loading import LoadedConfig
from resopt.errors import InputError

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster


def require_dask(*modules: str) -> None:
    for module in modules:
        if not find_spec(module):
            raise InputError(
                f'A cluster needs {module}. Install the extra: pip install "resopt[cluster]"'
            )


@contextmanager
def open_cluster(
    config: LoadedConfig, scheduler: str | None, say: Callable[[str], None]
) -> Iterator["Cluster | None"]:
    """Connect to `scheduler`, or else start the configured queue. None means a local run."""
    if scheduler is not None:
        require_dask("distributed")
        from resopt.simulators.cluster.connection import connect

        with connect(scheduler, say) as cluster:
            yield cluster
    elif config.values.cluster:
        require_dask("distributed", "dask_jobqueue", "cryptography")
        from resopt.simulators.cluster.queues import start_queue

        with start_queue(config, config.values.cluster, say) as cluster:
            yield cluster
    else:
        yield None
