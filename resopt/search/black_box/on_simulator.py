"""A black-box algorithm on the simulator itself."""

from functools import partial
from itertools import count

import numpy as np

from resopt.common.arrays import Floats
from resopt.common.wording import counted
from resopt.decisions.targets.roundness import FINE
from resopt.optimizers.search import Probes, Search, to_unit_box
from resopt.runs.candidates import Candidate
from resopt.search.black_box.driver import (
    ALGORITHM_ENDED,
    StartingPoint,
    StopSearchError,
    leading_rates_and_keys,
    proposal_at,
    run_algorithm,
)
from resopt.search.task.budget import BUDGET_SPENT
from resopt.search.task.simulating import simulate, simulate_developments, simulate_on_some
from resopt.search.task.task import Task

MOST_STARTS_WITHOUT_RUNS = 3
"""An algorithm that only repeats itself so often has tried all that it can reach."""


def search_rates(task: Task, algorithm: str, slopes: Floats | None = None) -> str:
    """Spend the budget, starting from the best so far. `slopes` are a guess of its gradient."""
    _announce(task, algorithm)
    task = task.rounded_to(FINE)
    best = task.best()
    problem = task.problem
    is_exact = best.point is not None or (
        problem.space.holds_base() and problem.region.allows(None)
    )
    start = StartingPoint(task.point_of(best), best.score if is_exact else None, slopes)
    probes = None
    if problem.objective.size > 1:
        probes = Probes(problem.objective.size, partial(_probed_changes, task, algorithm))

    def scores(points: Floats, _: Search) -> Floats:
        return _scores_of(task, simulate(task, points, algorithm))

    search = run_algorithm(
        task, algorithm, task.budget.schedules_left, start, scores, probes=probes
    )
    return ALGORITHM_ENDED if _has_ended(task, search) else BUDGET_SPENT


def search_rates_and_developments(task: Task, algorithm: str) -> str:
    """A repeated schedule is not simulated again, so the algorithm restarts on what that saves."""
    _announce(task, algorithm)
    space, budget = task.problem.space, task.budget

    def scores(points: Floats, _: Search) -> Floats:
        proposals = [proposal_at(task, point) for point in points]
        return _scores_of(task, simulate_developments(task, proposals, algorithm))

    starts_without_runs = 0
    for number in count():
        schedules = budget.schedules_left
        if not schedules or starts_without_runs == MOST_STARTS_WITHOUT_RUNS:
            break
        leader = task.history.leader()
        is_exact = leader.point is not None or not space.dimension or space.holds_base()
        score = leader.score if is_exact and leader.is_deliverable else None
        start = StartingPoint(leading_rates_and_keys(task), score)
        search = run_algorithm(task, algorithm, schedules, start, scores, f"{algorithm} {number}")
        if _has_ended(task, search):
            break
        starts_without_runs = starts_without_runs + 1 if budget.schedules_left == schedules else 0
    return ALGORITHM_ENDED if budget.schedules_left else BUDGET_SPENT


def _announce(task: Task, algorithm: str) -> None:
    at_a_time = counted(task.history.simulations.workers, "simulation")
    task.messages.say(f"Searching with {algorithm} on the simulator, {at_a_time} at a time")


def _scores_of(task: Task, candidates: list[Candidate]) -> Floats:
    # Probes and second tries take from the budget too, which the algorithm does not count.
    if not task.budget.schedules_left:
        raise StopSearchError
    return np.array([candidate.score for candidate in candidates])


def _has_ended(task: Task, search: Search) -> bool:
    return bool(task.budget.schedules_left) and search.spent < search.budget


def _probed_changes(task: Task, stage: str, searched: Floats, trials: Floats) -> Floats | None:
    """Pair each trial with one realization, and scale its change as if all had changed alike."""
    objective = task.problem.objective
    point = to_unit_box(searched)
    if task.budget.simulations_left < len(trials) + objective.size:
        return None
    whole = (candidate for candidate in reversed(task.candidates()) if candidate.is_whole)
    centre = min(whole, key=lambda candidate: np.abs(task.point_of(candidate) - point).max())
    slopes = objective.slopes(centre.npvs)
    # Outside CVaR's tail, only a constraint can make a realization matter.
    relevant = np.flatnonzero((slopes != 0) | bool(task.problem.constraints.simulated))
    paired = np.resize(relevant, len(trials))
    samples = simulate_on_some(task, to_unit_box(trials), stage, paired[:, None].tolist())
    probes = [sample.simulations[0] for sample in samples]
    gains = np.array([probe.npv for probe in probes], dtype=float) - centre.npvs[paired]
    penalties = [probe.penalty - centre.simulations[probe.realization].penalty for probe in probes]
    return np.asarray(len(relevant) * (penalties - slopes[paired] * gains))
