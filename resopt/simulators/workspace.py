"""The scratch space and the workers that one command uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from resopt.common.blas import one_blas_thread
from resopt.common.cores import available_cores
from resopt.config.loading import LoadedConfig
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
    """Give a pool and a scratch folder. If `workers` is None, use every core or cluster worker."""
    settings = config.values.simulator
    path = config.path
    find = Finder(choice, settings, path)
    with explained_file_errors(), scratch_folder() as scratch, one_blas_thread():
        pool: Pool
        if cluster:
            from resopt.simulators.cluster.pool import ClusterPool

            absolute_path = path.absolute() if path else None
            pool = ClusterPool(cluster, replace(find, config=absolute_path), workers)
        else:
            pool = LocalPool(find(), scratch, workers, available_cores())
        try:
            yield pool, scratch
        finally:
            pool.abandon_simulations()
