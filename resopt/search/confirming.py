"""After a search with shortcuts, runs the plan and the best baseline on the whole deck."""

from collections.abc import Collection

import numpy as np

from resopt.runs.candidates import Candidate, best_of
from resopt.runs.record import Record, load_record
from resopt.runs.shortcuts import TOLERANCE
from resopt.search.evaluator import Evaluator

ALIKE = 0.15
"""Schedules whose targets all differ by less than this share of their range share their faults."""


def confirm_plan(evaluator: Evaluator, most_simulations: int) -> None:
    """Rivals are run while the run has made fewer simulations than this, and the others always."""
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
    while floors := _unconfirmed_floors(load_record(store), store.fact("promised") or ()):
        evaluator.run_whole(floors)


def _unconfirmed_floors(record: Record, promised: Collection[int | None]) -> list[Candidate]:
    """Give the best baseline, and any other or the start if the whole deck might put it ahead."""
    best = best_of(each for each in record.candidates if not each.takes_shortcuts)
    least = best.npv - 2 * TOLERANCE * record.base_outcome.flow.turnover
    numbers = {*promised, *(each.candidate.number for each in record.comparison.baselines)}
    return [
        each
        for each in record.candidates
        if each.takes_shortcuts and each.number in numbers
        if each.number == record.baseline.candidate.number
        or (each.is_deliverable and each.npv > least)
    ]


def _rivals(record: Record) -> list[Candidate]:
    """The whole deck may show that the plan breaks a limit, or earns less than it seemed to."""
    best = best_of(each for each in record.candidates if not each.takes_shortcuts)
    least = best.npv + TOLERANCE * record.turnover
    return [
        candidate
        for candidate in record.candidates
        if candidate.takes_shortcuts and candidate.is_deliverable
        if candidate.npv > least or not best.is_deliverable
    ]


def _avoids(evaluator: Evaluator, rival: Candidate, failed: Candidate) -> bool:
    """Whether a schedule is likely to escape what ruled out another on the whole deck."""
    if failed.is_sound and failed.is_whole:
        return room_of(evaluator, rival) > 2 * failed.violation
    if rival.development != failed.development or rival.point is None or failed.point is None:
        return True
    return bool(np.abs(rival.point - failed.point).max(initial=0) > ALIKE)


def room_of(evaluator: Evaluator, candidate: Candidate) -> float:
    """Give the share by which a schedule stays inside its nearest limit."""
    excesses = [
        np.nanmax(constraint.excess(constraint.values(vectors)), initial=-np.inf)
        for vectors in map(evaluator.vectors_of, candidate.simulations)
        for constraint in evaluator.problem.constraints.simulated
    ]
    return -max(excesses, default=-np.inf)
