"""Several algorithms and seeds on one deck. Each run has its own folder, and resumes there."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from resopt.errors import InputError
from resopt.runs.identity import claim
from resopt.runs.record import Record, load_record
from resopt.runs.results import Progress
from resopt.runs.store import Store, open_for_reading, open_for_run
from resopt.search.optimization import run_optimization
from resopt.search.request import Request
from resopt.search.strategies.choosing import STRATEGIES
from resopt.simulators.pool import Memory

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster

COMPARISON_FACT = "comparison"


@dataclass(frozen=True)
class _Turn:
    """Reports one run's progress as part of the whole."""

    request: Request
    label: str
    finished: int
    total: int
    seconds_left: float

    def say(self, message: str) -> None:
        if not self.finished:
            self.request.on_message(message)

    def report(self, own: Progress) -> None:
        whole = Progress(self.finished, self.total, own.best_npv, self.seconds_left, self.label)
        self.request.on_progress(whole)


def run_comparison(
    request: Request, algorithms: tuple[str, ...], runs: int, cluster: "Cluster | None" = None
) -> None:
    """The request's budget is each run's evaluations, on the fast model where it holds."""
    with open_for_run(request.out) as store:
        claim(store, {"the command": "compare"})
        turns = [(name, run) for run in range(1, runs + 1) for name in algorithms]
        started, memory = time.monotonic(), Memory()
        for finished, (name, run) in enumerate(turns):
            pace = (time.monotonic() - started) / max(finished, 1)
            label, seconds_left = f"{name} run {run}", pace * (len(turns) - finished)
            turn = _Turn(request, label, finished, len(turns), seconds_left)
            own = replace(
                request,
                algorithm=name,
                evaluations=request.budget
                if request.fast_model and name not in STRATEGIES
                else None,
                seed=request.seed + run - 1,
                out=_run_folder(request.out, name, run),
                on_message=turn.say,
                on_progress=turn.report,
            )
            run_optimization(own, cluster, memory)
        store.set_facts(
            **{COMPARISON_FACT: {"algorithms": algorithms, "runs": runs, "budget": request.budget}}
        )


def load_comparison(store: Store) -> tuple[dict[str, list[Record]], int]:
    """The records of each algorithm, and the budget."""
    if (plan := store.fact(COMPARISON_FACT)) is None:
        raise InputError(f"{store.folder} is unfinished. Run the same `resopt compare` again.")

    def load(name: str, run: int) -> Record:
        with open_for_reading(_run_folder(store.folder, name, run)) as own:
            return load_record(own)

    runs = range(1, plan["runs"] + 1)
    return {name: [load(name, run) for run in runs] for name in plan["algorithms"]}, plan["budget"]


def _run_folder(folder: Path, algorithm: str, run: int) -> Path:
    return folder / algorithm / f"run{run}"
