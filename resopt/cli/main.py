"""The commands. Each imports what it needs when called, which keeps --help quick."""

import json
import os
import shlex
import signal
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import resopt
from resopt.cli import experiments, fronts, opportunities, terminal
from resopt.cli.help import PlainCommand
from resopt.cli.options import (
    ConfigPath,
    DeckPath,
    DeckPaths,
    NoFastModel,
    SchedulePath,
    Scheduler,
    Seed,
    SimulatorChoice,
    Start,
    Workers,
    resumable,
)
from resopt.errors import InputError, ResoptError

EXIT_FAILED_RUN = 1
EXIT_BAD_INPUT = 2

app = typer.Typer(
    help="Find the well schedule with the highest NPV for an Eclipse or OPM Flow deck.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def command(function: Callable[..., None]) -> None:
    # Typer cuts off a summary that it takes from the docstring, but wraps one that it is given.
    summary = (function.__doc__ or "").partition(". ")[0].removesuffix(".")
    app.command(cls=PlainCommand, short_help=f"{summary}.")(function)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"resopt {resopt.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    pass


@command
def optimize(
    decks: DeckPaths,
    config: ConfigPath = None,
    algorithm: Annotated[
        str, Option(metavar="NAME", help="auto, adjoint, rdfoa, stosag, cmaes, ...")
    ] = "auto",
    budget: Annotated[
        int | None,
        Option(metavar="N", help="Most simulations to search with. Default: 300."),
    ] = None,
    evaluations: Annotated[
        int | None, Option(metavar="N", help="A named algorithm's evaluations of the fast model.")
    ] = None,
    no_fast_model: NoFastModel = False,
    time_limit: Annotated[
        str | None, Option(metavar="TIME", help="Stop after this long: 90s, 45m, 2h.")
    ] = None,
    seed: Seed = 0,
    workers: Workers = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run's folder. Default: ./<deck>_resopt.")
    ] = None,
    simulator: SimulatorChoice = "auto",
    scheduler: Scheduler = None,
    hold_out: Annotated[
        list[str] | None,
        Option(
            metavar="FILE", help="A realization, or a pattern, to test on only. May be repeated."
        ),
    ] = None,
    start: Start = None,
) -> None:
    """Search for the best schedule. The same command resumes a stopped run."""
    with resumable(), terminal.showing_infeasible(), terminal.progress_bar("Simulations") as update:
        result = resopt.optimize(
            decks,
            config=config,
            algorithm=algorithm,
            budget=budget,
            evaluations=evaluations,
            fast_model=not no_fast_model,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            out=out,
            simulator=simulator,
            scheduler=scheduler,
            hold_out=hold_out or (),
            start=start,
            on_message=terminal.say,
            on_progress=lambda progress: update(*terminal.describe_progress(progress)),
        )
    terminal.show_result(result)


@command
def evaluate(
    deck: DeckPath,
    schedule: SchedulePath = None,
    config: ConfigPath = None,
    simulator: SimulatorChoice = "auto",
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Simulate the deck, and print its NPV, its tail and its totals."""
    evaluation = resopt.evaluate(deck, config=config, schedule=schedule, simulator=simulator)
    if as_json:
        print(json.dumps(asdict(evaluation)))
    else:
        terminal.show_evaluation(evaluation)


@command
def sensitivities(
    deck: DeckPath,
    schedule: SchedulePath = None,
    config: ConfigPath = None,
    simulator: SimulatorChoice = "auto",
) -> None:
    """Print what one more unit of each target is worth, as CSV."""
    from resopt.schedule_files.formats.spreadsheet import as_csv

    table = resopt.sensitivities(
        deck, config=config, schedule=schedule, simulator=simulator, on_message=terminal.say
    )
    print(as_csv(table, "{:.10g}".format), end="")


@command
def init(
    deck: DeckPath,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Default: the deck's name with .toml, beside it.")
    ] = None,
) -> None:
    """Write the configuration derived from the deck, to edit."""
    from resopt.single_runs.configuration import write_derived_configuration

    terminal.tell(f"Wrote {write_derived_configuration(deck, out)}")


@command
def report(folder: Annotated[Path, Argument(metavar="DIR", help="A run's folder.")]) -> None:
    """Redraw the plots and tables in the folder of any command."""
    from resopt.runs.delivery import unfinished_deck
    from resopt.runs.identity import command_of

    made_by = command_of(folder)
    if made_by == "optimize":
        from resopt.report.folder import write_report as write
    elif made_by == "opportunities":
        from resopt.opportunity_search.report import write_opportunities_report as write
    elif made_by == "pareto":
        from resopt.fronts.front_report import write_front_report as write
    else:
        from resopt.experiments.folders import write_experiment_report as write

    for path in write(folder):
        terminal.tell(f"Wrote {path}")
    if deck := unfinished_deck(folder):
        terminal.tell(f"This run is unfinished. Best deck so far: {deck}")


@command
def example(
    name: Annotated[
        str, Argument(metavar="NAME", help="layered, three_channel, three_phase or tiny.")
    ],
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy a bundled deck with its configuration."""
    from resopt.common.bundled import copy_example

    terminal.tell(f"Copied. Next: resopt optimize {shlex.quote(str(copy_example(name, folder)))}")


@command
def job_script(config: Annotated[Path, Argument(metavar="FILE", help="A configuration.")]) -> None:
    """Print the script that a configuration's [cluster] section would submit."""
    from resopt.config.loading import load_config
    from resopt.simulators.cluster import require_dask

    loaded = load_config([], config)
    if loaded.values.cluster is None:
        raise loaded.error("cluster", "there is no such section. Add it, with system and jobs.")
    require_dask("dask_jobqueue")
    from resopt.simulators.cluster import queues

    print(queues.job_script(loaded, loaded.values.cluster))


command(opportunities.opportunities)
command(fronts.pareto)
command(experiments.compare)
command(experiments.benchmark)


def main() -> None:
    # The simulators need the cores, and OpenBLAS's waiting threads would compete for them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stop_signal in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop_signal) == signal.SIG_DFL:
            signal.signal(stop_signal, signal.default_int_handler)
    try:
        app(prog_name="resopt")
    except ResoptError as error:
        terminal.say(f"Error: {error}")
        sys.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED_RUN)
    except OSError as error:
        terminal.say(f"Error: {error.filename}: {error.strerror}. Check the path and permissions.")
        sys.exit(EXIT_BAD_INPUT)
