"""After a search with shortcuts, runs the plan and the best baseline on the whole deck."""

from resopt.runs.candidates import best_of
from resopt.runs.record import load_record
from resopt.runs.shortcuts import TOLERANCE
from resopt.search.evaluator import Evaluator


def confirm_plan(evaluator: Evaluator, most_simulations: int) -> None:
    """The plan is always run, and the others while the run has made fewer simulations than this."""
    store, size = evaluator.store, evaluator.problem.objective.size

    def schedules_left() -> int:
        return (most_simulations - evaluator.expected_time.made) // size

    record = load_record(store)
    wanted = {each.number: each for each in (record.best, record.baseline.candidate)}
    unconfirmed = [candidate for candidate in wanted.values() if candidate.takes_shortcuts]
    evaluator.run_whole(unconfirmed[: max(schedules_left(), int(record.best.takes_shortcuts))])
    while schedules_left() > 0:
        record = load_record(store)
        # The whole deck may show that the plan breaks a limit, or earns less than it seemed to.
        least = record.best.npv + TOLERANCE * record.base_flow.turnover
        rivals = [
            candidate
            for candidate in record.candidates
            if candidate.takes_shortcuts and candidate.is_deliverable
            if candidate.npv > least or not record.best.is_deliverable
        ]
        if not rivals:
            return
        evaluator.run_whole([best_of(rivals)])
