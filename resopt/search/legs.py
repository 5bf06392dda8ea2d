"""Goes on from a folder whose search cannot simply be replayed.

A leg is a search that takes all earlier simulations as given and starts from their best. Only the
last leg is ever replayed.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from resopt.deck.overrides import plan_edits
from resopt.problem.problem import Problem
from resopt.runs.candidates import best_of, gather
from resopt.runs.record import Setup, setup_fact
from resopt.runs.store import Store
from resopt.search.evaluator import Evaluator, ReplayError

SUPERSEDED = (
    "An earlier release began this folder, and its records or its base case could give a false "
    "gain on this deck. Its simulations are kept but not counted, and its base case and best "
    "schedule are run again, on top of the budget."
)


def search_in_legs(
    evaluator: Evaluator, search: Callable[[], str], say: Callable[[str], None]
) -> str:
    """Return the reason for stopping."""
    try:
        return _run_last_leg(evaluator, search)
    except ReplayError:
        say("The search has changed since this folder was begun, so it goes on from the best")
        evaluator.store.set_facts(leg={"number": max(evaluator.done)[0] + 1})
        return _run_last_leg(evaluator, search)


def _run_last_leg(evaluator: Evaluator, search: Callable[[], str]) -> str:
    leg = evaluator.store.fact("leg") or {"number": 1}
    evaluator.begin_leg(leg["number"])
    if leg.get("start"):
        evaluator.evaluate(np.array([leg["start"]]), "start")
    return search()


def renew_earlier_release(store: Store, problem: Problem, setup: Setup) -> None:
    """A run that no audit has seen stands only if it would be written and priced the same today."""
    if not store.fact("unaudited"):
        return
    simulations, first = store.simulations(), problem.realizations[0]
    candidates = gather(simulations, problem.objective)
    point = best_of(candidates).point if candidates else None
    targets = [] if point is None else problem.space.targets(point)
    days = sorted({*first.deck.timeline.report_days, *problem.space.edges})
    is_repriced = first.valuation.oil_is_brine or first.valuation.gas_is_co2
    is_rewritten = not plan_edits(first.deck, targets, days, ()).are_only_weltargs
    if not (first.base_edits or is_repriced or is_rewritten):
        store.set_facts(unaudited=False)
        return
    budget, runs_again = store.fact("budget"), len(problem.realizations) * (1 + bool(targets))
    store.supersede(
        unaudited=False,
        setup=setup_fact(replace(setup, warnings=(*setup.warnings, SUPERSEDED))),
        budget=budget and budget + runs_again,
        leg={
            "number": max(simulation.number for simulation in simulations) + 1,
            "start": None if point is None else point.tolist(),
        },
    )
