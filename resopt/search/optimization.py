"""One run, from the decks to the delivered result."""

from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from resopt.bundled import version
from resopt.errors import RunError
from resopt.models.waterflood.support import why_unsupported
from resopt.problem.fallback import on_either_flow
from resopt.problem.problem import read_field
from resopt.runs.delivery import deliver, deliver_unfinished, withdraw
from resopt.runs.identity import was_embedded
from resopt.runs.record import load_record
from resopt.runs.results import Result
from resopt.runs.store import open_for_run
from resopt.runs.warnings import Messenger
from resopt.search.context import TIME_LIMIT, Context
from resopt.search.evaluator import Evaluator
from resopt.search.legs import next_leg, search_in_legs
from resopt.search.outlooks import outlook_of
from resopt.search.posing import pose_problem
from resopt.search.preparation import Preparation
from resopt.search.request import Budget, Request
from resopt.search.start import open_start
from resopt.search.strategies.choosing import STRATEGIES, run_strategy
from resopt.search.strategies.simplifying import simplify_on_simulator
from resopt.simulators.log import reason_in, tail_of
from resopt.simulators.pool import Memory, Pool, RememberingPool, TimeLimitError
from resopt.simulators.workspace import workspace

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster


def run_optimization(
    request: Request, cluster: "Cluster | None" = None, memory: Memory | None = None
) -> Result:
    """Runs that share a `memory` are one comparison: they share simulations and one budget."""
    budget, messenger = request.budget_from_now(), Messenger(request.on_message)
    if isinstance(request.start, Path) and request.start.resolve() == request.out.resolve():
        request = replace(request, start=None)

    def attempt(simulator: str, warnings: tuple[str, ...]) -> Result:
        config = replace(request.config, warnings=(*warnings, *request.config.warnings))
        with workspace(config, simulator, request.workers, cluster) as (pool, scratch):
            pool = pool if memory is None else RememberingPool(pool, memory)
            own = replace(request, config=config)
            return _optimize(own, pool, scratch, budget, messenger, is_alone=memory is None)

    earlier = (path for path in (request.out, request.start) if isinstance(path, Path))
    is_embedded = request.simulator == "auto" and any(map(was_embedded, earlier))
    return on_either_flow("embedded" if is_embedded else request.simulator, request.config, attempt)


def _optimize(
    request: Request,
    pool: Pool,
    scratch: Path,
    budget: Budget,
    messenger: Messenger,
    is_alone: bool,
) -> Result:
    field = read_field(request.realizations, request.config, pool, scratch)
    support = why_unsupported if request.allows_model else None
    with open_start(request.start, field.decks[0], field.start_day) as start:
        targets = start.targets if start else ()
        # The runs of a comparison must all have the same variables.
        has_gradient = is_alone and request.algorithm in STRATEGIES
        black_box_budget = None if has_gradient else budget.simulations
        problem, obstacle = pose_problem(field, black_box_budget, support, targets)
        with open_for_run(request.out) as store:
            preparation = Preparation(request, field, store, budget, messenger, obstacle)
            evaluator = preparation.evaluator_for(problem, start, may_extend=is_alone)
            try:
                result = _search(request, evaluator, preparation.uses_model, messenger)
            except KeyboardInterrupt:
                pool.abandon_simulations()
                if store.fact("finished") is False:
                    result = deliver_unfinished(store, evaluator.problem)
                    messenger.warn(result.warnings)
                    messenger.say(f"Best so far: {result.best_deck}, with {result.best_npv:,.0f}")
                raise
    messenger.warn(result.warnings)
    return result


def _search(
    request: Request, evaluator: Evaluator, uses_model: bool, messenger: Messenger
) -> Result:
    store, problem = evaluator.store, evaluator.problem

    def keep_delivered(takes_the_lead: bool) -> None:
        if takes_the_lead or store.fact("finished") is not False:
            deliver_unfinished(store, problem)

    def context_from(number: int) -> Context:
        batch_size = request.config.values.search.batch_size
        own = request.own_algorithm
        return Context(
            evaluator, number, request.seed, batch_size, messenger.say, own, request.is_brief
        )

    def search(context: Context) -> str:
        return run_strategy(context, request.algorithm, request.evaluations, uses_model)

    evaluator.on_stored = keep_delivered
    if store.fact("finished") is False:
        store.set_facts(made={"version": version(), "date": date.today().isoformat()})
        deliver_unfinished(store, problem)
    try:
        has_spare = context_from(1).simulations_left > problem.objective.size
        if problem.realizations[0].base_edits and has_spare:
            evaluator.run_unedited()
        stop_reason = search_in_legs(store, context_from, search, messenger.say)
    except TimeLimitError:
        evaluator.pool.abandon_simulations()
        stop_reason = TIME_LIMIT
        if evaluator.budget.follows_time and request.simplifies:
            _simplify_in_time(context_from(store.last_number() + 1), evaluator)
    _check_something_ran(evaluator)
    context, best = context_from(store.last_number() + 1), load_record(store).best
    context.focus(best.development)
    context.plan_facts.set_limit_worths(best.development, partial(outlook_of, context))
    plan = partial(evaluator.plan, best.number, "held out", best.point, best.development)
    plans = list(map(plan, problem.held_out))
    evaluator.run(plans, is_timed=False)
    return deliver(store, problem, stop_reason)


def _simplify_in_time(context: Context, evaluator: Evaluator) -> None:
    """In the time that the search was kept from. A later search goes on from the best."""
    context.focus(context.leader().development)
    try:
        simplify_on_simulator(context)
    except TimeLimitError:
        evaluator.pool.abandon_simulations()
    evaluator.store.set_facts(leg=next_leg(evaluator.store))


def _check_something_ran(evaluator: Evaluator) -> None:
    tried = evaluator.candidates()[1:]
    spoilt = [
        [
            simulation
            for simulation in c.simulations
            if simulation.failure or simulation.audit.breach
        ]
        for c in tried
    ]
    if not tried or not all(spoilt):
        return
    withdraw(evaluator.store)
    first, problem = spoilt[0][0], evaluator.problem
    reason = f"{first.audit.breach}."
    if first.failure:
        log = evaluator.store.folder / first.log_name(problem.names)
        said = reason_in(tail_of(log)) if log.exists() else ""
        reason = f"the simulator {first.failure}. Its log is {log}:\n{said}"
    raise RunError(
        f"{problem.realizations[0].deck.source}: the deck's own schedule runs, but every other "
        f"one failed ({len(tried)} tried), so there is no result. Narrow the bounds under "
        f"[[controls]] or try another --simulator, with a new --out. In the first, {reason}"
    )
