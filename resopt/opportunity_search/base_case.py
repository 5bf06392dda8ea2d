"""Runs the schedule as it is, with the screening, and settles the shortcuts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pydantic import TypeAdapter

from resopt.deck.model import Deck
from resopt.domain.schedule import ShutIn
from resopt.errors import RunError
from resopt.models.blackoil import NoGradientError
from resopt.opportunity_search.posing import Posed, pose
from resopt.opportunity_search.request import OpportunityRequest
from resopt.problem.audit.targets import Audit, audit_simulation
from resopt.runs.shortcuts import Shortcuts, load_shortcuts
from resopt.runs.store import SHORTCUT_CHECK, Store
from resopt.search.evaluator import Evaluator
from resopt.search.preparation.shortcuts import choose_shortcuts
from resopt.search.request import RunLimits
from resopt.simulators.log import WellEvent
from resopt.simulators.runner import SimulatorOutput
from resopt.single_runs.given_plan import GivenPlan

KEPT_SHUT, SHORTCUT_WORDS = "kept shut", "shortcuts in words"
_KEPT_SHUT = TypeAdapter(list[tuple[ShutIn, ...]])


def run_base_case(
    request: OpportunityRequest, plan: GivenPlan, posed: Posed, store: Store
) -> tuple[Posed, Evaluator, list[Audit]]:
    """Run it again if the plan's targets reopen a well that Flow had shut. Give their audits."""
    timeout = request.config.values.simulator.timeout_seconds
    limits = RunLimits(request.simulations, deadline=None)
    end_day = posed.deck.timeline.end_day
    while True:
        if stored := store.fact(KEPT_SHUT):
            plan = replace(plan, kept_shut=_KEPT_SHUT.validate_python(stored))
            posed = pose(plan, request.kinds)
        pool = plan.field.pool
        evaluator = Evaluator(posed.problem, store, pool, limits, timeout, request.on_progress)
        _run_with_screening(evaluator)
        audits = _audits_of_plan(plan, posed, evaluator)
        if not any(audit.next_try(end_day) for audit in audits):
            return posed, evaluator, audits
        kept_shut = [audit.next_try(end_day) or audit.kept_shut for audit in audits]
        store.forget_base()
        store.set_facts(**{KEPT_SHUT: _KEPT_SHUT.dump_python(kept_shut, mode="json")})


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
        whole, quick = (evaluator.done[number, 0].seconds for number in (0, SHORTCUT_CHECK))
        limits = replace(limits, share_of_whole=quick / whole)
    return evaluator.for_search(problem, limits), store.fact(SHORTCUT_WORDS) or []


def _run_with_screening(evaluator: Evaluator) -> None:
    try:
        evaluator.check_gradient()
        evaluator.run_base(with_state=True, with_gradient=True)
        evaluator.check_gradient()
        for index in range(evaluator.problem.objective.size):
            if failure := evaluator.gradient_of(evaluator.done[0, index]).get("failure"):
                raise NoGradientError(f"it could not be computed ({failure})")
    except NoGradientError as reason:
        raise RunError(
            f"{evaluator.problem.realizations[0].deck.source} cannot be screened. That needs the "
            f"adjoint gradient, and {reason}. `resopt optimize` can still weigh the wells that you "
            "name under [drilling], [[locations]] and [[conversions]]."
        ) from reason


def _audits_of_plan(plan: GivenPlan, posed: Posed, evaluator: Evaluator) -> list[Audit]:
    audits = []
    for index, deck in enumerate(posed.without_targets if plan.targets else ()):
        shut_ins = evaluator.done[0, index].audit.shut_ins
        events = tuple(_events_behind(shut_ins, posed.problem.realizations[index].deck))
        output = SimulatorOutput(0.0, evaluator.store.vectors(0, index), well_events=events)
        audits.append(
            audit_simulation(deck, plan.targets, output, plan.kept_shut[index], None, None)
        )
    return audits


def _events_behind(shut_ins: Sequence[ShutIn], deck: Deck) -> Iterator[WellEvent]:
    """The log is not kept, so a shut-in that WTEST could have ended is taken to have ended so."""
    for each in shut_ins:
        yield WellEvent(each.well, each.start_day, each.cause)
        reason = "E" if each.cause == "economic" else "P"
        if reason in deck.wells[each.well].state_on(each.end_day).test_reasons:
            yield WellEvent(each.well, each.end_day, "tested")
