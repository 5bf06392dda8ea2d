"""Several algorithms and seeds on one deck. Each run has its own folder, and resumes there."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from resopt.errors import InputError
from resopt.runs.identity import as_begun, claim
from resopt.runs.record import Record, load_record
from resopt.runs.results import Progress
from resopt.runs.store import Store, open_for_reading, open_for_run
from resopt.runs.warnings import WarningMessage
from resopt.search.optimization import run_optimization
from resopt.search.request import Request
from resopt.search.strategies import STRATEGIES
from resopt.simulators.pool import Memory

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster

COMPARISON_FACT = "comparison"


@dataclass(frozen=True)
class _RunReporter:
    """Reports one run's progress as part of the whole."""

    request: Request
    label: str
    finished: int
    total: int
    seconds_left: float
    said: set[str]
    """The messages of all the runs so far."""

    def say(self, message: str) -> None:
        """Pass on all of the first run's messages, and only the new warnings of later runs."""
        if not self.finished:
            self.request.on_message(message)
        elif isinstance(message, WarningMessage) and message not in self.said:
            self.request.on_message(WarningMessage(f"{self.label}: {message.text}"))
        self.said.add(message)

    def report(self, progress: Progress) -> None:
        best_npv, tail_npv = progress.best_npv, progress.tail_npv
        self.request.on_progress(
            Progress(self.finished, self.total, best_npv, self.seconds_left, self.label, tail_npv)
        )


def run_comparison(
    request: Request, algorithms: tuple[str, ...], runs: int, cluster: "Cluster | None" = None
) -> None:
    """Run each algorithm `runs` times.

    The request's budget is the number of evaluations in each run. They are made on the fast
    model where that is valid for the deck.
    """
    first_run = _run_folder(request.out, algorithms[0], 1)
    request = replace(request, config=as_begun(request.config, first_run))
    with open_for_run(request.out) as store:
        claim(store, {"the command": "compare"})
        all_runs = [(name, run) for run in range(1, runs + 1) for name in algorithms]
        started = time.monotonic()
        memory = Memory()
        said: set[str] = set()
        for finished, (name, run) in enumerate(all_runs):
            seconds_per_run = (time.monotonic() - started) / max(finished, 1)
            seconds_left = seconds_per_run * (len(all_runs) - finished)
            label = f"{name} run {run}"
            reporter = _RunReporter(request, label, finished, len(all_runs), seconds_left, said)
            searches_fast_model = request.fast_model and name not in STRATEGIES
            run_request = replace(
                request,
                algorithm=name,
                evaluations=request.budget if searches_fast_model else None,
                seed=request.seed + run - 1,
                out=_run_folder(request.out, name, run),
                on_message=reporter.say,
                on_progress=reporter.report,
            )
            run_optimization(run_request, cluster, memory)
        store.set_facts(
            **{COMPARISON_FACT: {"algorithms": algorithms, "runs": runs, "budget": request.budget}}
        )


def load_comparison(store: Store) -> tuple[dict[str, list[Record]], int]:
    """Return the records of each algorithm's runs, and the budget."""
    comparison = store.fact(COMPARISON_FACT)
    if comparison is None:
        raise InputError(f"{store.folder} is unfinished. Run the same `resopt compare` again.")

    def load(name: str, run: int) -> Record:
        with open_for_reading(_run_folder(store.folder, name, run)) as run_store:
            return load_record(run_store)

    runs = range(1, comparison["runs"] + 1)
    records = {name: [load(name, run) for run in runs] for name in comparison["algorithms"]}
    return records, comparison["budget"]


def _run_folder(folder: Path, algorithm: str, run: int) -> Path:
    return folder / algorithm / f"run{run}"
