"""The jobs that need a deck but no search."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.config.models import Config
from resopt.decisions.building import build_controls
from resopt.decisions.description import derived_configuration
from resopt.decisions.intervals import optimization_start
from resopt.deck.model import read_deck
from resopt.errors import InputError
from resopt.models.waterflood.support import why_unsupported
from resopt.problem.audit import Audit, audit_simulation, audited_vectors
from resopt.problem.description import price_warnings
from resopt.problem.economics import FLUID_STREAMS
from resopt.problem.fallback import on_either_flow
from resopt.problem.realization import Realization, make_ready, read_or_explain
from resopt.runs.results import Evaluation
from resopt.runs.warnings import closure_warnings
from resopt.schedule import Closure, Target, days_of
from resopt.schedule_files.schedules import read_schedule
from resopt.search.posing import most_variables
from resopt.search.request import DEFAULT_BUDGET
from resopt.simulators.pool import Pool
from resopt.simulators.runner import SimulatorOutput
from resopt.simulators.scratch import scratch_folder
from resopt.simulators.workspace import workspace


def evaluate_deck(
    path: Path, config: LoadedConfig, schedule: Path | None, simulator: str
) -> Evaluation:
    def attempt(choice: str, warnings: tuple[str, ...]) -> Evaluation:
        with workspace(config, choice, workers=1) as (pool, scratch):
            evaluation = _evaluate(path, config, schedule, pool, scratch / "shared")
        return replace(evaluation, warnings=(*warnings, *evaluation.warnings))

    return on_either_flow(simulator, config, attempt)


def _evaluate(
    path: Path, config: LoadedConfig, schedule: Path | None, pool: Pool, shared: Path
) -> Evaluation:
    deck = read_or_explain(path, None, config, pool, shared)
    start_day = optimization_start(deck, config)
    targets, doubts = read_schedule(schedule, deck, start_day) if schedule else ([], [])
    slots = (
        (target.well, target.control, period.state.kind)
        for target in targets
        for period in deck.controlled[target.well].periods_within(target.start_day, target.end_day)
        if period.state.accepts(target.control)
    )
    days = days_of(targets)
    realization = make_ready(deck, config, pool, shared, audited_vectors(deck, slots), days)
    output, audit = _run_audited(
        realization, targets, pool, config.values.simulator.timeout_seconds
    )
    valuation = realization.valuation
    warnings = [*config.warnings, *deck.warnings, *price_warnings(valuation), *doubts]
    warnings += closure_warnings(valuation, deck.timeline.end_day, {"": audit.closures})
    if audit.breach:
        warnings.append(f"A well does not follow the schedule: {audit.breach}.")
    if realization.added_days:
        warnings.append(
            "The schedule changes targets inside the deck's report steps. Splitting them can by "
            "itself move the NPV, so compare it with a schedule that has the same dates."
        )
    return Evaluation(
        npv=valuation.cash_flow(output.vectors).npv,
        totals={
            stream.vector: float(output.vectors[stream.vector][-1]) for stream in FLUID_STREAMS
        },
        units={stream.vector: stream.unit(valuation.units) for stream in FLUID_STREAMS},
        warnings=tuple(warnings),
    )


def _run_audited(
    realization: Realization, targets: Sequence[Target], pool: Pool, timeout_seconds: float | None
) -> tuple[SimulatorOutput, Audit]:
    """One run, unless a well that Flow shut flows again. Only the base case can judge that."""

    def run_once(
        own: Sequence[Target], kept_shut: Sequence[Closure]
    ) -> tuple[SimulatorOutput, Audit]:
        if targets:
            simulator_input = realization.input_for(own, timeout_seconds, kept_shut)
        else:
            simulator_input = realization.unedited_input(timeout_seconds)
        output = pool.submit(simulator_input).result()
        if output.failure:
            raise realization.failure(output, own, kept_shut)
        return output, audit_simulation(realization.deck, own, output, kept_shut)

    output, audit = run_once(targets, ())
    end_day, wells = realization.deck.timeline.end_day, {target.well for target in targets}
    is_reopened = any(c.well in wells and c.end_day < end_day for c in audit.closures)
    if is_reopened and (in_base := run_once((), ())[1].closures):
        output, audit = run_once(targets, in_base)
    while kept_shut := audit.next_try(end_day):
        output, audit = run_once(targets, kept_shut)
    return output, audit


def write_derived_configuration(deck_path: Path, destination: Path | None) -> Path:
    no_config = LoadedConfig(Config(), None)
    with scratch_folder() as scratch:
        deck = read_deck(deck_path, scratch)
    start_day = optimization_start(deck, no_config)
    use_model = why_unsupported(deck, start_day) is None
    controls = build_controls(deck, no_config, start_day, most_variables(DEFAULT_BUDGET, use_model))
    text = derived_configuration(deck, controls)
    destination = destination or deck_path.with_suffix(".toml")
    try:
        with destination.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{destination}: {error.strerror}. Name a new file with --out.") from error
    return destination
