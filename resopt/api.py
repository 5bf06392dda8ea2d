"""The functions that Python programs call."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from resopt.common.options import duration_seconds, optional_count, whole_number
from resopt.config.loading import LoadedConfig, config_from, load_config
from resopt.errors import InputError
from resopt.fronts.tracing import trace_front
from resopt.optimizers import NAMES, known_name
from resopt.optimizers.custom import custom_algorithm
from resopt.optimizers.search import Algorithm
from resopt.problem.ensemble import list_realizations
from resopt.report.result_files import write_without_report
from resopt.runs.constraint_status import describe_infeasible
from resopt.runs.delivery import unfinished_deck
from resopt.runs.loading import load_result
from resopt.runs.plan import ADDED_STAGES, DEVELOP, SIMPLIFY, START, UNIFORM
from resopt.runs.results import Evaluation, InfeasibleError, Progress, Result
from resopt.runs.simulation import FORECAST
from resopt.runs.store import open_for_reading
from resopt.schedule_files.formats.frames import sheet_of
from resopt.schedule_files.formats.sheets import ScheduleSource
from resopt.search.optimization import run_optimization
from resopt.search.request import Request
from resopt.search.strategies import AUTO, STRATEGIES
from resopt.simulators.cluster import open_cluster
from resopt.single_runs.evaluation import evaluate_deck
from resopt.single_runs.sensitivities import sensitivity_table

AnyPath = str | PathLike[str]
AnyConfig = AnyPath | Mapping[str, Any] | None
AnySchedule = AnyPath | pd.DataFrame | None
STAGES = (
    "base",
    "check",
    START,
    "reused",
    "repair",
    DEVELOP,
    UNIFORM,
    SIMPLIFY,
    FORECAST,
    *ADDED_STAGES,
)


def optimize(
    deck: AnyPath | Sequence[AnyPath],
    *,
    config: AnyConfig = None,
    algorithm: str | Algorithm = "auto",
    budget: int | None = None,
    evaluations: int | None = None,
    fast_model: bool = True,
    time_limit: str | float | None = None,
    seed: int = 0,
    workers: int | None = None,
    out: AnyPath | None = None,
    simulator: str = "auto",
    scheduler: str | None = None,
    hold_out: AnyPath | Sequence[AnyPath] = (),
    start: AnySchedule = None,
    report: bool = True,
    on_message: Callable[[str], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search the deck's well controls for the highest NPV, and write the run's folder.

    The same call resumes a run that was stopped. After a KeyboardInterrupt, the folder holds the
    best deck so far. Nothing is printed.

    deck: the path of a .DATA file, or several paths, which are realizations of one field.
    config: the path of a TOML file, or a dictionary with that file's keys. The default is the
        deck's name with .toml. Without that file, the configuration is derived from the deck.
    algorithm: "auto", "adjoint", the name of a black-box algorithm, or a generator function that
        takes a `Search`. Only "auto" simplifies the schedule that it finds.
    budget: the most simulations for the search, the base case included. The default is 300, or 30
        for each realization if that is more. With only a `time_limit`, it is as many as will fit.
        A larger budget extends a stored run. The few that check the plan come on top.
    evaluations: how many times a black-box algorithm evaluates the fast model. The default is
        300 to 10,000, depending on the model's size.
    fast_model: whether the search may use the fast model. If not, every evaluation goes to the
        simulator, and "auto" uses the adjoint gradient.
    time_limit: when to deliver the best so far, in seconds or as text such as "45m" or "1h30m".
        The base case always finishes.
    seed: the seed of the random numbers, a whole number of 0 or more.
    workers: how many simulations run at a time, which does not change the result. The default is
        one for each core, or all of a cluster's workers.
    out: the run's folder. The default is <deck>_resopt in the working directory.
    simulator: "flow" for an installed OPM Flow, "embedded" for the one that pip installs, or
        "auto", which prefers a configured command, then "flow", then "embedded".
    scheduler: the address of a Dask scheduler, whose workers then run the simulations.
    hold_out: one or more paths or patterns of realizations on which the result is tested, and
        which are not optimized.
    start: what to build on, which is tried first: a schedule, as a file or a DataFrame, or an
        earlier run's folder, whose simulations are reused where they still apply.
    report: whether to write report.html and the figures. If not, only the result files and the
        deck are written, and an earlier report in the folder is removed.
    on_message: a function that receives each line of text, warnings included.
    on_progress: a function that receives a `Progress` after each simulation, and during the work
        between simulations.

    Returns the run's `Result`.

    Raises InputError if a file or an argument needs fixing, RunError if the run cannot be
    finished, and InfeasibleError if no schedule meets the constraints.
    """
    if isinstance(algorithm, str):
        custom = None
        algorithm = known_name(str(algorithm), also_known=STRATEGIES)
    else:
        custom = custom_algorithm(algorithm, (*STRATEGIES, *NAMES, *STAGES))
        algorithm = custom.name
    if evaluations is not None and (algorithm in STRATEGIES or not fast_model):
        raise InputError(
            "--evaluations counts a named algorithm's uses of the fast model. Name a black-box "
            "--algorithm and allow the fast model, or use --budget to count simulations."
        )
    decks = _decks(deck)
    settings = _settings(decks, config)
    options = [("--config", settings.path if config else None), ("--scheduler", scheduler)]
    options += [("--hold-out", pattern) for pattern in _listed(hold_out)]
    request = Request(
        realizations=list_realizations(decks, settings, _listed(hold_out)),
        config=settings,
        algorithm=algorithm,
        evaluations=optional_count("evaluations", evaluations),
        fast_model=fast_model,
        budget=optional_count("budget", budget),
        time_limit_seconds=None if time_limit is None else duration_seconds(time_limit),
        seed=whole_number("seed", seed, 0),
        workers=optional_count("workers", workers),
        out=_path(out) or Path(f"{decks[0].stem}_resopt"),
        simulator=simulator,
        on_message=on_message or _ignore,
        on_progress=on_progress or _ignore,
        start=_source(start, "start"),
        simplifies=algorithm == AUTO,
        custom_algorithm=custom,
        other_arguments=(
            *map(str, decks),
            *(word for name, value in options if value for word in (name, fspath(value))),
        ),
    )
    write_files = _write_report if report else write_without_report
    try:
        with open_cluster(settings, scheduler, request.on_message) as cluster:
            result = run_optimization(request, cluster)
    except KeyboardInterrupt:
        if unfinished_deck(request.out):
            write_files(request.out)
        raise
    write_files(result.folder)
    result = load_result(result.folder)
    if not result.feasible:
        raise InfeasibleError(describe_infeasible(result), result)
    return result


