"""Options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from resopt.cli import terminal

EXIT_INTERRUPTED = 130

DeckPath = Annotated[Path, Argument(metavar="DECK", help="The deck's .DATA file.")]
DeckPaths = Annotated[
    list[Path],
    Argument(metavar="DECK...", help="A .DATA file, or several realizations of one field."),
]
Start = Annotated[
    Path | None,
    Option(metavar="FILE|DIR", help="A schedule, or an earlier run's folder, to build on."),
]
ConfigPath = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Default: the deck's name with .toml, beside it; else derived from the deck.",
    ),
]
SchedulePath = Annotated[
    Path | None, Option(metavar="FILE|DIR", help="Targets as CSV or .xlsx, or the folder of a run.")
]
SimulatorChoice = Annotated[
    str, Option(metavar="auto|flow|embedded", help="auto prefers an installed Flow.")
]
NoFastModel = Annotated[
    bool, Option("--no-fast-model", help="Put every evaluation on the simulator.")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Simulations at a time. Default: one a core.")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on a Dask cluster, as tcp://HOST:8786."),
]


@contextmanager
def resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        terminal.say("Stopped. Finished simulations are stored; the same command resumes.")
        raise Exit(EXIT_INTERRUPTED) from None
