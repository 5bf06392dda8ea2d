"""Goes on from a folder whose search cannot simply be replayed.

A warm start is a search that takes all earlier simulations as given, and starts from their best.
Only the last one is ever replayed. The store's fact `leg` has its first number, any point to try
first, and how many simulations had by then gone to confirming runs with shortcuts.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.deck.edits.overrides import edits_for_targets
from resopt.problem.problem import Problem
from resopt.runs.candidates import Candidate, best_of, gather
from resopt.runs.plan import START
from resopt.runs.setup import Setup, setup_fact
from resopt.runs.shortcuts import count_confirmations
from resopt.runs.store import Store
from resopt.search.evaluator import ReplayError
from resopt.search.preparation.earlier_edits import edits_stand
from resopt.search.task.simulating import simulate, simulate_developments, simulate_exactly
from resopt.search.task.task import Task

SUPERSEDED = (
    "An earlier release began this folder, and its records or its base case could give a false "
    "gain on this deck. Its simulations are kept but not counted, and its base case and best "
    "schedule are run again, on top of the budget."
)


def warm_start_fact(
    last_number: int,
    start: Floats | None = None,
    keys: Floats | None = None,
    is_reactive: bool = False,
) -> dict[str, Any]:
    """`keys` are those of the start's development."""
    return {
        "number": last_number + 1,
        "start": None if start is None else start.tolist(),
        "keys": None if keys is None else keys.tolist(),
        "is_reactive": is_reactive,
    }


def next_warm_start(store: Store) -> dict[str, Any]:
    """Give a new warm start, or the current one with its point if that has simulated nothing."""
    current = store.fact("leg") or warm_start_fact(0)
    last_number = store.last_number()
    warm_start = current if current["number"] > last_number else warm_start_fact(last_number)
    return warm_start | {"confirmations": count_confirmations(store.simulations())}


def search_from_warm_start(
    store: Store,
    task_from: Callable[[int], Task],
    search: Callable[[Task], str],
    say: Callable[[str], None],
) -> str:
    """Give the reason for stopping. `task_from` takes the number of the first new schedule."""

    def run_last() -> str:
        warm_start = store.fact("leg") or warm_start_fact(0)
        task = task_from(warm_start["number"])
        point = np.array(warm_start["start"]) if warm_start["start"] else None
        developments = task.problem.space.developments
        development = None
        if warm_start.get("keys") and developments:
            development = developments.chosen_by(np.array(warm_start["keys"]))
        if warm_start.get("is_reactive"):
            reacting = task.under(development, is_reactive=True)
            allowed = None if point is None else reacting.nearest_allowed(point)
            simulate_exactly(reacting, allowed, START)
        elif development:
            simulate_developments(task, [(development, point)], START)
        elif point is not None:
            simulate(task, point[None], START)
        return search(task)

    try:
        return run_last()
    except ReplayError:
        say("The search has changed since this folder was begun, so it goes on from the best")
        store.set_facts(leg=next_warm_start(store))
        return run_last()


def stands_today(store: Store, problem: Problem, space: DecisionSpace) -> bool:
    """An earlier release's run stands only if it would be written and priced the same today."""
    if not store.fact("unaudited"):
        if store.fact("verified") or not store.simulations():
            return True
        return edits_stand(store, problem)
    best = _best(store, problem)
    first = problem.realizations[0]
    targets = [] if best is None or best.point is None else space.targets(best.point)
    days = sorted({*first.deck.timeline.report_days, *space.days})
    is_repriced = first.valuation.oil_is_brine or first.valuation.gas_is_co2
    is_rewritten = not edits_for_targets(first.deck, targets, days, ()).are_only_weltargs
    return not (first.base_edits or is_repriced or is_rewritten)


def renew_earlier_release(store: Store, problem: Problem, setup: Setup) -> None:
    if stands_today(store, problem, problem.space):
        store.set_facts(unaudited=False, verified=True)
        return
    best = _best(store, problem)
    budget = store.fact("budget")
    if budget:
        # The base case is run again, and so is the best schedule if that is another.
        schedules = 2 if best and best.number else 1
        budget += len(problem.realizations) * schedules
    developments = problem.space.developments
    point = best.point if best else None
    keys = None
    if best and best.development and developments:
        keys = developments.keys_of(best.development)
    store.supersede(
        unaudited=False,
        verified=True,
        setup=setup_fact(replace(setup, warnings=(*setup.warnings, SUPERSEDED))),
        budget=budget,
        leg=warm_start_fact(store.last_number(), point, keys),
    )


def _best(store: Store, problem: Problem) -> Candidate | None:
    candidates = gather(store.simulations(), problem.objective)
    return best_of(candidates) if candidates else None
