"""Runs the delivered plan with one thing changed, for the figures that a report puts beside it."""

from dataclasses import asdict, replace

import numpy as np

from resopt.domain.development import Development
from resopt.problem.constraints.kinds import worst
from resopt.problem.economics.payments import payments_at
from resopt.problem.economics.valuation import CAPITAL, ZONES
from resopt.runs.candidates import Candidate
from resopt.runs.comparison import outcome_of
from resopt.runs.constraint_status import BINDING_DISTANCE
from resopt.runs.record import Easing, Record, shadow_prices_fact
from resopt.runs.simulation import WITHOUT_INVESTMENT
from resopt.search.checks.checker import Checker

MOST_PRICES = 6
LEAST_SHARE = 0.001
"""Of the turnover. Flow's choice of time steps could by chance bear out a smaller gain."""
AGREEMENT = 2.0
"""A run bears a price out if the two are within this factor of each other."""


def run_without_investment(checker: Checker, record: Record) -> None:
    """Show what cash the plan's drilling, conversions and work on zones add."""
    plan, space = record.best, record.setup.space
    payments = payments_at(space, plan.point, plan.development)
    if not any(each.amount and each.stream in (CAPITAL, ZONES) for each in payments):
        return
    development = None
    if record.development:
        drilled = (opening.well for opening in record.development.openings)
        undrilled = (*record.development.undrilled, *drilled)
        development = Development(undrilled=undrilled, places=record.development.places)
        if set(undrilled) >= set(checker.evaluator.problem.undeveloped[0].deck.wells):
            return
    has_cost = [bool(variable.zone and variable.zone.cost) for variable in space.variables]
    point = None if plan.point is None else np.where(has_cost, 1.0, plan.point)
    checker.variant(WITHOUT_INVESTMENT, plan, (point, development))


def confirm_prices(checker: Checker, record: Record) -> None:
    """Ease each of the dearest binding limits in a run, and store the prices that hold."""
    plan, store = record.priced, checker.evaluator.store
    easings = [e for e in record.estimated_limits or () if e.targets and record.binds(e.worth)]
    least = LEAST_SHARE * record.turnover
    easings = [each for each in easings if each.worth.npv_per_unit * each.step > least]
    easings.sort(key=lambda each: -each.worth.npv_per_unit * each.step)
    easings = easings[:MOST_PRICES]
    runs = checker.with_targets(
        f"eased limits {plan.number}", plan, [each.targets for each in easings]
    )
    prices = []
    for easing, run in zip(easings, runs, strict=True):
        price = (run.npv - plan.npv) / easing.step
        agrees = 1 / AGREEMENT <= price / easing.worth.npv_per_unit <= AGREEMENT
        if agrees and _is_feasible(checker, record, run, easing):
            prices.append(asdict(replace(easing.worth, npv_per_unit=price)))
    if record.estimated_limits is not None:
        store.set_facts(**{shadow_prices_fact(plan.number): prices})


def _is_feasible(checker: Checker, record: Record, run: Candidate, easing: Easing) -> bool:
    """A gain that breaks another limit is not the worth of this one."""
    worth = easing.worth
    runs = outcome_of(checker.evaluator.store, record.setup, run).vectors
    for constraint in record.constraints.vectors:
        if (constraint.name, constraint.limit) == (worth.name, worth.limit):
            constraint = replace(constraint, limit=worth.limit + worth.easing * easing.step)
        if any(
            worst(constraint.excess(constraint.values(each))) > BINDING_DISTANCE for each in runs
        ):
            return False
    return True
