"""Runs an experiment's trials in parallel, and keeps each in a store as it ends."""

import multiprocessing
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np
from pydantic import TypeAdapter

from resopt.common.arrays import Floats, Vectors
from resopt.common.blas import one_blas_thread
from resopt.common.cores import available_cores
from resopt.common.wording import counted
from resopt.errors import InputError
from resopt.experiments.benchmark import Experiment
from resopt.experiments.trials import HISTORY_BUDGET, HistoryTrial, Trial
from resopt.runs.identity import claim
from resopt.runs.store import Store

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster

SAMPLE_EVALUATIONS = 300
"""That is enough to time several generations, and a thousandth of one of the paper's runs."""
EXPERIMENT_FACT = "benchmark"
_EXPERIMENT = TypeAdapter(Experiment)
_ONE_TRIAL_A_PROCESS = threading.Lock()
"""The suites' C code keeps its state in globals."""
Performed = tuple[str, Vectors]
Map = Callable[[Callable[[Trial], Performed], list[Trial]], Iterable[Performed]]


@dataclass(frozen=True)
class Outcome:
    experiment: Experiment
    curves: dict[int, Floats]
    """Each dimension has an array of [algorithm, function, run, point of the curve]."""
    histories: dict[int, Vectors]
    """Each function in the search-history figure has its landscape, points and values."""


def trials_of(experiment: Experiment, dimension: int) -> list[Trial]:
    return [
        Trial(
            experiment.suite,
            algorithm,
            dimension,
            function,
            run,
            experiment.budget,
            experiment.seed,
        )
        for algorithm in experiment.algorithms
        for function in experiment.functions
        for run in range(1, experiment.runs + 1)
    ]


def history_trials(experiment: Experiment) -> list[Trial]:
    suite = experiment.suite
    budget = min(experiment.budget, HISTORY_BUDGET)
    return [
        HistoryTrial(suite, experiment.algorithms[0], 2, function, 1, budget, experiment.seed)
        for function in suite.history_functions
    ]


def run_experiment(
    experiment: Experiment,
    store: Store,
    workers: int | None,
    on_message: Callable[[str], None],
    on_progress: Callable[[int, int, float], None],
    cluster: "Cluster | None" = None,
) -> None:
    """Run the trials that the store lacks.

    A later call on the same folder may add algorithms, functions, dimensions or runs.
    """
    identity = {
        "the command": "benchmark",
        "the suite": experiment.suite.name,
        "--budget": experiment.budget,
        "--seed": experiment.seed,
    }
    claim(store, identity)
    store.set_facts(**{EXPERIMENT_FACT: _EXPERIMENT.dump_python(experiment, mode="json")})
    trials = [
        trial for dimension in experiment.dimensions for trial in trials_of(experiment, dimension)
    ]
    trials += history_trials(experiment)
    stored = store.checkpoint_names()
    waiting = [trial for trial in trials if trial.key not in stored]
    # The first runs go first, so that a stopped experiment can be reported with fewer runs.
    waiting.sort(key=lambda trial: trial.run)
    if not waiting:
        return
    with one_blas_thread():
        work_seconds = expected_seconds(waiting)
    with _workers(workers, cluster) as (parallel_map, worker_count):
        expected_time = timedelta(seconds=round(work_seconds / worker_count))
        on_message(
            f"{counted(len(waiting), 'run')} of {counted(experiment.budget, 'evaluation')} to go, "
            f"{worker_count} at a time. Expected time: {expected_time}."
        )
        started = time.monotonic()
        for count, (key, arrays) in enumerate(parallel_map(_perform, waiting), start=1):
            store.set_checkpoint(key, arrays)
            left = len(waiting) - count
            seconds_left = (time.monotonic() - started) / count * left
            on_progress(len(trials) - left, len(trials), seconds_left)


@contextmanager
def _workers(most: int | None, cluster: "Cluster | None") -> Iterator[tuple[Map, int]]:
    """Yield a parallel `map`, and the number of trials that it runs at a time."""
    if cluster:
        from resopt.simulators.cluster.dispatch import Dispatcher

        with closing(Dispatcher(cluster, most)) as dispatcher:
            yield dispatcher.map, dispatcher.workers
    else:
        count = most or available_cores()
        context = multiprocessing.get_context("spawn")
        with context.Pool(count, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
            yield pool.imap_unordered, count


def _perform(trial: Trial) -> Performed:
    with _ONE_TRIAL_A_PROCESS, one_blas_thread():
        return trial.key, trial.perform()


def expected_seconds(trials: list[Trial]) -> float:
    """Estimate the time from a short run of each algorithm and function in each dimension."""
    samples: dict[tuple[str, int, int], float] = {}

    def seconds_per_evaluation(trial: Trial, algorithm: str, function: int) -> float:
        key = (algorithm, function, trial.dimension)
        if key not in samples:
            sample = replace(trial, algorithm=algorithm, function=function)
            # The first call loads the code, and the second shows what any run spends setting up.
            _cpu_seconds(replace(sample, budget=1))
            setup = _cpu_seconds(replace(sample, budget=1))
            whole = _cpu_seconds(replace(sample, budget=SAMPLE_EVALUATIONS))
            samples[key] = max(whole - setup, 0) / SAMPLE_EVALUATIONS
        return samples[key]

    def seconds_for(trial: Trial) -> float:
        # The costs of the algorithm and of the function add up, so not every pair is timed.
        with_algorithm = seconds_per_evaluation(trial, trial.algorithm, 1)
        with_function = seconds_per_evaluation(trial, "foa", trial.function)
        baseline = seconds_per_evaluation(trial, "foa", 1)
        return trial.budget * max(with_algorithm + with_function - baseline, 0)

    return sum(seconds_for(trial) for trial in trials)


def _cpu_seconds(trial: Trial) -> float:
    """Time a trial. One sample stands for many runs, so a wait for a busy core must not count."""
    started = time.thread_time()
    trial.perform()
    return time.thread_time() - started


def load_outcome(store: Store) -> Outcome:
    experiment = _EXPERIMENT.validate_python(store.fact(EXPERIMENT_FACT))

    def stored(trial: Trial) -> Vectors:
        arrays = store.checkpoint(trial.key)
        if arrays is None:
            raise InputError(
                f"{store.folder} is unfinished. Run the same `resopt benchmark` again."
            )
        return arrays

    shape = (len(experiment.algorithms), len(experiment.functions), experiment.runs, -1)
    curves = {
        dimension: np.reshape([stored(t)["curve"] for t in trials_of(experiment, dimension)], shape)
        for dimension in experiment.dimensions
    }
    histories = {trial.function: stored(trial) for trial in history_trials(experiment)}
    return Outcome(experiment, curves, histories)
