"""One run, from the decks to the delivered result."""

import time
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from resopt.common.bundled import version
from resopt.errors import RunError
from resopt.problem.field import Field
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.delivery import deliver, deliver_unfinished, withdraw
from resopt.runs.identity import as_begun
from resopt.runs.record import load_record
from resopt.runs.results import Result
from resopt.runs.setting_up import on_field
from resopt.runs.setup import load_setup
from resopt.runs.shortcuts import is_contradicted
from resopt.runs.simulation import FORECAST, Simulation
from resopt.runs.store import open_for_run
from resopt.runs.verdict import store_verdict
from resopt.runs.warnings import Messenger
from resopt.search.adjoint.forecast_first import REPEATED
from resopt.search.adjoint.model import AdjointModel, with_gradient_if_possible
from resopt.search.checks.checker import Checker
from resopt.search.checks.judging import Judge, run_without_new_wells
from resopt.search.checks.what_ifs import confirm_prices, run_without_investment
from resopt.search.confirming import confirm_plan
from resopt.search.evaluator import Evaluator
from resopt.search.preparation.base_case import run_unedited
from resopt.search.preparation.posing import choose_controls
from resopt.search.preparation.run_folder import Preparation
from resopt.search.preparation.shortcuts import without_shortcuts
from resopt.search.preparation.start import open_start
from resopt.search.preparation.warm_starts import next_warm_start, search_from_warm_start
from resopt.search.reactive import search_against_reactive
from resopt.search.request import Request, RunLimits
from resopt.search.shadow_prices import store_shadow_prices
from resopt.search.simplify.simplifying import simplify_on_simulator
from resopt.search.strategies import STRATEGIES, run_strategy
from resopt.search.task.budget import BUDGET_SPENT, TIME_LIMIT, Budget
from resopt.search.task.checkpoints import Checkpoints
from resopt.search.task.history import History
from resopt.search.task.messages import Messages
from resopt.search.task.plan_facts import PlanFacts
from resopt.search.task.task import Task
from resopt.simulators.log import end_of_log, reason_in
from resopt.simulators.pool import Memory, TimeLimitError

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster

SHARE_OVER_TIME, SECONDS_OVER_TIME = 0.05, 5.0


def run_optimization(
    request: Request, cluster: "Cluster | None" = None, memory: Memory | None = None
) -> Result:
    """Runs that share a `memory` are one comparison: they share simulations and one budget."""
    limits = request.limits_from_now()
    messenger = Messenger(request.on_message)
    if isinstance(request.start, Path) and request.start.resolve() == request.out.resolve():
        request = replace(request, start=None)
    request = replace(request, config=as_begun(request.config, request.out))

    def optimize(field: Field) -> Result:
        warned = replace(request, config=field.config)
        return _optimize(warned, field, limits, messenger, is_alone=memory is None)

    decks, config, earlier = request.realizations, request.config, (request.out, request.start)
    how = request.workers, cluster, memory
    return on_field(optimize, decks, config, request.simulator, earlier, *how)


def _optimize(
    request: Request, field: Field, limits: RunLimits, messenger: Messenger, is_alone: bool
) -> Result:
    with open_start(request.start, field.deck, field.start_day) as start:
        targets = start.targets if start else ()
        # The runs of a comparison must all have the same variables.
        has_gradient = is_alone and request.algorithm in STRATEGIES
        black_box_budget = None if has_gradient else limits.simulations
        controls, obstacle = choose_controls(field, request, black_box_budget, targets)
        with open_for_run(request.out) as store:
            preparation = Preparation(request, field, store, limits, messenger, obstacle)
            evaluator = preparation.evaluator_for(controls, start, may_extend=is_alone)
            try:
                result = _search(request, evaluator, preparation.uses_model, messenger, is_alone)
            except KeyboardInterrupt:
                field.pool.abandon_simulations()
                if store.fact("finished") is False:
                    result = deliver_unfinished(store, evaluator.problem)
                    messenger.warn(result.warnings)
                    messenger.say(f"Best so far: {result.best_deck}, with {result.best_npv:,.0f}")
                raise
    messenger.warn(result.warnings)
    return result


