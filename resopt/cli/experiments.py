"""The commands that compare algorithms."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from resopt.cli import terminal
from resopt.cli.options import (
    ConfigPath,
    DeckPath,
    NoFastModel,
    Scheduler,
    Seed,
    SimulatorChoice,
    Workers,
    resumable,
)

Runs = Annotated[int, Option(metavar="N", help="Runs of each algorithm.")]
ALGORITHMS_HELP = "With commas. The others are tested against the first."


def compare(
    deck: DeckPath,
    algorithms: Annotated[
        str, Option(metavar="A,B", help=ALGORITHMS_HELP)
    ] = "rdfoa,foa,stosag,cmaes",
    runs: Runs = 6,
    budget: Annotated[
        int, Option(metavar="N", help="Evaluations a run, on the fast model where it holds.")
    ] = 1000,
    config: ConfigPath = None,
    no_fast_model: NoFastModel = False,
    seed: Seed = 0,
    workers: Workers = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: ./<deck>_compare.")] = None,
    simulator: SimulatorChoice = "auto",
    scheduler: Scheduler = None,
) -> None:
    """Compare algorithms on one deck at an equal budget."""
    from resopt.common.options import optional_count, whole_number
    from resopt.config.loading import load_config
    from resopt.experiments.comparing import load_comparison, run_comparison
    from resopt.experiments.statistics import too_few_runs
    from resopt.optimizers import known_names
    from resopt.problem.ensemble import list_realizations
    from resopt.runs.store import open_for_reading
    from resopt.search.request import Request
    from resopt.search.strategies import STRATEGIES
    from resopt.simulators.cluster import open_cluster

    names = known_names(algorithms, also_known=STRATEGIES)
    out = out or Path(f"{deck.stem}_compare")
    settings = load_config(deck, config)
    runs = whole_number("runs", runs, 1)
    with resumable(), terminal.progress_bar("Runs") as update:
        request = Request(
            realizations=list_realizations([deck], settings, ()),
            config=settings,
            algorithm=names[0],
            budget=whole_number("budget", budget, 2),
            evaluations=None,
            fast_model=not no_fast_model,
            time_limit_seconds=None,
            seed=whole_number("seed", seed, 0),
            workers=optional_count("workers", workers),
            out=out,
            simulator=simulator,
            on_message=terminal.say,
            on_progress=lambda progress: update(*terminal.describe_progress(progress)),
        )
        with open_cluster(settings, scheduler, terminal.say) as cluster:
            run_comparison(request, names, runs, cluster)
    # pandas and Matplotlib are slow to load, and bad input should not wait for them.
    from resopt.experiments.comparison_report import describe_infeasible_runs, summary_table
    from resopt.experiments.folders import write_experiment_report

    write_experiment_report(out)
    with open_for_reading(out) as store:
        records = load_comparison(store)[0]
    terminal.show_table(summary_table(records).rename(columns=lambda name: name.replace("_", " ")))
    for line in describe_infeasible_runs(records):
        terminal.say(line)
    _show_closing_lines(too_few_runs(runs), out)


def benchmark(
    suite: Annotated[str, Argument(metavar="cec2017|cec2022", help="The test functions.")],
    preset: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="One of the paper's experiments: ablation, scalability, comparison.",
        ),
    ] = None,
    algorithms: Annotated[str | None, Option(metavar="A,B", help=ALGORITHMS_HELP)] = None,
    dim: Annotated[
        str | None, Option(metavar="D", help="One or more. Default: 30, or 20 for cec2022.")
    ] = None,
    functions: Annotated[str | None, Option(metavar="1,2", help="Default: all.")] = None,
    runs: Runs = 30,
    budget: Annotated[int, Option(metavar="N", help="Evaluations a run.")] = 300_000,
    seed: Seed = 0,
    workers: Workers = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: ./<suite>_<preset>.")] = None,
    scheduler: Scheduler = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="A configuration with a [cluster] section.")
    ] = None,
) -> None:
    """Compare algorithms on a CEC suite. The defaults are the paper's protocol."""
    from resopt.common.options import optional_count
    from resopt.config.loading import load_config
    from resopt.experiments.benchmark import build_experiment
    from resopt.experiments.benchmark_runs import load_outcome, run_experiment
    from resopt.experiments.statistics import too_few_runs
    from resopt.runs.store import open_for_run
    from resopt.simulators.cluster import open_cluster

    experiment = build_experiment(suite, preset, algorithms, dim, functions, runs, budget, seed)
    out = out or Path(f"{experiment.suite.name}_{preset or 'benchmark'}")
    workers = optional_count("workers", workers)
    with (
        resumable(),
        open_cluster(load_config([], config), scheduler, terminal.say) as cluster,
        open_for_run(out) as store,
        terminal.progress_bar("Runs") as update,
    ):

        def show_progress(done: int, total: int, seconds: float) -> None:
            update(done, total, f"{terminal.clock(seconds)} left")

        run_experiment(experiment, store, workers, terminal.say, show_progress, cluster)
        outcome = load_outcome(store)
    from resopt.experiments.benchmark_tables import ranks_table
    from resopt.experiments.folders import write_experiment_report

    write_experiment_report(out)
    for dimension, curves in outcome.curves.items():
        terminal.tell(f"{experiment.suite.name}, D = {dimension}")
        terminal.show_table(ranks_table(experiment, curves[..., -1]))
    _show_closing_lines(too_few_runs(runs), out)


def _show_closing_lines(warning: str | None, out: Path) -> None:
    if warning:
        terminal.say(warning)
    terminal.tell(f"Tables and figures: {out}")
