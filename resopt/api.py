"""The functions that Python programs call. docs/python.md describes their arguments."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from resopt.config.loading import load_config
from resopt.errors import InputError
from resopt.optimizers import known_name
from resopt.options import duration_seconds, whole_number, worker_count
from resopt.study.optimization import Request, run_optimization
from resopt.study.results import Evaluation, Progress, Result
from resopt.study.single_runs import evaluate_deck
from resopt.study.strategies.choosing import AUTO

AnyPath = str | PathLike[str]


def optimize(
    deck: AnyPath,
    *,
    config: AnyPath | None = None,
    algorithm: str = "auto",
    budget: int | None = None,
    evaluations: int | None = None,
    fast_model: bool = True,
    time_limit: str | float | None = None,
    seed: int = 0,
    workers: int | None = None,
    out: AnyPath | None = None,
    simulator: str = "auto",
    on_message: Callable[[str], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search the deck's well controls for the highest NPV, and write the run's folder."""
    deck = Path(deck)
    algorithm = known_name(algorithm, also_known=(AUTO,))
    if evaluations is not None and (algorithm == AUTO or not fast_model):
        raise InputError(
            "--evaluations counts a named algorithm's runs of the fast model. Name an --algorithm "
            "and allow the fast model, or use --budget to count simulator runs."
        )
    request = Request(
        deck=deck,
        config=load_config(deck, _path(config)),
        algorithm=algorithm,
        evaluations=None if evaluations is None else whole_number("evaluations", evaluations, 1),
        fast_model=fast_model,
        budget=None if budget is None else whole_number("budget", budget, 1),
        time_limit_seconds=None if time_limit is None else duration_seconds(time_limit),
        seed=whole_number("seed", seed, 0),
        workers=worker_count(workers),
        out=_path(out) or Path(f"{deck.stem}_resopt"),
        simulator=simulator,
        on_message=on_message or _ignore,
        on_progress=on_progress or _ignore,
    )
    result = run_optimization(request)
    # Matplotlib is slow to load, and bad input should not wait for it.
    from resopt.report.folder import write_report

    write_report(result.folder)
    return result


def evaluate(
    deck: AnyPath,
    *,
    config: AnyPath | None = None,
    schedule: AnyPath | None = None,
    simulator: str = "auto",
) -> Evaluation:
    """Run the deck once, as it is or with the targets of a schedule CSV."""
    deck = Path(deck)
    return evaluate_deck(deck, load_config(deck, _path(config)), _path(schedule), simulator)


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)


def _ignore(_: object) -> None:
    pass
