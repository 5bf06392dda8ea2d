"""Chooses the shortcuts for a run's search, and checks them on its base cases."""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from resopt.common.wording import counted, listed
from resopt.problem.constraints.kinds import TOLERANCE as CONSTRAINT_TOLERANCE
from resopt.problem.realization import Realization
from resopt.problem.restart_risks import differing_well, why_no_restart
from resopt.runs.plan import REACTIVE, UNIFORM
from resopt.runs.setup import load_setup, setup_fact
from resopt.runs.shortcuts import FACT, TOLERANCE, Shortcuts, store_shortcuts
from resopt.runs.simulation import SHORTCUTS, WHOLE, Simulation
from resopt.search.evaluator import Evaluator
from resopt.search.preparation.warm_starts import next_warm_start
from resopt.search.simulator_inputs import load_restart_point
from resopt.simulators.log import end_of_log, gist_of, reason_in
from resopt.simulators.programs import FASTER_SOLVER

MOST_COST = 0.9
"""Shortcuts must bring the time for each schedule that the search gets to this share, or less."""
SOLVER_SAVING, LEAST_CELLS_FOR_SOLVER = 0.2, 15_000
"""The faster solver saves about this share of a run, but nothing on a small grid."""
LEAST_HISTORY = 0.1
"""A smaller share of a run is not worth the risk that a restart fails the check."""
WHOLE_RUNS = "Every schedule is simulated on the whole deck, because"
CONTRADICTED = (
    "A run of the whole deck contradicted the search's shortcuts. So the search went on without "
    "them, and made up for the simulations that had taken them on top of the budget."
)


@dataclass(frozen=True)
class Choice:
    shortcuts: Shortcuts
    assumptions: tuple[str, ...] = ()


def choose_shortcuts(
    evaluator: Evaluator, schedules: int, confirmed_schedules: int, checked: Shortcuts
) -> Choice:
    """Store the choice.

    schedules: how many the run may still simulate.
    confirmed_schedules: how many of those would go to whole runs at the end.
    checked: the shortcuts with which the base cases have already been run, if any.
    """
    is_sound = not (checked.restarts and _obstacle_to_restart(evaluator))
    if checked and is_sound and schedules > confirmed_schedules:
        choice = _judged(evaluator, checked, confirmed_schedules)
    else:
        choice = _chosen(evaluator, schedules, confirmed_schedules)
    store_shortcuts(evaluator.store, choice.shortcuts)
    return choice


def without_shortcuts(evaluator: Evaluator) -> Evaluator:
    """Set aside what was searched with them, and give the budget that it took back."""
    store = evaluator.store
    setup = load_setup(store)
    budget = evaluator.limits.simulations + sum(s.takes_shortcuts for s in evaluator.done.values())
    store.supersede_shortcuts(
        **{FACT: None, UNIFORM: None, REACTIVE: None},
        setup=setup_fact(replace(setup, warnings=(*setup.warnings, CONTRADICTED))),
        budget=budget,
        leg=next_warm_start(store),
    )
    limits = replace(evaluator.limits, simulations=budget, confirmations=0)
    return evaluator.for_search(evaluator.problem, limits)


def _chosen(evaluator: Evaluator, schedules: int, confirmed_schedules: int) -> Choice:
    first = evaluator.problem.realizations[0]
    obstacle = _obstacle_to_restart(evaluator)
    history = 0.0 if obstacle else _history_share(evaluator)
    shortcuts = Shortcuts(history >= LEAST_HISTORY, _gains_from_solver(first))
    share = (1 - history * shortcuts.restarts) * (1 - SOLVER_SAVING * shortcuts.has_faster_solver)
    # The check and the confirmations take the place of schedules that the search could try.
    cost = confirmed_schedules + (schedules - confirmed_schedules) * share
    if not shortcuts or cost > MOST_COST * (schedules - confirmed_schedules - 1):
        reason = obstacle or _why_not(history, schedules, confirmed_schedules + 1)
        return Choice(Shortcuts(), (f"{WHOLE_RUNS} {reason}",) if first.has_history else ())
    confirmations = confirmed_schedules * evaluator.problem.objective.size
    limits = replace(evaluator.limits, confirmations=confirmations, share_of_whole=share)
    evaluator.for_search(evaluator.problem, limits).run_base_with(shortcuts)
    evaluator.reload()
    return _judged(evaluator, shortcuts, confirmed_schedules)


