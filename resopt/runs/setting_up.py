"""What every command does first: it chooses a simulator, starts its workers and reads the decks."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from resopt.config.loading import LoadedConfig
from resopt.errors import InputError, RunError
from resopt.problem.ensemble import RealizationFiles
from resopt.problem.field import Field, read_field, read_one_deck
from resopt.problem.realization import FailedRunError
from resopt.runs.identity import was_embedded
from resopt.simulators.pool import Memory, RememberingPool
from resopt.simulators.workspace import workspace

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster

Answer = TypeVar("Answer")


def on_field(
    work: Callable[[Field], Answer],
    decks: Path | list[RealizationFiles],
    config: LoadedConfig,
    simulator: str,
    builds_on: Iterable[object],
    workers: int | None = 1,
    cluster: "Cluster | None" = None,
    memory: Memory | None = None,
) -> Answer:
    """Do a command's work. With "auto", do it again on the embedded Flow if the other one fails.

    decks: the realizations, or one deck that is taken as it is.
    builds_on: what the work goes on from. "auto" stays with the Flow of any run's folder here.
    """

    def attempt(choice: str, *warnings: str) -> Answer:
        warned = replace(config, warnings=(*warnings, *config.warnings))
        with workspace(warned, choice, workers, cluster) as (pool, scratch):
            pool = pool if memory is None else RememberingPool(pool, memory)
            if isinstance(decks, Path):
                return work(read_one_deck(decks, warned, pool, scratch))
            return work(read_field(decks, warned, pool, scratch))

    folders = (each for each in builds_on if isinstance(each, Path))
    if simulator == "auto" and any(map(was_embedded, folders)):
        simulator = "embedded"
    try:
        return attempt(simulator)
    except FailedRunError as first:
        if not first.crash or simulator != "auto" or config.values.simulator.flow_path:
            raise
        warning = (
            f"{first.crash}, so the embedded Flow is used. "
            "`--simulator embedded` skips the first attempt."
        )
        try:
            return attempt("embedded", warning)
        except (FailedRunError, InputError) as error:
            raise RunError(f"{first}\nThe embedded Flow cannot run it either.") from error