def pareto(
    deck: AnyPath | Sequence[AnyPath],
    *,
    against: str,
    points: int = 5,
    maximize: bool = False,
    config: AnyConfig = None,
    budget: int | None = None,
    fast_model: bool = True,
    seed: int = 0,
    workers: int | None = None,
    out: AnyPath | None = None,
    simulator: str = "auto",
    scheduler: str | None = None,
    start: AnySchedule = None,
    on_message: Callable[[str], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> pd.DataFrame:
    """Trace the highest NPV against a total, such as the water injected, and write its folder.

    The first point of the front is a run with no limit on the total. Each of the others is a run
    under a tighter limit. The same call resumes a front that was stopped.

    deck: the path of a .DATA file, or several paths, which are realizations of one field.
    against: the summary vector of the total, such as "FWIT".
    points: how many points to find, 2 or more. A point that is infeasible, or is beaten by
        another, is left out with a warning.
    maximize: whether more of the total is wanted, as for oil recovered, rather than less.
    config: the path of a TOML file or a dictionary, as for `optimize`.
    budget: the simulations to share among the points, with the default of `optimize`. The first
        point gets two shares. With `maximize`, one share finds how high the total can go. A point
        that has to be searched again takes an extra share, on top of the budget.
    fast_model: whether the searches may use the fast model.
    seed: the seed of the random numbers, a whole number of 0 or more.
    workers: how many simulations run at a time, as for `optimize`.
    out: the front's folder, which holds a run's folder for each point. The default is
        <deck>_pareto in the working directory.
    simulator: "auto", "flow" or "embedded", as for `optimize`.
    scheduler: the address of a Dask scheduler, whose workers then run the simulations.
    start: a schedule or an earlier run's folder for the first point to build on.
    on_message: a function that receives each line of text, warnings included.
    on_progress: a function that receives each `Progress` of the points' runs.

    Returns a DataFrame with a row for each point, by rising `value`. Its columns are `npv`, in the
    currency of the prices; `value`, the total at the end of the schedule, in deck units; and the
    point's `best_deck` and `folder`, both relative to `out`; and `tail_npv`, what the field earns
    after the deck's end. Each point has the highest sum of `npv` and `tail_npv` that was found.

    Raises InputError if a file or an argument needs fixing, RunError if a run cannot be finished,
    and InfeasibleError if the first point cannot meet the configured constraints.
    """
    decks = _decks(deck)
    settings = _settings(decks, config)
    request = Request(
        realizations=list_realizations(decks, settings, ()),
        config=settings,
        algorithm=AUTO,
        evaluations=None,
        fast_model=fast_model,
        budget=optional_count("budget", budget),
        time_limit_seconds=None,
        seed=whole_number("seed", seed, 0),
        workers=optional_count("workers", workers),
        out=_path(out) or Path(f"{decks[0].stem}_pareto"),
        simulator=simulator,
        on_message=on_message or _ignore,
        on_progress=on_progress or _ignore,
        start=_source(start, "start"),
        simplifies=True,
    )
    count = whole_number("points", points, 2)
    with open_cluster(settings, scheduler, request.on_message) as cluster:
        trace_front(request, against, count, maximize, cluster, _write_report)
    from resopt.fronts.front_report import front_table, write_front_report

    write_front_report(request.out)
    with open_for_reading(request.out) as store:
        return front_table(store)


def opportunities(
    deck: AnyPath | Sequence[AnyPath],
    *,
    config: AnyConfig = None,
    schedule: AnySchedule = None,
    only: str | Sequence[str] | None = None,
    budget: int | None = None,
    fast_model: bool = True,
    workers: int | None = None,
    out: AnyPath | None = None,
    simulator: str = "auto",
    scheduler: str | None = None,
    on_message: Callable[[str], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> pd.DataFrame:
    """Rank what is worth doing next in a field, and write a folder with decks and a report.

    One simulation's adjoint screens new wells, perforations, shut-offs and conversions. The rest of
    the budget simulates the most promising. The same call resumes a search that was stopped.

    deck: the path of a .DATA file, or several paths, which are realizations of one field.
    config: the path of a TOML file or a dictionary, as for `optimize`. Its [opportunities] has the
        costs, the spacing and the date.
    schedule: the plan on top of which each item is weighed, as a file, a DataFrame or a run's
        folder. The default is the deck's own schedule.
    only: one or more of "new_producer", "new_injector", "perforate", "shut_zone", "shut_well" and
        "convert". The default is all of them.
    budget: the most simulations to run, the base case included. The default is 20 for each
        realization. A larger budget extends a stored search.
    fast_model: whether the fast model may rank the candidates, where it holds.
    workers: how many simulations run at a time, as for `optimize`.
    out: the folder. The default is <deck>_opportunities in the working directory.
    simulator: "auto", "flow" or "embedded", as for `optimize`.
    scheduler: the address of a Dask scheduler, whose workers then run the simulations.
    on_message: a function that receives each line of text, warnings included.
    on_progress: a function that receives a `Progress` after each simulation.

    Returns a DataFrame with the rows of opportunities.csv. The simulated items come first, best
    first. The gains are net of the costs, in the currency of the prices, and `confirmed_gain` is
    NaN for an item that was only screened. `deck` is relative to `out`.

    Raises InputError if a file or an argument needs fixing, and RunError if the deck has no
    gradient or the work cannot be finished.
    """
    # These load scikit-learn and Matplotlib, which the other functions should not wait for.
    from resopt.opportunity_search.findings import findings_in, has_findings
    from resopt.opportunity_search.report import write_opportunities_report
    from resopt.opportunity_search.request import OpportunityRequest, kinds_named
    from resopt.opportunity_search.running import find_opportunities
    from resopt.opportunity_search.tables import opportunities_table

    decks = _decks(deck)
    settings = _settings(decks, config)
    request = OpportunityRequest(
        realizations=[f for f in list_realizations(decks, settings, ()) if not f.is_held_out],
        config=settings,
        schedule=_source(schedule, "schedule"),
        kinds=kinds_named(only),
        budget=optional_count("budget", budget),
        fast_model=fast_model,
        workers=optional_count("workers", workers),
        out=_path(out) or Path(f"{decks[0].stem}_opportunities"),
        simulator=simulator,
        on_message=on_message or _ignore,
        on_progress=on_progress or _ignore,
    )
    try:
        with open_cluster(settings, scheduler, request.on_message) as cluster:
            find_opportunities(request, cluster)
    except KeyboardInterrupt:
        if has_findings(request.out):
            write_opportunities_report(request.out)
        raise
    write_opportunities_report(request.out)
    return opportunities_table(findings_in(request.out))


def evaluate(
    deck: AnyPath,
    *,
    config: AnyConfig = None,
    schedule: AnySchedule = None,
    simulator: str = "auto",
) -> Evaluation:
    """Simulate one schedule on this machine, and value it. Constraints are not checked.

    deck: the path of one .DATA file.
    config: the path of a TOML file or a dictionary, as for `optimize`.
    schedule: a schedule, as a file or a DataFrame, or a run's folder, for what that run delivered.
        The default is to run the deck as it is.
    simulator: "auto", "flow" or "embedded", as for `optimize`.

    Returns an `Evaluation`.

    Raises InputError if a file or an argument needs fixing, and RunError if the work cannot be
    finished.
    """
    deck = _one_deck(deck, "evaluate")
    return evaluate_deck(deck, _settings([deck], config), _source(schedule, "schedule"), simulator)


def load(folder: AnyPath) -> Result:
    """Open a stored run of any release, finished or not, without running or changing anything.

    folder: the folder that `optimize` wrote, or that of one point of a front.

    Returns the run's `Result`, even if its schedule is not feasible.

    Raises InputError if the folder does not hold one run with a finished base case, and RunError
    if its store cannot be opened.
    """
    return load_result(Path(folder))


def sensitivities(
    deck: AnyPath,
    *,
    config: AnyConfig = None,
    schedule: AnySchedule = None,
    simulator: str = "auto",
    on_message: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Find what one more unit of each target adds to the NPV, from one simulation's adjoint.

    Each figure is a slope, which holds until some well changes its control mode. A target that
    never binds has a slope of 0. Constraints are not applied.

    deck: the path of one .DATA file.
    config: the path of a TOML file or a dictionary, as for `optimize`.
    schedule: the schedule at which to take the slopes, as a file, a DataFrame or a run's folder.
        The default is the deck's own.
    simulator: "auto", "flow" or "embedded", as for `optimize`.
    on_message: a function that receives each line of text, warnings included.

    Returns a DataFrame with a row for each variable. `well`, `control`, `start_day`, `end_day` and
    `unit` are as in schedule.csv. `value` is the target's mean over the interval, or NaN if there
    is no target. `npv_per_unit` is what the NPV gains, in the currency of the prices, if the
    target is one unit higher throughout the interval. With [[zones]], each zone has rows
    whose `control` is "opening", and there is a column `zone`.

    Raises InputError if a file or an argument needs fixing, and RunError if the deck has no
    gradient or the work cannot be finished.
    """
    deck = _one_deck(deck, "sensitivities")
    settings = _settings([deck], config)
    source = _source(schedule, "schedule")
    return sensitivity_table(deck, settings, source, simulator, on_message or _ignore)


def _one_deck(deck: AnyPath, function: str) -> Path:
    if not isinstance(deck, str | PathLike):
        raise InputError(
            f"resopt.{function} takes the path of one deck, and was given a "
            f"{type(deck).__name__}. Call it once for each realization."
        )
    return Path(deck)


def _decks(deck: AnyPath | Sequence[AnyPath]) -> list[Path]:
    decks = [Path(path) for path in _listed(deck)]
    if not decks:
        raise InputError("The list of decks is empty. Give one or more .DATA files.")
    return decks


def _settings(decks: list[Path], config: AnyConfig) -> LoadedConfig:
    if isinstance(config, Mapping):
        return config_from(config)
    if not isinstance(config, str | PathLike | None):
        kind = type(config).__name__
        raise InputError(f"config is of type {kind}. Give a path or a dictionary.")
    return load_config(decks, _path(config))


def _source(schedule: AnySchedule, argument: str) -> ScheduleSource | None:
    if isinstance(schedule, str | PathLike | None):
        return _path(schedule)
    return sheet_of(schedule, argument)


def _write_report(folder: Path) -> None:
    # Matplotlib is slow to load, and bad input should not wait for it.
    from resopt.report.folder import write_report

    write_report(folder)


def _listed(paths: AnyPath | Sequence[AnyPath]) -> list[str]:
    return [fspath(paths)] if isinstance(paths, str | PathLike) else [fspath(p) for p in paths]


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)


def _ignore(_: object) -> None:
    pass
