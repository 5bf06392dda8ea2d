"""Holds the fast model against the simulator before it is trusted."""

from resopt.models.interface import ModelRejectedError
from resopt.runs.candidates import Candidate
from resopt.search.fast_model.model_search import CHECK, ModelSearch
from resopt.search.task.simulating import simulate

TOLERANCE = 0.03
"""The error allowed, as a share of income plus costs. Supported decks come within about 2%."""
CHECKS = 2
"""One could agree by chance, and each costs a simulation."""
SCHEDULES_PER_CHECK = 4
"""Checks may take a quarter of a small budget."""
CHECK_DISTANCE = 0.5
"""A check lies this share of the way to a random point: far from the base case, yet realistic."""


def check_model(search: ModelSearch) -> None:
    """Try the model on the base case, which it was fitted to, and on schedules that it was not.

    Raises ModelRejectedError if it is too far off.
    """
    task = search.task
    start = task.point_of(task.history.base)
    task.history.set_base_prediction(search.model.npv(None))
    error = model_error(search, task.history.base)
    # Developments are simulated anyway, as is what a brief search builds on.
    if error <= TOLERANCE and not (task.problem.space.developments or task.is_brief):
        count = min(CHECKS, task.budget.schedules_left // SCHEDULES_PER_CHECK)
        uniform = task.checkpoints.rng(CHECK).random((count, len(start)))
        checks = simulate(task, start + CHECK_DISTANCE * (uniform - start), CHECK, search.npvs)
        error = max([error, *(model_error(search, c) for c in checks if c.is_whole)])
    check_error(error)
    task.messages.say(f"The fast model is within {error:.2%} of the simulator on its checks")


def check_error(error: float) -> None:
    if error > TOLERANCE:
        raise ModelRejectedError(
            f"it is {error:.1%} off the simulator, and {TOLERANCE:.0%} is allowed"
        )


def model_error(search: ModelSearch, candidate: Candidate) -> float:
    """Give the error on the realization where it is largest."""
    task = search.task
    costs = 0.0 if candidate.point is None else task.problem.zone_costs(candidate.point)

    def error_on(index: int) -> float:
        return search.model.error(
            index,
            candidate.point,
            candidate.npvs[index] + costs,
            task.history.simulations.turnovers[index],
        )

    return max(search.map(error_on, range(len(candidate.simulations))))