def _search(
    request: Request, evaluator: Evaluator, uses_model: bool, messenger: Messenger, is_alone: bool
) -> Result:
    store, problem = evaluator.store, evaluator.problem
    task_from = partial(_new_task, request, evaluator, uses_model, messenger)

    def keep_delivered(takes_the_lead: bool) -> None:
        if takes_the_lead or store.fact("finished") is not False:
            deliver_unfinished(store, problem)

    def search(task: Task) -> str:
        base_cases = evaluator.base_cases() if uses_model else None

        def strategy(within: Task) -> str:
            return run_strategy(within, request.algorithm, request.evaluations, problem, base_cases)

        return search_against_reactive(task, problem, strategy)

    evaluator.on_stored = keep_delivered
    if store.fact("finished") is False:
        store.set_facts(made={"version": version(), "date": date.today().isoformat()})
        deliver_unfinished(store, problem)
    try:
        has_spare = task_from(1).budget.simulations_left > problem.objective.size
        if problem.realizations[0].base_edits and has_spare:
            run_unedited(evaluator)
        stop_reason = search_from_warm_start(store, task_from, search, messenger.say)
    except TimeLimitError:
        evaluator.pool.abandon_simulations()
        stop_reason = TIME_LIMIT
        if (last := evaluator.candidates()[-1]).simulations[0].skips_tail:
            alike = (each for each in evaluator.candidates() if each.stage == last.stage)
            evaluator.run_whole(filter(lambda best: best.is_deliverable, [best_of(alike)]))
        if evaluator.limits.follows_time and request.simplifies:
            _simplify_in_time(task_from(store.last_number() + 1), evaluator)
    _check_something_ran(evaluator)
    if evaluator.inputs.shortcuts:
        most = evaluator.limits.simulations - _held_out_simulations(evaluator)
        if any(each.stage == FORECAST for each in evaluator.done.values()):
            most += REPEATED * problem.objective.size
        confirm_plan(evaluator, most)
        if is_contradicted(evaluator.done.values(), evaluator.turnovers[0]):
            return _search(request, without_shortcuts(evaluator), uses_model, messenger, is_alone)
        spare = most - evaluator.expected_time.made
        if stop_reason == BUDGET_SPENT and spare >= problem.objective.size:
            stop_reason += ", except for what was kept for whole runs"
    # The runs of a comparison or a front are measured against each other, and not a baseline.
    has_checks = request.config.values.simulator.checks and is_alone and not request.is_part
    checker = Checker(evaluator)
    if has_checks:
        seconds_left = _seconds_for_checks(request, evaluator)
        evaluator.report_progress("checking the plan", 0.0)
        setup = load_setup(store)
        if seconds_left is None or checker.seconds < seconds_left:
            run_without_new_wells(checker, setup)
        judge = Judge(checker, task_from(store.last_number() + 1), setup)
        store_verdict(store, judge.verdict(seconds_left))
    record = load_record(store)
    best, reactive = record.best, record.comparison.reactive
    posed = record.priced.development, record.priced.is_reactive
    task = task_from(store.last_number() + 1).under(*posed)
    store_shadow_prices(store, problem.under(*posed), AdjointModel(task))
    if has_checks and best.is_feasible and stop_reason != TIME_LIMIT:
        run_without_investment(checker, record)
        if checker.is_quick:
            confirm_prices(checker, load_record(store))
    _run_held_out(evaluator, best)
    if reactive and _holds_out_reactive(evaluator):
        _run_held_out(evaluator, reactive.candidate)
    return deliver(store, problem, stop_reason)


def _seconds_for_checks(request: Request, evaluator: Evaluator) -> float | None:
    """Give None if the time is not limited. The checks may outlast a limit by a little."""
    deadline = evaluator.limits.deadline
    if not (deadline and request.time_limit_seconds):
        return None
    overtime = max(SHARE_OVER_TIME * request.time_limit_seconds, SECONDS_OVER_TIME)
    return max(deadline - time.monotonic(), 0.0) + overtime


