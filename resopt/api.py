"""The functions that Python programs call. docs/commands.md describes their arguments."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from resopt.config.loading import LoadedConfig, config_from, load_config
from resopt.errors import InputError
from resopt.fronts.tracing import trace_front
from resopt.optimizers import NAMES, known_name
from resopt.optimizers.own import own_algorithm
from resopt.optimizers.search import Algorithm
from resopt.options import duration_seconds, optional_count, whole_number
from resopt.problem.ensemble import list_realizations
from resopt.runs.constraint_status import describe_infeasible
from resopt.runs.delivery import unfinished_deck
from resopt.runs.loading import load_result
from resopt.runs.plan import DEVELOP, SIMPLIFY, UNIFORM
from resopt.runs.results import Evaluation, InfeasibleError, Progress, Result
from resopt.runs.store import open_for_reading
from resopt.schedule_files.frames import sheet_of
from resopt.schedule_files.sheets import ScheduleSource
from resopt.search.optimization import run_optimization
from resopt.search.request import Request
from resopt.search.strategies.choosing import AUTO, STRATEGIES
from resopt.simulators.cluster import open_cluster
from resopt.single_runs.evaluation import evaluate_deck
from resopt.single_runs.sensitivities import sensitivity_table

AnyPath = str | PathLike[str]
AnyConfig = AnyPath | Mapping[str, Any] | None
AnySchedule = AnyPath | pd.DataFrame | None
STAGES = ("base", "check", "start", "reused", "repair", DEVELOP, UNIFORM, SIMPLIFY)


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
    on_message: Callable[[str], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search the deck's well controls for the highest NPV, and write the run's folder.

    Several decks are realizations of one field. `start` is a schedule or an earlier run's folder
    to build on. `algorithm` is a name or a generator function. After a KeyboardInterrupt the
    folder holds the best deck so far.
    """
    own = None
    if not isinstance(algorithm, str):
        own = own_algorithm(algorithm, (*STRATEGIES, *NAMES, *STAGES))
    algorithm = own.name if own else known_name(str(algorithm), also_known=STRATEGIES)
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
        own_algorithm=own,
        other_arguments=(
            *map(str, decks),
            *(word for name, value in options if value for word in (name, fspath(value))),
        ),
    )
    try:
        with open_cluster(settings, scheduler, request.on_message) as cluster:
            result = run_optimization(request, cluster)
    except KeyboardInterrupt:
        if unfinished_deck(request.out):
            _write_report(request.out)
        raise
    _write_report(result.folder)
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
    """Trace the NPV against a total, and give the rows of front.csv with each run's `folder`."""
    settings = _settings(decks := _decks(deck), config)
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


def evaluate(
    deck: AnyPath,
    *,
    config: AnyConfig = None,
    schedule: AnySchedule = None,
    simulator: str = "auto",
) -> Evaluation:
    """Run the deck once, as it is, or with a schedule or what a run's folder delivered."""
    deck = Path(deck)
    return evaluate_deck(deck, _settings([deck], config), _source(schedule, "schedule"), simulator)


def load(folder: AnyPath) -> Result:
    """Open a stored run, without running or changing anything."""
    return load_result(Path(folder))


def sensitivities(
    deck: AnyPath,
    *,
    config: AnyConfig = None,
    schedule: AnySchedule = None,
    simulator: str = "auto",
    on_message: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Run the deck once, and give what one more unit of each variable's target adds to the NPV."""
    settings, source = _settings([deck := Path(deck)], config), _source(schedule, "schedule")
    return sensitivity_table(deck, settings, source, simulator, on_message or _ignore)


def _decks(deck: AnyPath | Sequence[AnyPath]) -> list[Path]:
    if not (decks := [Path(path) for path in _listed(deck)]):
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