def _judged(evaluator: Evaluator, shortcuts: Shortcuts, confirmed_schedules: int) -> Choice:
    """Keep the shortcuts if the base cases that took them give the whole ones' forecasts."""
    problem = evaluator.problem
    indices = range(problem.objective.size)
    means = _describe(problem.realizations[0], shortcuts)
    for index in indices:
        if fault := _fault_of(evaluator, index):
            where = f" on {problem.names[index]}" if problem.names else ""
            return Choice(Shortcuts(), (f"{WHOLE_RUNS} with {means} the base case{where} {fault}",))
    error = max(_error_of(evaluator, index) for index in indices)
    results = "A confirmed gain is that of whole runs"
    if confirmed_schedules:
        results = (
            "The NPVs of the base case, the best baseline and the plan are those of whole runs"
        )
    return Choice(
        shortcuts,
        (
            f"The search saves time with {means}, which moves the base case's income and costs by "
            f"{error:.3%}. {results}",
        ),
    )


def _obstacle_to_restart(evaluator: Evaluator) -> str | None:
    problem, store = evaluator.problem, evaluator.store
    reasons = (
        why_no_restart(each, load_restart_point(store, i), evaluator.base(i).audit.shut_ins)
        for i, each in enumerate(problem.realizations[: problem.objective.size])
    )
    return next(filter(None, reasons), None)


def _history_share(evaluator: Evaluator) -> float:
    indices = range(evaluator.problem.objective.size)
    points = (load_restart_point(evaluator.store, index) for index in indices)
    shares = [point.history_share for point in points if point]
    # The points' shares are of the deck's own days, which a tail makes longer.
    steps = len(evaluator.store.vectors(0)["DAYS"])
    own_share = steps / (steps + len(evaluator.store.tail(0).get("DAYS", ())))
    return own_share * float(np.mean(shares))


def _gains_from_solver(realization: Realization) -> bool:
    parsed = realization.deck.parsed
    is_large = prod(parsed.shape) >= LEAST_CELLS_FOR_SOLVER
    return is_large and realization.simulator.has_faster_solver and not parsed.has("CPR")


def _why_not(history: float, schedules: int, extra: int) -> str:
    return (
        f"a restart would save little: history is {history:.0%} of a run, and checking the restart "
        f"would take {extra} of the {counted(schedules, 'schedule')} left"
    )


def _describe(realization: Realization, shortcuts: Shortcuts) -> str:
    means = []
    if shortcuts.restarts:
        day = realization.deck.timeline.describe(realization.valuation.start_day)
        means.append(f"a restart from {day}")
    if shortcuts.has_faster_solver:
        means.append(FASTER_SOLVER)
    return " and ".join(means)


def _fault_of(evaluator: Evaluator, index: int) -> str | None:
    problem = evaluator.problem
    whole, quick = evaluator.base(index), evaluator.base(index, SHORTCUTS)
    if quick.failure:
        log = evaluator.store.folder / quick.log_name(problem.names)
        said = reason_in(end_of_log(log)).partition("\nresopt:")[0] if log.exists() else ""
        return f"fails ({gist_of(said) or quick.failure})"
    if (error := _error_of(evaluator, index)) > TOLERANCE:
        return f"has an income and costs that are {error:.2%} off"
    realization = problem.realizations[index]
    if wells := _shut_ins(realization, whole) ^ _shut_ins(realization, quick):
        return f"differs in when Flow shuts {listed(sorted({well for well, *_ in wells}))}"
    one, other = evaluator.vectors_of(whole), evaluator.vectors_of(quick)
    if well := differing_well(one, other, realization.valuation.start_day):
        return f"differs in what {well} does"
    if abs(quick.violation - whole.violation) > 10 * CONSTRAINT_TOLERANCE * (1 + whole.violation):
        return "differs in how far it breaks the constraints"
    if quick.audit.breach and not whole.audit.breach:
        return f"does not follow the deck: {quick.audit.breach}"
    return None


def _error_of(evaluator: Evaluator, index: int) -> float:
    """Each stream counts by itself, so that errors in income and in costs cannot cancel."""
    valuation = evaluator.problem.realizations[index].valuation
    whole, quick = (
        valuation.cash_flow(evaluator.store.vectors(0, index, fidelity))
        for fidelity in (WHOLE, SHORTCUTS)
    )
    errors = (abs(quick.value_of(stream) - whole.value_of(stream)) for stream in whole.cash)
    return sum(errors) / (whole.turnover or 1.0)


def _shut_ins(realization: Realization, simulation: Simulation) -> set[tuple[str, int, int]]:
    """Give each well that Flow kept shut, with the report steps in which that began and ended."""
    step_at = realization.deck.timeline.index_at
    return {(s.well, step_at(s.start_day), step_at(s.end_day)) for s in simulation.audit.shut_ins}
