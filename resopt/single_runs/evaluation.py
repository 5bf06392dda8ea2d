"""The NPV and the totals of one schedule."""

from dataclasses import replace
from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.decisions.actions import actions_for
from resopt.decisions.building import build_controls
from resopt.decisions.development_building import build_developments, development_warnings
from resopt.decisions.developments import Developments
from resopt.decisions.intervals import MAX_INTERVALS, interval_boundaries, optimization_start
from resopt.decisions.variable import parts_within
from resopt.deck.model import Deck
from resopt.development import Development
from resopt.errors import InputError
from resopt.problem.audit import audited_vectors
from resopt.problem.economics import FLUID_STREAMS
from resopt.problem.fallback import on_either_flow
from resopt.problem.payments import capital_payments, change_payments
from resopt.problem.realization import make_ready, read_or_explain
from resopt.problem.well_vectors import kept_vectors
from resopt.runs.frames import actions_table, time_series_table
from resopt.runs.results import Evaluation
from resopt.schedule import Target, days_of
from resopt.schedule_files.schedules import schedule_table
from resopt.schedule_files.sheets import ScheduleSource
from resopt.search.posing import MOST_VARIABLES
from resopt.search.start import Start, open_start
from resopt.simulators.pool import Pool
from resopt.simulators.workspace import workspace
from resopt.single_runs.audited import run_audited, run_warnings


def evaluate_deck(
    path: Path, config: LoadedConfig, schedule: ScheduleSource | None, simulator: str
) -> Evaluation:
    def attempt(choice: str, warnings: tuple[str, ...]) -> Evaluation:
        with workspace(config, choice, workers=1) as (pool, scratch):
            own = replace(config, warnings=(*warnings, *config.warnings))
            return _evaluate(path, own, schedule, pool, scratch / "shared")

    return on_either_flow(simulator, config, attempt)


def _evaluate(
    path: Path, config: LoadedConfig, schedule: ScheduleSource | None, pool: Pool, shared: Path
) -> Evaluation:
    deck = read_or_explain(path, None, config, pool, shared)
    start_day = optimization_start(deck, config)
    developments = None
    if config.values.decides_wells:
        boundaries = interval_boundaries(deck, config, start_day, MAX_INTERVALS)
        developments = build_developments(deck, config, boundaries)
    with open_start(schedule, deck, start_day, "--schedule") as given:
        targets, doubts = (given.targets, given.warnings) if given else ([], [])
        development = _development_of(given, developments)
    if development:
        targets = [own for t in targets for own in parts_within([t], *development.span_of(t.well))]
        doubts = [*doubts, *development_warnings(deck, developments)]
    slots = (
        (target.well, target.control, period.state.kind)
        for target in targets
        for period in deck.controlled[target.well].periods_within(target.start_day, target.end_day)
        if period.state.accepts(target.control)
    )
    converted = [conversion.well for conversion in (development.conversions if development else ())]
    keys = tuple(dict.fromkeys((*audited_vectors(deck, slots), *kept_vectors(deck, converted))))
    days = days_of(targets) | (developments.days if developments else set())
    realization = make_ready(deck, config, pool, shared, keys, days)
    realization = realization.under(development) if development else realization
    output, audit = run_audited(realization, targets, pool, config)
    valuation, warnings = (
        realization.valuation,
        [*run_warnings(realization, config, audit), *doubts],
    )
    if realization.new_among(days_of(targets)):
        warnings.append(
            "The schedule changes targets inside the deck's report steps. Splitting them can by "
            "itself move the NPV, so compare it with a schedule that has the same dates."
        )
    actions = actions_for(realization.deck, targets)
    payments = change_payments(actions) + capital_payments(developments, development)
    tables = {
        "schedule": schedule_table(targets or _own_targets(deck, config, start_day), deck.units),
        "actions": actions_table(actions, valuation),
        "time_series": time_series_table([output.vectors], valuation),
    }
    return Evaluation(
        npv=valuation.cash_flow(output.vectors, payments).npv,
        totals={
            stream.vector: float(output.vectors[stream.vector][-1]) for stream in FLUID_STREAMS
        },
        units={stream.vector: stream.unit(valuation.units) for stream in FLUID_STREAMS},
        warnings=tuple(warnings),
    ).with_tables(tables)


def _development_of(given: Start | None, developments: Developments | None) -> Development | None:
    """Give that of a run's folder, or else the base case's."""
    if not (given and given.earlier and (own := given.earlier.record.setup.space.developments)):
        return developments.base if developments else None
    if not developments or own.without_costs() != developments.without_costs():
        raise InputError(
            f"{given.path} decided its wells under another [drilling], [[locations]] or "
            "[[conversions]]. Give its configuration, in which prices and costs may differ."
        )
    return given.earlier.record.development


def _own_targets(deck: Deck, config: LoadedConfig, start_day: float) -> list[Target]:
    """Give the deck's limits on the controls that would be optimized."""
    try:
        return (
            build_controls(deck, config, start_day, MOST_VARIABLES).space.under(None).targets(None)
        )
    except InputError:
        return []
