"""Runs the schedule as it is, with the screening, and settles the shortcuts."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import TypeAdapter

from resopt.domain.schedule import ShutIn
from resopt.errors import RunError
from resopt.models.blackoil import NoGradientError
from resopt.opportunity_search.posing import Posed, pose
from resopt.opportunity_search.request import OpportunityRequest
from resopt.problem.audit.targets import audit_simulation
from resopt.runs.shortcuts import Shortcuts, load_shortcuts
from resopt.runs.simulation import SHORTCUTS, Simulation
from resopt.runs.store import Store
from resopt.search.evaluator import Evaluator
from resopt.search.preparation.base_case import run_base, run_base_with_tail
from resopt.search.preparation.shortcuts import choose_shortcuts
from resopt.search.request import RunLimits
from resopt.simulators.runner import SimulatorOutput
from resopt.single_runs.audited import is_reopened, run_audited
from resopt.single_runs.given_plan import GivenPlan

KEPT_SHUT, SHORTCUT_WORDS = "kept shut", "shortcuts in words"
_KEPT_SHUT = TypeAdapter(list[tuple[ShutIn, ...]])


def run_base_case(
    request: OpportunityRequest, plan: GivenPlan, posed: Posed, store: Store
) -> tuple[Posed, Evaluator]:
    """Run it again if the plan's targets have reopened a well that Flow had shut."""
    timeout = request.config.values.simulator.timeout_seconds
    limits = RunLimits(request.simulations, deadline=None)
    if stored := store.fact(KEPT_SHUT):
        posed = pose(replace(plan, kept_shut=_KEPT_SHUT.validate_python(stored)), request.kinds)
    evaluator = Evaluator(
        posed.problem, store, plan.field.pool, limits, timeout, request.on_progress
    )
    _check_gradient(evaluator)
    evaluator = run_base_with_tail(evaluator, lambda each: run_base(each, True, with_gradient=True))
    _check_gradient(evaluator)
    evaluator.revalue()
    posed = replace(posed, problem=evaluator.problem)
    if stored or not plan.targets:
        return posed, evaluator
    kept_shut = [_to_keep_shut(plan, posed, each) for each in evaluator.optimized_bases]
    if kept_shut != plan.kept_shut:
        store.forget_base()
    store.set_facts(**{KEPT_SHUT: _KEPT_SHUT.dump_python(kept_shut, mode="json")})
    if kept_shut == plan.kept_shut:
        return posed, evaluator
    return run_base_case(request, plan, posed, store)


def breaches_of_plan(plan: GivenPlan, posed: Posed, evaluator: Evaluator) -> Iterator[str]:
    """Say where a well of the base case passes the plan's targets."""
    for index, deck in enumerate(posed.without_targets if plan.targets else ()):
        output = SimulatorOutput(0.0, evaluator.store.vectors(0, index))
        if breach := audit_simulation(deck, plan.targets, output, (), None, None).breach:
            yield breach


def with_shortcuts(
    request: OpportunityRequest, evaluator: Evaluator
) -> tuple[Evaluator, list[str]]:
    """Give an evaluator that takes those which the deck allows, and say which they are."""
    store, problem, limits = evaluator.store, evaluator.problem, evaluator.limits
    schedules = limits.simulations // problem.objective.size - 1
    is_open = store.fact(SHORTCUT_WORDS) is None and store.last_number() == 0
    if is_open and schedules and request.config.values.simulator.shortcuts:
        choice = choose_shortcuts(evaluator, schedules, 0, Shortcuts())
        store.set_facts(**{SHORTCUT_WORDS: choice.assumptions})
    if load_shortcuts(store):
        whole, quick = evaluator.base().seconds, evaluator.base(0, SHORTCUTS).seconds
        limits = replace(limits, share_of_whole=quick / whole)
    return evaluator.for_search(problem, limits), store.fact(SHORTCUT_WORDS) or []


def _check_gradient(evaluator: Evaluator) -> None:
    try:
        evaluator.check_gradient()
        for base in (each for each in evaluator.done.values() if each.is_base):
            if failure := evaluator.gradient_of(base).get("failure"):
                evaluator.store.forget_base()  # The cause may be gone by the next try.
                raise NoGradientError(f"it could not be computed ({failure})")
    except NoGradientError as reason:
        raise RunError(
            f"{evaluator.problem.realizations[0].deck.source} cannot be screened. That needs the "
            f"adjoint gradient, and {reason}. `resopt optimize` can still weigh the wells that you "
            "name under [drilling], [[locations]] and [[conversions]]."
        ) from reason


def _to_keep_shut(plan: GivenPlan, posed: Posed, base: Simulation) -> tuple[ShutIn, ...]:
    """Only further simulations tell whether the plan or the deck has ended a shut-in."""
    index, field = base.realization, plan.field
    if plan.kept_shut[index] or not is_reopened(base.audit, plan.targets, posed.deck):
        return plan.kept_shut[index]
    planned = posed.problem.realizations[index].with_tail(None)
    days = planned.report_days | plan.report_days
    realization = replace(planned, deck=posed.without_targets[index], report_days=days)
    _, audit = run_audited(realization, plan.targets, field.pool, field.config)
    return audit.kept_shut
