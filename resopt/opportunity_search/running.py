"""One search for opportunities, from the decks to the stored findings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from resopt.common.wording import counted
from resopt.errors import InputError
from resopt.models.blackoil.physics import describe_left_out
from resopt.opportunity_search.base_case import breaches_of_plan, run_base_case, with_shortcuts
from resopt.opportunity_search.findings import store_findings
from resopt.opportunity_search.listing import Listing
from resopt.opportunity_search.options import options_of
from resopt.opportunity_search.posing import Posed, pose
from resopt.opportunity_search.predictions import Predictions
from resopt.opportunity_search.request import OpportunityRequest
from resopt.opportunity_search.searching import OpportunitySearch
from resopt.opportunity_search.trials import Trial
from resopt.opportunity_search.wording import assumptions_of
from resopt.problem.economics.description import describe_prices, price_warnings
from resopt.problem.ensemble import describe_realizations
from resopt.problem.field import Field
from resopt.problem.tails import describe_tail
from resopt.runs.constraint_status import describe_constraints
from resopt.runs.identity import as_begun, claim
from resopt.runs.setting_up import on_field
from resopt.runs.store import NO_TAIL, open_for_run
from resopt.runs.warnings import Messenger, shut_in_warnings
from resopt.search.evaluator import Evaluator
from resopt.single_runs.given_plan import GivenPlan, read_plan

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster

UNSTABLE = (
    "The adjoint is unstable on this deck, so the screening may miss the best opportunities. "
    "The confirmed gains are the simulator's all the same."
)


def find_opportunities(request: OpportunityRequest, cluster: "Cluster | None") -> None:
    messenger = Messenger(request.on_message)
    request = replace(request, config=as_begun(request.config, request.out))

    def find(field: Field) -> None:
        _find(replace(request, config=field.config), field, messenger)

    decks, earlier = request.realizations, (request.out, request.schedule)
    on_field(find, decks, request.config, request.simulator, earlier, request.workers, cluster)


def _find(request: OpportunityRequest, field: Field, messenger: Messenger) -> None:
    config = request.config
    plan = read_plan(field, request.schedule)
    posed = pose(plan, request.kinds)
    if len(posed.left_out) == len(request.kinds):
        reasons = "; ".join(f"{kind}: {reason}" for kind, reason in posed.left_out.items())
        raise InputError(
            f"{posed.deck.source} has nothing to weigh ({reasons}). Ask for another kind with "
            "--only, or choose another date under [opportunities]."
        )
    assumptions = _introduction(request, plan, posed)
    with open_for_run(request.out) as store:
        claim(store, request.identity(plan))
        for line in assumptions:
            messenger.say(line)
        if stored := len(store.simulations()):
            messenger.say(f"Resuming after {counted(stored, 'stored simulation')}")
        posed, evaluator = run_base_case(request, plan, posed, store)
        warnings = _warnings(request, plan, posed, evaluator)
        if why_no_tail := store.fact(NO_TAIL):
            warnings.insert(0, why_no_tail)
        else:
            assumptions.append(describe_tail(posed.problem.realizations[0].valuation))
        messenger.warn(warnings)
        options = options_of(posed, evaluator, config.values.opportunities.min_spacing)
        assumptions += assumptions_of(posed, config, options.separation)
        if missing := evaluator.left_out_of_gradient():
            assumptions.append(describe_left_out(missing))
        for line in (*assumptions, *options.left_out_in_words()):
            messenger.say(line)
        evaluator, about_shortcuts = with_shortcuts(request, evaluator)
        search = OpportunitySearch(options, evaluator, request.fast_model)

        def deliver(trials: Sequence[Trial], predictions: Predictions, is_finished: bool) -> None:
            lines = (*assumptions, *about_shortcuts, *search.about_model)
            for line in lines:
                messenger.say(line)
            listing = Listing(options, evaluator, config, lines, tuple(warnings))
            findings = listing.findings(trials, predictions, is_finished)
            store_findings(store, findings, listing.maps(predictions))

        search.run(config.values.search.batch_size, deliver)


def _introduction(request: OpportunityRequest, plan: GivenPlan, posed: Posed) -> list[str]:
    problem, deck = posed.problem, posed.deck
    first = problem.realizations[0]
    lines = [f"{deck.path} with {request.config.name}, on {first.simulator}"]
    lines += describe_realizations(problem.names, problem.objective)
    schedule = "the deck's own schedule"
    if request.schedule is not None:
        schedule = f"the plan in {request.schedule}"
    elif plan.developments:
        schedule += ", with the configuration's wells drilled in their listed order"
    lines.append(f"Each gain is that of the whole field, over {schedule}")
    lines += describe_constraints(problem.constraints)
    return lines + describe_prices(first.valuation, deck.parsed.has("GAS"))


def _warnings(
    request: OpportunityRequest, plan: GivenPlan, posed: Posed, evaluator: Evaluator
) -> list[str]:
    first = evaluator.problem.realizations[0]
    base = evaluator.optimized_bases
    warnings = [*request.config.warnings, *plan.field.warnings, *first.deck.warnings]
    warnings += [*plan.warnings, *price_warnings(first.valuation), *base[0].audit.remarks]
    shut_ins = [
        shut_in for each in base for shut_in in each.audit.shut_ins_until(each.shut_down_day)
    ]
    warnings += shut_in_warnings(first.valuation, first.deck.timeline.end_day, {"": shut_ins})
    for breach in breaches_of_plan(plan, posed, evaluator):
        warnings.append(f"A well does not follow the schedule: {breach}.")
    if any(evaluator.gradient_of(each)["is_unstable"] for each in base):
        warnings.append(UNSTABLE)
    if any(not entry.vector for entry in request.config.values.constraints):
        warnings.append(
            "The [[constraints]] on sums of targets are not applied, since no target is decided "
            'here. Limit a vector instead, as vector = "FWIR".'
        )
    return list(dict.fromkeys(warnings))
