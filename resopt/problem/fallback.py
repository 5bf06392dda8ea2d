"""`--simulator auto` tries the embedded Flow on a deck that the installed one fails on."""

from collections.abc import Callable
from typing import TypeVar

from resopt.config.loading import LoadedConfig
from resopt.errors import InputError, RunError
from resopt.problem.realization import FailedRunError

Answer = TypeVar("Answer")


def on_either_flow(
    choice: str, config: LoadedConfig, attempt: Callable[[str, tuple[str, ...]], Answer]
) -> Answer:
    """`attempt` takes the choice of simulator, and the warnings that it must pass on."""
    try:
        return attempt(choice, ())
    except FailedRunError as first:
        if not first.crash or choice != "auto" or config.values.simulator.flow_path:
            raise
        warning = (
            f"{first.crash}, so the embedded Flow is used. "
            "`--simulator embedded` skips the first attempt."
        )
        try:
            return attempt("embedded", (warning,))
        except (FailedRunError, InputError) as error:
            raise RunError(f"{first}\nThe embedded Flow cannot run it either.") from error
