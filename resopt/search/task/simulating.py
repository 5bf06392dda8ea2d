"""The ways in which a strategy spends its budget."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.development import Development
from resopt.problem.audit.targets import Audit
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.simulation import FORECAST, Simulation
from resopt.search.task.task import Task

Predictor = Callable[[Floats], Floats]
"""It gives a model's NPV for each of some points."""
Proposal = tuple[Development, Floats | None]
"""A development, and its rates. None stands for the deck's own."""


def simulate(
    task: Task, points: Floats, stages: str | list[str], predict: Predictor | None = None
) -> list[Candidate]:
    """Simulate as many points as the budget allows, on every optimized realization.

    Each is first moved within the linear constraints, and rounded as the task asks.
    """
    points = points[: task.budget.schedules_left]
    everywhere = [range(task.problem.objective.size)] * len(points)
    candidates = _run(task, points, stages, everywhere, predict)
    return [_without_breaches(task, candidate) for candidate in candidates]


def simulate_exactly(task: Task, point: Floats | None, stage: str) -> Candidate:
    """Simulate a point as it is, or the deck's own rates for None. The budget must allow it."""
    return simulate_side_by_side([(task, point, stage)])[0]


def simulate_side_by_side(schedules: Sequence[tuple[Task, Floats | None, str]]) -> list[Candidate]:
    """Do what `simulate_exactly` does, in one batch, for tasks that share a history."""
    first = schedules[0][0]
    everywhere = range(first.problem.objective.size)
    batch = [
        _describe(task, number, stage, point, everywhere, None)
        for number, (task, point, stage) in enumerate(schedules, first.history.next_number)
    ]
    return [_without_breaches(first, candidate) for candidate in _extend(first, batch)]


def simulate_on_some(
    task: Task, points: Floats, stage: str, realizations: Sequence[Sequence[int]]
) -> list[Candidate]:
    """Simulate each point on the realizations that are given for it."""
    return _run(task, points, stage, realizations, None)


def simulate_developments(
    task: Task, proposals: Sequence[Proposal], stage: str, predictions: Sequence[float] = ()
) -> list[Candidate]:
    """Simulate those that are new, as far as the budget allows. Give all that have a result."""
    history, everywhere = task.history, range(task.problem.objective.size)
    batch: list[list[Simulation]] = []
    schedules = []
    for index, (development, wanted) in enumerate(proposals):
        developed = task.under(development)
        point = None if wanted is None else developed.nearest_allowed(wanted)
        schedule = developed.problem.development, point
        schedules.append(schedule)
        known = [simulations[0] for simulations in batch]
        known += [candidate.simulations[0] for candidate in developed.candidates()]
        if any(history.is_schedule(simulation, *schedule) for simulation in known):
            continue
        if len(batch) < task.budget.schedules_left:
            npv = predictions[index] - developed.change_costs(point) if predictions else None
            number = history.next_number + len(batch)
            batch.append(_describe(developed, number, stage, point, everywhere, npv))
    for candidate in _extend(task, batch):
        _without_breaches(task, candidate)
    found = (
        [each for each in history.candidates if history.is_schedule(each.simulations[0], *schedule)]
        for schedule in schedules
    )
    return [best_of(candidates) for candidates in found if candidates]


def _run(
    task: Task,
    points: Floats,
    stages: str | list[str],
    realizations: Sequence[Sequence[int]],
    predict: Predictor | None,
) -> list[Candidate]:
    points = np.array([task.nearest_allowed(point) for point in points])
    predictions: list[float | None] = [None] * len(points)
    if predict:
        costs = [task.change_costs(point) + task.problem.zone_costs(point) for point in points]
        predictions = (predict(points) - costs).tolist()
    batch = []
    for index, point in enumerate(points):
        stage = stages if isinstance(stages, str) else stages[index]
        number = task.history.next_number + index
        batch.append(_describe(task, number, stage, point, realizations[index], predictions[index]))
    return _extend(task, batch)


def _describe(
    task: Task,
    number: int,
    stage: str,
    point: Floats | None,
    realizations: Sequence[int],
    model_npv: float | None,
) -> list[Simulation]:
    describe, problem = task.history.simulations.describe, task.problem
    pending = (describe(number, stage, point, problem.development, each) for each in realizations)
    # Schedules are mostly near the leader, and would each take two runs.
    if any(each.audit.has_more_switches for each in task.history.leader().simulations):
        pending = (replace(s, audit=replace(s.audit, has_more_switches=True)) for s in pending)
    if task.skips_tail:
        pending = (replace(each, stage=FORECAST, fidelity=FORECAST) for each in pending)
    return [replace(each, model_npv=model_npv, is_reactive=problem.is_reactive) for each in pending]


def _extend(task: Task, batch: Sequence[Sequence[Simulation]]) -> list[Candidate]:
    """A batch pauses where the search must have beaten reactive control in order to go on."""
    budget = task.budget
    candidates: list[Candidate] = []
    while batch:
        budget.check_lead()
        counts = np.cumsum([len(simulations) for simulations in batch])
        size = max(1, int((counts <= budget.simulations_before_check).sum()))
        candidates += task.history.extend(batch[:size], budget.deadline, task.with_gradient)
        batch = batch[size:]
    return candidates


def _without_breaches(task: Task, candidate: Candidate) -> Candidate:
    """Run a schedule that would lead again, if another way of running it may mend its breach."""
    end_day = task.problem.space.boundaries[-1]
    # If Flow lets the base case pass its limits, more switches would by themselves move the NPV.
    bases = (each.audit for each in task.history.base.simulations)
    may_switch_more = not any(each.passed_limit or each.needs_more_switches for each in bases)

    def next_try(simulation: Simulation) -> Audit | None:
        return simulation.audit.next_try(end_day, may_switch_more)

    while task.budget.schedules_left:
        if not any(map(next_try, candidate.simulations)):
            break
        leader = task.best() if task.skips_tail else task.history.leader()
        if leader.is_feasible and not candidate.npv > leader.npv:
            break
        retries = [
            replace(
                each,
                number=task.history.next_number,
                npv=None,
                audit=next_try(each) or each.audit.to_repeat(),
            )
            for each in candidate.simulations
        ]
        (candidate,) = _extend(task, [retries])
    return candidate
