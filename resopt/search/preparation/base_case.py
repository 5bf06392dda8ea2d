"""Settles a run's tail, and runs its base case with it."""

from collections.abc import Callable

from pydantic import TypeAdapter

from resopt.domain.tail import Tail
from resopt.problem.tails import TailError, runs_on, tail_for
from resopt.runs.store import NO_TAIL
from resopt.search.evaluator import Evaluator

TAIL = "tail"
_TAIL: TypeAdapter[Tail | None] = TypeAdapter(Tail | None)


def run_base_with_tail(
    evaluator: Evaluator, run_base: Callable[[Evaluator], None], known: Tail | None = None
) -> Evaluator:
    """Give an evaluator whose problem has the tail, unless there is none or it cannot be run.

    `known` is the tail, if an earlier run has settled it.
    """
    problem, store = evaluator.problem, evaluator.store
    deck, valuation = problem.undeveloped[0].deck, problem.realizations[0].valuation
    tail = _TAIL.validate_python(store.fact(TAIL))
    if not evaluator.done:
        tail = known
        if not tail and runs_on(deck, valuation):
            tail = tail_for(deck, valuation, evaluator.survey())
        store.set_facts(**{TAIL: _TAIL.dump_python(tail, mode="json"), NO_TAIL: None})
    with_tail = evaluator.of(problem.with_tail(tail))
    try:
        run_base(with_tail)
    except TailError as error:
        evaluator.pool.abandon_simulations()
        store.forget_base(keeps_survey=True)
        store.set_facts(**{TAIL: None, NO_TAIL: f"{error} Its log is failures/tail.log."})
        with_tail = evaluator.of(problem)
        run_base(with_tail)
    return with_tail
