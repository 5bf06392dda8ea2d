"""One optimization, from the decks to the delivered result."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from resopt.config.loading import LoadedConfig
from resopt.decisions.coverage import coverage_warnings
from resopt.decisions.description import describe_controls, describe_prices
from resopt.decisions.placeholders import achievable_space, describe_narrowing
from resopt.deck.well_heads import well_heads
from resopt.errors import InputError, RunError
from resopt.problem.ensemble import RealizationFiles, describe_realizations
from resopt.problem.fallback import on_either_flow
from resopt.problem.problem import Problem, build_problem
from resopt.runs.candidates import Candidate, best_of, gather
from resopt.runs.constraint_status import describe_constraints
from resopt.runs.delivery import deliver
from resopt.runs.identity import claim, was_embedded
from resopt.runs.record import Setup, load_record, load_setup, setup_fact
from resopt.runs.results import Progress, Result
from resopt.runs.store import open_for_run
from resopt.runs.warnings import Messenger, price_warnings
from resopt.search.context import Context
from resopt.search.evaluator import Evaluator, Limits, TimeLimitError
from resopt.search.legs import renew_earlier_release, search_in_legs
from resopt.search.strategies.choosing import run_strategy
from resopt.simulators.log import reason_in, tail_of
from resopt.simulators.pool import Pool
from resopt.simulators.workspace import workspace

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster

DEFAULT_BUDGET = 300
DEFAULT_RUNS_PER_REALIZATION = 30


@dataclass(frozen=True)
class Request:
    members: list[RealizationFiles]
    config: LoadedConfig
    algorithm: str
    budget: int | None
    evaluations: int | None
    fast_model: bool
    time_limit_seconds: float | None
    seed: int
    workers: int | None
    out: Path
    simulator: str
    on_message: Callable[[str], None]
    on_progress: Callable[[Progress], None]


def run_optimization(request: Request, cluster: "Cluster | None" = None) -> Result:
    members, time_limit = request.members, request.time_limit_seconds
    deadline = time_limit and time.monotonic() + time_limit
    budget = request.budget or max(DEFAULT_BUDGET, DEFAULT_RUNS_PER_REALIZATION * len(members))
    if budget < (least := _least_budget(members)):
        raise InputError(
            f"--budget {budget} is too small: every realization runs the deck's own schedule, and "
            f"each one held out also runs the best. Give {least} or more."
        )
    limits = Limits(budget, deadline, request.config.values.simulator.timeout_seconds)
    messenger = Messenger(request.on_message)

    def attempt(simulator: str, warnings: tuple[str, ...]) -> Result:
        config = replace(request.config, warnings=(*warnings, *request.config.warnings))
        with workspace(config, simulator, request.workers, cluster) as (pool, scratch):
            return _optimize(replace(request, config=config), pool, scratch, limits, messenger)

    is_embedded = request.simulator == "auto" and was_embedded(request.out)
    return on_either_flow("embedded" if is_embedded else request.simulator, request.config, attempt)


def _optimize(
    request: Request, pool: Pool, scratch: Path, limits: Limits, messenger: Messenger
) -> Result:
    config = request.config
    problem = build_problem(
        request.members, config, pool, scratch, limits.budget, request.fast_model
    )
    use_model = request.fast_model and problem.model_obstacle is None
    with open_for_run(request.out) as store:
        claim(store, _identity(request, problem))
        if store.fact("budget") is None:
            store.set_facts(setup=setup_fact(_setup(request, problem)))
        else:
            problem = problem.on_space(load_setup(store).space, config, pool)
        renew_earlier_release(store, problem, _setup(request, problem))
        evaluator = Evaluator(problem, store, pool, limits, request.on_progress)
        _introduce(evaluator, messenger)
        evaluator.run_base(with_state=use_model)
        _settle(request, evaluator, messenger)

        def search() -> str:
            start = evaluator.point_of(evaluator.best())
            batch_size = config.values.search.batch_size
            context = Context(evaluator, request.seed, batch_size, messenger.say, start)
            return run_strategy(context, request.algorithm, request.evaluations, use_model)

        try:
            evaluator.run_unedited()
            stop_reason = search_in_legs(evaluator, search, messenger.say)
        except TimeLimitError:
            pool.abandon_runs()
            stop_reason = "time limit"
        candidates = gather(store.simulations(), evaluator.problem.objective)
        _check_something_ran(evaluator, candidates[1:])
        evaluator.run_held_out(best_of(candidates))
        result = deliver(request.out, load_record(store), evaluator.problem, stop_reason)
    messenger.warn(result.warnings)
    return result


def _check_something_ran(evaluator: Evaluator, tried: list[Candidate]) -> None:
    spoilt = [[run for run in c.runs if run.failure or run.audit.breach] for c in tried]
    if not tried or not all(spoilt):
        return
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


def _least_budget(members: list[RealizationFiles]) -> int:
    return sum(2 if member.is_held_out else 1 for member in members)


def _settle(request: Request, evaluator: Evaluator, messenger: Messenger) -> None:
    """Now that the base case has shown what the wells achieve, and how long a run takes."""
    store, limits, problem = evaluator.store, evaluator.limits, evaluator.problem
    if store.fact("budget") is None:
        budget = limits.budget
        if request.time_limit_seconds and not request.budget:
            fitting = request.time_limit_seconds * evaluator.pool.workers / evaluator.seconds_for(1)
            budget = max(_least_budget(request.members) + problem.objective.size, round(fitting))
        base_runs = [store.vectors(0, index) for index in range(problem.objective.size)]
        space = achievable_space(problem.controls, base_runs)
        # A minimum on a sum of targets may need the placeholders.
        with suppress(InputError):
            evaluator.problem = problem.on_space(space, request.config, evaluator.pool)
        setup = _setup(request, evaluator.problem)
        setup = replace(
            setup, warnings=(*setup.warnings, *describe_narrowing(problem.space, setup.space))
        )
        store.set_facts(setup=setup_fact(setup), budget=budget)
        _tell(setup, messenger)
    deadline = limits.deadline and limits.deadline - evaluator.seconds_for(len(problem.held_out))
    evaluator.limits = replace(limits, budget=store.fact("budget"), deadline=deadline)


def _introduce(evaluator: Evaluator, messenger: Messenger) -> None:
    _tell(load_setup(evaluator.store), messenger)
    if obstacle := evaluator.problem.model_obstacle:
        messenger.say(f"No fast model: {obstacle}.")
    if evaluator.done:
        messenger.say(f"Resuming after {len(evaluator.done)} stored simulations")


def _tell(setup: Setup, messenger: Messenger) -> None:
    messenger.warn(setup.warnings)
    for line in setup.assumptions:
        messenger.say(line)


def _identity(request: Request, problem: Problem) -> dict[str, Any]:
    owners = [f" of {name}" for name in problem.names] or [""]
    files = {
        f"the file {name}{owner}": digest
        for owner, realization in zip(owners, problem.realizations, strict=True)
        for name, digest in realization.deck.source.digests.items()
    }
    # Without defaults, so that a key added by a later release changes nothing.
    settings = request.config.values.model_dump(
        mode="json", exclude={"simulator", "cluster"}, exclude_defaults=True
    )
    return {
        "the list of realizations": [problem.names, len(problem.held_out)]
        if problem.names
        else None,
        **files,
        **{f"the configuration's [{section}]": values for section, values in settings.items()},
        "the command": "optimize",
        "--algorithm": request.algorithm,
        "--budget": request.budget,
        "--evaluations": request.evaluations,
        "--no-fast-model": None if request.fast_model else "given",
        "--seed": request.seed,
        "--simulator": str(problem.realizations[0].simulator),
    }


def _setup(request: Request, problem: Problem) -> Setup:
    first, config = problem.realizations[0], request.config
    deck, simulator = first.deck, first.simulator
    origin = f"with {config.path}" if config.path else "with no configuration"
    assumptions = [f"{deck.path} {origin}, on {simulator}"]
    assumptions += describe_realizations(problem.names, problem.objective)
    if not config.values.controls:
        assumptions.append("Each well keeps its control and is only choked; see `resopt init`")
    assumptions += describe_controls(deck, problem.space)
    assumptions += describe_constraints(problem.constraints)
    assumptions += describe_prices(first.valuation, deck.parsed.has("GAS"))
    return Setup(
        deck.path.name,
        problem.space,
        first.valuation,
        request.algorithm,
        request.seed,
        simulator.name,
        simulator.version,
        tuple(assumptions),
        well_heads(deck),
        problem.constraints,
        problem.objective,
        problem.names,
        (
            *config.warnings,
            *deck.warnings,
            *price_warnings(first.valuation),
            *coverage_warnings(deck, problem.controls),
        ),
        tuple(first.base_edits),
    )