def _run_held_out(evaluator: Evaluator, candidate: Candidate) -> None:
    schedule = candidate.number, "held out", candidate.point, candidate.development
    batch = [
        replace(evaluator.describe(*schedule, realization), is_reactive=candidate.is_reactive)
        for realization in evaluator.problem.held_out
    ]
    evaluator.run(batch, deadline=None, with_gradient=False)


def _holds_out_reactive(evaluator: Evaluator) -> bool:
    """Whether the reactive baseline differs from the base case, and the budget can test it too."""
    problem = evaluator.problem
    if problem.space.shut_in_limits is None or not problem.held_out:
        return False
    # The base case, the baseline and the plan each run on every realization.
    return evaluator.limits.simulations >= 3 * len(problem.realizations) and any(
        problem.would_react(index, evaluator.store.vectors(0, index))
        for index in range(problem.objective.size)
    )


def _held_out_simulations(evaluator: Evaluator) -> int:
    return (2 if _holds_out_reactive(evaluator) else 1) * len(evaluator.problem.held_out)


def _second_runs(evaluator: Evaluator) -> int:
    """Count the runs that check or confirm shortcuts, which a search's history leaves out."""
    of_base = (each for each in evaluator.done.values() if each.number == 0)
    checks = sum(each.takes_shortcuts and not each.is_reused for each in of_base)
    earlier: int = (evaluator.store.fact("leg") or {}).get("confirmations", 0)
    return checks + earlier + evaluator.limits.confirmations


def _new_task(
    request: Request, evaluator: Evaluator, uses_model: bool, messenger: Messenger, number: int
) -> Task:
    """Give a task that takes the schedules before this number as given."""
    store, problem, limits = evaluator.store, evaluator.problem, evaluator.limits
    history = History(evaluator, problem, number)
    most = limits.simulations - _held_out_simulations(evaluator) - _second_runs(evaluator)
    task = Task(
        problem=problem,
        budget=Budget(history, most, problem.objective.size, limits.deadline, limits.follows_time),
        history=history,
        checkpoints=Checkpoints(store, request.seed, number),
        plan_facts=PlanFacts(store, problem.objective, number),
        messages=Messages(messenger.say, evaluator.report_progress, store),
        simplifies=load_setup(store).simplifies,
        is_brief=request.is_brief,
        batch_size=request.config.values.search.batch_size,
        custom_algorithm=request.custom_algorithm,
    )
    is_adjoint = not uses_model and request.algorithm in STRATEGIES and problem.space.variables
    return with_gradient_if_possible(task) if is_adjoint else task


def _simplify_in_time(task: Task, evaluator: Evaluator) -> None:
    """Simplify in the time that was kept for it. A later search then goes on from the best."""
    try:
        simplify_on_simulator(task.under(task.history.leader().development))
    except TimeLimitError:
        evaluator.pool.abandon_simulations()
    evaluator.store.set_facts(leg=next_warm_start(evaluator.store))


def _is_unusable(simulation: Simulation) -> bool:
    """Whether it failed, or a well did not follow its targets."""
    audit = simulation.audit
    return bool(simulation.failure or (audit.breach and not audit.fails_development))


def _check_something_ran(evaluator: Evaluator) -> None:
    tried = [each for each in evaluator.candidates()[1:] if not each.is_reactive]
    unusable = [list(filter(_is_unusable, candidate.simulations)) for candidate in tried]
    if not tried or not all(unusable):
        return
    withdraw(evaluator.store)
    first = unusable[0][0]
    problem = evaluator.problem
    reason = f"{first.audit.breach}."
    if first.failure:
        log = evaluator.store.folder / first.log_name(problem.names)
        said = reason_in(end_of_log(log)) if log.exists() else ""
        reason = f"the simulator {first.failure}. Its log is {log}:\n{said}"
    raise RunError(
        f"{problem.realizations[0].deck.source}: the deck's own schedule runs, but every other "
        f"one failed ({len(tried)} tried), so there is no result. Narrow the bounds under "
        f"[[controls]] or try another --simulator, with a new --out. In the first, {reason}"
    )
