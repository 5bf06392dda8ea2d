"""After a search with shortcuts, runs the plan and the best baseline on the whole deck."""

import numpy as np

from resopt.runs.candidates import Candidate, best_of
from resopt.runs.record import Record, load_record
from resopt.runs.shortcuts import TOLERANCE
from resopt.search.evaluator import Evaluator

ALIKE = 0.15
"""Schedules whose targets all differ by less than this share of their range share their faults."""


def confirm_plan(evaluator: Evaluator, most_simulations: int) -> None:
    """The plan is always run, and the others while the run has made fewer simulations than this."""
    store, size = evaluator.store, evaluator.problem.objective.size

    def schedules_left() -> int:
        return (most_simulations - evaluator.expected_time.made) // size

    record = load_record(store)
    wanted = {each.number: each for each in (record.best, record.baseline.candidate)}
    unconfirmed = [candidate for candidate in wanted.values() if candidate.takes_shortcuts]
    evaluator.run_whole(unconfirmed[: max(schedules_left(), int(record.best.takes_shortcuts))])
    while schedules_left() > 0 and (rivals := _rivals(record := load_record(store))):
        failed = [c for c in record.candidates[1:] if not (c.takes_shortcuts or c.is_deliverable)]
        safe = [each for each in rivals if all(_avoids(evaluator, each, other) for other in failed)]
        evaluator.run_whole([best_of(safe or rivals)])


def _rivals(record: Record) -> list[Candidate]:
    """The whole deck may show that the plan breaks a limit, or earns less than it seemed to."""
    best = best_of(each for each in record.candidates if not each.takes_shortcuts)
    least = best.npv + TOLERANCE * record.base_flow.turnover
    return [
        candidate
        for candidate in record.candidates
        if candidate.takes_shortcuts and candidate.is_deliverable
        if candidate.npv > least or not best.is_deliverable
    ]


def _avoids(evaluator: Evaluator, rival: Candidate, failed: Candidate) -> bool:
    """Whether a schedule is likely to escape what spoilt another on the whole deck."""
    if failed.is_sound and failed.is_whole:
        return _room(evaluator, rival) > 2 * failed.violation
    if rival.development != failed.development or rival.point is None or failed.point is None:
        return True
    return bool(np.abs(rival.point - failed.point).max(initial=0) > ALIKE)


def _room(evaluator: Evaluator, candidate: Candidate) -> float:
    """Give the share by which a schedule stays inside its nearest limit."""
    excesses = [
        np.nanmax(constraint.excess(constraint.values(vectors)), initial=-np.inf)
        for vectors in map(evaluator.vectors_of, candidate.simulations)
        for constraint in evaluator.problem.constraints.simulated
    ]
    return -max(excesses, default=-np.inf)
