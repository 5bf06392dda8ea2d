"""Holds the fast model against the simulator before it is trusted."""

from resopt.models.interface import ModelRejectedError
from resopt.runs.candidates import Candidate
from resopt.search.context import Context
from resopt.search.strategies.model_search import CHECK, ModelSearch

TOLERANCE = 0.03
"""Of income plus costs. The decks that the model covers come within about 2%."""
CHECKS = 2
"""One could agree by chance, and each costs a simulation."""
SCHEDULES_PER_CHECK = 4
"""Checks may take a quarter of a small budget."""
CHECK_DISTANCE = 0.5
"""Of the way to a random point: far from the fitted base case, yet a schedule that could be run."""


def check_model(context: Context, search: ModelSearch) -> None:
    """Try it on the base case, which it was fitted to, and on schedules that it was not.

    Raises ModelRejectedError if it is too far off.
    """
    start = context.point_of(context.base)
    context.set_base_prediction(search.npv(None))
    error = model_error(context, search, context.base)
    # Developments are simulated anyway, as is what a brief search builds on.
    if error <= TOLERANCE and not (context.space.developments or context.is_brief):
        count = min(CHECKS, context.schedules_left // SCHEDULES_PER_CHECK)
        uniform = context.rng(CHECK).random((count, len(start)))
        checks = context.evaluate(start + CHECK_DISTANCE * (uniform - start), CHECK, search.npvs)
        error = max([error, *(model_error(context, search, c) for c in checks if c.is_whole)])
    if error > TOLERANCE:
        raise ModelRejectedError(
            f"it is {error:.1%} off the simulator, and {TOLERANCE:.0%} is allowed"
        )
    context.say(f"The fast model is within {error:.2%} of the simulator on its checks")


def model_error(context: Context, search: ModelSearch, candidate: Candidate) -> float:
    """Give the error on the realization where it is largest."""

    def error_on(index: int) -> float:
        return search.error(index, candidate.point, candidate.npvs[index], context.turnovers[index])

    return max(search.map(error_on, range(len(candidate.simulations))))
