"""The scratch space and the workers that one command uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from resopt.config.loading import LoadedConfig
from resopt.cores import available_cores
from resopt.errors import RunError
from resopt.simulators.pool import LocalPool, Pool
from resopt.simulators.programs import Finder
from resopt.simulators.scratch import scratch_folder

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster


@contextmanager
def explained_file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"{error.filename or 'A file'} cannot be written: {error.strerror or error}. Free some "
            "disk space or check the permissions, then run the same command to resume."
        ) from error


@contextmanager
def workspace(
    config: LoadedConfig, choice: str, workers: int | None, cluster: "Cluster | None" = None
) -> Iterator[tuple[Pool, Path]]:
    """With `workers` None, all the cores or all the cluster."""
    settings, path = config.values.simulator, config.path
    find = Finder(choice, settings.flow_path, settings.command, path)
    with explained_file_errors(), scratch_folder() as scratch:
        pool: Pool
        if cluster:
            from resopt.simulators.cluster.pool import ClusterPool

            pool = ClusterPool(cluster, replace(find, config=path and path.absolute()), workers)
        else:
            pool = LocalPool(find(), scratch, workers or available_cores())
        try:
            yield pool, scratch
        finally:
            pool.abandon_simulations()
