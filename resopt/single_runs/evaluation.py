"""The NPV and the totals of one schedule."""

from dataclasses import replace
from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.decisions.intervals import optimization_start
from resopt.problem.audit import audited_vectors
from resopt.problem.economics import FLUID_STREAMS
from resopt.problem.fallback import on_either_flow
from resopt.problem.realization import make_ready, read_or_explain
from resopt.runs.results import Evaluation
from resopt.schedule import days_of
from resopt.schedule_files.schedules import read_schedule
from resopt.simulators.pool import Pool
from resopt.simulators.workspace import workspace
from resopt.single_runs.audited import run_audited, run_warnings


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
    output, audit = run_audited(realization, targets, pool, config)
    valuation, warnings = (
        realization.valuation,
        [*run_warnings(realization, config, audit), *doubts],
    )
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
