"""One optimization, from the deck to the delivered result."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from resopt.config.loading import LoadedConfig
from resopt.controls.building import Controls, build_controls
from resopt.controls.description import describe_controls, describe_prices
from resopt.optimizers import find_algorithm
from resopt.optimizers.search import Search, from_unit_box, minimize, to_unit_box
from resopt.study.delivery import deliver
from resopt.study.evaluator import Evaluator, Limits, TimeLimitError
from resopt.study.identity import claim
from resopt.study.realization import Realization, prepare
from resopt.study.record import Setup, load_record, save_setup
from resopt.study.results import Progress, Result
from resopt.study.store import open_for_run
from resopt.study.workspace import workspace

DEFAULT_BUDGET = 300
RUNS_PER_VARIABLE = 3


@dataclass(frozen=True)
class Request:
    deck: Path
    config: LoadedConfig
    algorithm: str
    budget: int | None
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
    name = "rdfoa" if request.algorithm == "auto" else request.algorithm
    algorithm = find_algorithm(name, also_known=("auto",))
    with workspace(config, request.simulator, request.workers) as (pool, scratch):
        realization = prepare(request.deck, config, pool, scratch / "shared")
        budget = request.budget or DEFAULT_BUDGET
        start_day = realization.valuation.start_day
        controls = build_controls(realization.deck, config, start_day, budget // RUNS_PER_VARIABLE)
        space = controls.space
        with open_for_run(request.out) as store:
            claim(store, _identity(request, realization))
            setup = _setup(request, realization, controls)
            limits = Limits(budget, deadline, config.values.simulator.timeout_seconds)
            evaluator = Evaluator(realization, space, store, pool, limits, request.on_progress)
            for line in setup.assumptions:
                request.on_message(line)
            if evaluator.done:
                request.on_message(f"Resuming after {len(evaluator.done)} stored simulations")
            else:
                save_setup(store, setup)
            base = evaluator.base()
            if store.fact("budget") is None:
                if time_limit and not request.budget:
                    budget = max(2, round(time_limit * pool.workers / base.seconds))
                store.set_facts(budget=budget)
            budget = store.fact("budget")
            evaluator.limits = replace(limits, budget=budget)
            request.on_message(f"Searching with {name}: {budget} runs, {pool.workers} at a time")
            evaluator.report_progress()
            start_value = -base.npv if base.npv is not None and space.holds_base() else None
            rng = np.random.default_rng(request.seed)
            start = from_unit_box(space.base_point())
            search = Search(space.dimension, budget - 1, rng, start, start_value)
            try:
                minimize(algorithm, search, lambda points: -evaluator.npvs(to_unit_box(points)))
                stop_reason = "budget spent"
            except TimeLimitError:
                pool.close()
                stop_reason = "time limit"
            return deliver(store, load_record(store), realization, stop_reason)


def _identity(request: Request, realization: Realization) -> dict[str, Any]:
    digests = realization.deck.source.digests
    # Without defaults, so that a key added by a later release changes nothing.
    settings = request.config.values.model_dump(
        mode="json", exclude={"simulator"}, exclude_defaults=True
    )
    return {
        **{f"the file {name}": digest for name, digest in digests.items()},
        **{f"the configuration's [{section}]": values for section, values in settings.items()},
        "--algorithm": request.algorithm,
        "--budget": request.budget,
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
    )
