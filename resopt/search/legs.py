"""Goes on from a folder whose search cannot simply be replayed.

A leg is a search that takes all earlier simulations as given and starts from their best. Only the
last leg is ever replayed. The store's fact `leg` has its first number, and any point to try first.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.deck.overrides import plan_edits
from resopt.problem.problem import Problem
from resopt.runs.candidates import best_of, gather
from resopt.runs.record import Setup, setup_fact
from resopt.runs.store import Store
from resopt.search.context import Context
from resopt.search.evaluator import ReplayError

SUPERSEDED = (
    "An earlier release began this folder, and its records or its base case could give a false "
    "gain on this deck. Its simulations are kept but not counted, and its base case and best "
    "schedule are run again, on top of the budget."
)


def leg_fact(
    last_number: int, start: Floats | None = None, keys: Floats | None = None
) -> dict[str, Any]:
    """`keys` are those of the start's development."""
    firsts = {"start": start, "keys": keys}
    return {"number": last_number + 1} | {
        k: v if v is None else v.tolist() for k, v in firsts.items()
    }


def next_leg(store: Store) -> dict[str, Any]:
    """A leg that has not yet simulated anything stays, with its start."""
    leg, last_number = store.fact("leg") or leg_fact(0), store.last_number()
    return leg if leg["number"] > last_number else leg_fact(last_number)


def search_in_legs(
    store: Store,
    context_from: Callable[[int], Context],
    search: Callable[[Context], str],
    say: Callable[[str], None],
) -> str:
    """Return the reason for stopping. `context_from` takes a leg's first number."""

    def run_last_leg() -> str:
        leg = store.fact("leg") or leg_fact(0)
        context = context_from(leg["number"])
        if leg.get("keys") and (developments := context.space.developments):
            point = np.array(leg["start"]) if leg["start"] else None
            context.develop([(developments.chosen_by(np.array(leg["keys"])), point)], "start")
        elif leg["start"]:
            context.evaluate(np.array([leg["start"]]), "start")
        return search(context)

    try:
        return run_last_leg()
    except ReplayError:
        say("The search has changed since this folder was begun, so it goes on from the best")
        store.set_facts(leg=next_leg(store))
        return run_last_leg()


def stands_today(store: Store, problem: Problem, space: DecisionSpace) -> bool:
    """A run that no audit has seen stands only if it would be written and priced the same today."""
    if not store.fact("unaudited"):
        return True
    point, first = _best_point(store, problem), problem.realizations[0]
    targets = [] if point is None else space.targets(point)
    days = sorted({*first.deck.timeline.report_days, *space.days})
    is_repriced = first.valuation.oil_is_brine or first.valuation.gas_is_co2
    is_rewritten = not plan_edits(first.deck, targets, days, ()).are_only_weltargs
    return not (first.base_edits or is_repriced or is_rewritten)


def renew_earlier_release(store: Store, problem: Problem, setup: Setup) -> None:
    if stands_today(store, problem, problem.space):
        store.set_facts(unaudited=False)
        return
    point, budget = _best_point(store, problem), store.fact("budget")
    store.supersede(
        unaudited=False,
        setup=setup_fact(replace(setup, warnings=(*setup.warnings, SUPERSEDED))),
        budget=budget and budget + len(problem.realizations) * (1 + (point is not None)),
        leg=leg_fact(store.last_number(), point),
    )


def _best_point(store: Store, problem: Problem) -> Floats | None:
    candidates = gather(store.simulations(), problem.objective)
    return best_of(candidates).point if candidates else None
