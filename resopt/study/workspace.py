"""The scratch space and the workers that one command uses."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.errors import RunError
from resopt.simulators.pool import LocalPool, Pool
from resopt.simulators.programs import find_simulator
from resopt.simulators.scratch import scratch_folder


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
def workspace(config: LoadedConfig, choice: str, workers: int) -> Iterator[tuple[Pool, Path]]:
    settings = config.values.simulator
    simulator = find_simulator(choice, settings.flow_path, settings.command, config.path)
    with (
        explained_file_errors(),
        scratch_folder() as scratch,
        closing(LocalPool(simulator, scratch, workers)) as pool,
    ):
        yield pool, scratch
