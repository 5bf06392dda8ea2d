"""One optimization, from the decks to the delivered result."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from resopt.config.loading import LoadedConfig
from resopt.constraints.status import describe_constraints
from resopt.controls.description import describe_controls, describe_prices
from resopt.deck.well_heads import well_heads
from resopt.ensemble.members import Member, describe_members
from resopt.errors import InputError
from resopt.study.candidates import best_of, gather
from resopt.study.delivery import deliver
from resopt.study.evaluator import Evaluator, Limits, TimeLimitError
from resopt.study.identity import claim
from resopt.study.problem import Problem, build_problem
from resopt.study.record import Setup, load_record, save_setup
from resopt.study.results import Progress, Result
from resopt.study.store import open_for_run
from resopt.study.strategies.campaign import Campaign
from resopt.study.strategies.choosing import run_strategy
from resopt.study.workspace import workspace

if TYPE_CHECKING:
    from resopt.cluster.connection import Cluster

DEFAULT_BUDGET = 300
DEFAULT_RUNS_PER_REALIZATION = 30


@dataclass(frozen=True)
class Request:
    members: list[Member]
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
    config, members, time_limit = request.config, request.members, request.time_limit_seconds
    deadline = time_limit and time.monotonic() + time_limit
    budget = request.budget or max(DEFAULT_BUDGET, DEFAULT_RUNS_PER_REALIZATION * len(members))
    if budget < (least := _least_budget(members)):
        raise InputError(
            f"--budget {budget} is too small: every realization runs the deck's own schedule, and "
            f"each one held out also runs the best. Give {least} or more."
        )
    with workspace(config, request.simulator, request.workers, cluster) as (pool, scratch):
        problem = build_problem(members, config, pool, scratch, budget, request.fast_model)
        use_model = request.fast_model and problem.model_obstacle is None
        with open_for_run(request.out) as store:
            claim(store, _identity(request, problem))
            limits = Limits(budget, deadline, config.values.simulator.timeout_seconds)
            evaluator = Evaluator(problem, store, pool, limits, request.on_progress)
            _introduce(request, evaluator)
            evaluator.run_base(with_state=use_model)
            _settle_limits(request, evaluator)
            campaign = Campaign(
                evaluator, request.seed, config.values.search.batch_size, request.on_message
            )
            try:
                stop_reason = run_strategy(
                    campaign, request.algorithm, request.evaluations, use_model
                )
            except TimeLimitError:
                pool.abandon_runs()
                stop_reason = "time limit"
            evaluator.run_held_out(best_of(gather(store.simulations(), problem.objective)))
            return deliver(request.out, load_record(store), problem, stop_reason)


def _least_budget(members: list[Member]) -> int:
    return sum(2 if member.is_held_out else 1 for member in members)


def _settle_limits(request: Request, evaluator: Evaluator) -> None:
    """Now that the base case has shown how long a run takes."""
    store, limits, problem = evaluator.store, evaluator.limits, evaluator.problem
    if store.fact("budget") is None:
        budget = limits.budget
        if request.time_limit_seconds and not request.budget:
            fitting = request.time_limit_seconds * evaluator.pool.workers / evaluator.seconds_for(1)
            budget = max(_least_budget(request.members) + problem.objective.size, round(fitting))
        store.set_facts(budget=budget)
    deadline = limits.deadline and limits.deadline - evaluator.seconds_for(len(problem.held_out))
    evaluator.limits = replace(limits, budget=store.fact("budget"), deadline=deadline)


def _introduce(request: Request, evaluator: Evaluator) -> None:
    setup = _setup(request, evaluator.problem)
    for line in setup.assumptions:
        request.on_message(line)
    if obstacle := evaluator.problem.model_obstacle:
        request.on_message(f"No fast model: {obstacle}.")
    if evaluator.done:
        request.on_message(f"Resuming after {len(evaluator.done)} stored simulations")
    else:
        save_setup(evaluator.store, setup)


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
    assumptions += describe_members(problem.names, problem.objective)
    if not config.values.controls:
        assumptions.append("Each well keeps its control and is only choked; see `resopt init`")
    assumptions += describe_controls(deck, problem.controls)
    assumptions += describe_constraints(problem.constraints)
    assumptions += describe_prices(config.values.economics, deck.parsed.has("GAS"))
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
    )
