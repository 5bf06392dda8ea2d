"""Picks the strategy for an algorithm's name and a deck."""

from contextlib import closing

from threadpoolctl import threadpool_limits

from resopt.search.context import Context
from resopt.search.strategies.on_simulator import search_on_simulator

AUTO = "auto"
BEST_ON_FEW_RUNS = "stosag"
DEFAULT_MODEL_WORK = 4e8


def run_strategy(context: Context, algorithm: str, evaluations: int | None, use_model: bool) -> str:
    """Return the reason for stopping."""
    if use_model and context.evaluator.schedules_left:
        # Numba takes a while to load, and many decks never need it.
        from resopt.search.strategies.model_check import ModelRejectedError

        try:
            return _run_on_model(context, algorithm, evaluations)
        except ModelRejectedError as reason:
            context.say(f"No fast model: {reason}.")
    return search_on_simulator(context, BEST_ON_FEW_RUNS if algorithm == AUTO else algorithm)


def _run_on_model(context: Context, algorithm: str, evaluations: int | None) -> str:
    from resopt.search.strategies import auto, model_check, model_search, repair

    evaluator = context.evaluator
    evaluator.report_progress("building the fast model (its first use compiles it)", 0.0)
    work = model_search.ModelSearch(model_check.build_model(context), context)
    # Idle BLAS threads would spin on the cores that the model needs.
    with closing(work), threadpool_limits(1):
        model_check.check_model(work)
        work.align(evaluator.base)
        if algorithm != AUTO:
            evaluations = evaluations or work.affordable(DEFAULT_MODEL_WORK, 300, 10_000)
            context.say(
                f"Searching with {algorithm} on the fast model: {evaluations:,} evaluations"
            )
            repair.confirm_and_repair(work, work.search(algorithm, evaluations), algorithm)
            stop_reason = "time limit" if work.should_stop() else "evaluations spent"
        else:
            stop_reason = auto.search_automatically(work)
            error = model_check.model_error(work, evaluator.best())
            if error > model_check.TOLERANCE and evaluator.schedules_left:
                raise model_check.ModelRejectedError(f"it is {error:.1%} off at the best schedule")
        if not evaluator.best().is_feasible and evaluator.schedules_left:
            raise model_check.ModelRejectedError("it found nothing that meets the constraints")
        return stop_reason
