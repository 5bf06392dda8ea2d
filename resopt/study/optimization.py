"""One optimization, from the deck to the delivered result."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from resopt.config.loading import LoadedConfig
from resopt.controls.building import Controls, build_controls
from resopt.controls.description import describe_controls, describe_prices
from resopt.deck.well_heads import well_heads
from resopt.proxy.support import why_unsupported
from resopt.study.delivery import deliver
from resopt.study.evaluator import Evaluator, Limits, TimeLimitError
from resopt.study.identity import claim
from resopt.study.realization import Realization, prepare
from resopt.study.record import Setup, load_record, save_setup
from resopt.study.results import Progress, Result
from resopt.study.store import open_for_run
from resopt.study.strategies.campaign import Campaign
from resopt.study.strategies.choosing import run_strategy
from resopt.study.workspace import workspace

DEFAULT_BUDGET = 300
RUNS_PER_VARIABLE = 3
MOST_MODEL_VARIABLES = 1000


@dataclass(frozen=True)
class Request:
    deck: Path
    config: LoadedConfig
    algorithm: str
    budget: int | None
    evaluations: int | None
    fast_model: bool
    time_limit_seconds: float | None
    seed: int
    workers: int
    out: Path
    simulator: str
    on_message: Callable[[str], None]
    on_progress: Callable[[Progress], None]


def run_optimization(request: Request) -> Result:
    config, time_limit = request.config, request.time_limit_seconds
    deadline = time_limit and time.monotonic() + time_limit
    with workspace(config, request.simulator, request.workers) as (pool, scratch):
        realization = prepare(request.deck, config, pool, scratch / "shared")
        deck, start_day = realization.deck, realization.valuation.start_day
        obstacle = why_unsupported(deck, start_day) if request.fast_model else None
        use_model = request.fast_model and obstacle is None
        budget = request.budget or DEFAULT_BUDGET
        controls = build_controls(deck, config, start_day, most_variables(budget, use_model))
        with open_for_run(request.out) as store:
            claim(store, _identity(request, realization))
            limits = Limits(budget, deadline, config.values.simulator.timeout_seconds)
            evaluator = Evaluator(
                realization, controls.space, store, pool, limits, request.on_progress
            )
            _introduce(request, evaluator, controls, obstacle)
            base = evaluator.base(with_state=use_model)
            if store.fact("budget") is None:
                if time_limit and not request.budget:
                    budget = max(2, round(time_limit * pool.workers / base.seconds))
                store.set_facts(budget=budget)
            evaluator.limits = replace(limits, budget=store.fact("budget"))
            campaign = Campaign(
                evaluator, request.seed, config.values.search.batch_size, request.on_message
            )
            try:
                stop_reason = run_strategy(
                    campaign, request.algorithm, request.evaluations, use_model
                )
            except TimeLimitError:
                pool.close()
                stop_reason = "time limit"
            return deliver(store, load_record(store), realization, stop_reason)


def most_variables(budget: int, use_model: bool) -> int:
    """For derived intervals. On the fast model, variables cost no simulations."""
    return MOST_MODEL_VARIABLES if use_model else budget // RUNS_PER_VARIABLE


def _introduce(
    request: Request, evaluator: Evaluator, controls: Controls, obstacle: str | None
) -> None:
    setup = _setup(request, evaluator.realization, controls)
    for line in setup.assumptions:
        request.on_message(line)
    if obstacle:
        request.on_message(f"No fast model: {obstacle}.")
    if evaluator.done:
        request.on_message(f"Resuming after {len(evaluator.done)} stored simulations")
    else:
        save_setup(evaluator.store, setup)


def _identity(request: Request, realization: Realization) -> dict[str, Any]:
    digests = realization.deck.source.digests
    # Without defaults, so that a key added by a later release changes nothing.
    settings = request.config.values.model_dump(
        mode="json", exclude={"simulator"}, exclude_defaults=True
    )
    return {
        **{f"the file {name}": digest for name, digest in digests.items()},
        **{f"the configuration's [{section}]": values for section, values in settings.items()},
        "the command": "optimize",
        "--algorithm": request.algorithm,
        "--budget": request.budget,
        "--evaluations": request.evaluations,
        "--no-fast-model": None if request.fast_model else "given",
        "--seed": request.seed,
        "--simulator": str(realization.simulator),
    }


def _setup(request: Request, realization: Realization, controls: Controls) -> Setup:
    deck, config, simulator = realization.deck, request.config, realization.simulator
    origin = f"with {config.path}" if config.path else "with no configuration"
    assumptions = [f"{deck.path} {origin}, on {simulator}"]
    if not config.values.controls:
        assumptions.append("Each well keeps its control and is only choked; see `resopt init`")
    assumptions += describe_controls(deck, controls)
    assumptions += describe_prices(config.values.economics, deck.parsed.has("GAS"))
    return Setup(
        deck.path.name,
        controls.space,
        realization.valuation,
        request.algorithm,
        request.seed,
        simulator.name,
        simulator.version,
        tuple(assumptions),
        well_heads(deck),
    )
