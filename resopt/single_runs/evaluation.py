"""The NPV and the totals of one schedule."""

from dataclasses import replace
from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.decisions.actions import actions_for
from resopt.decisions.development.developments import Developments, configured_developments
from resopt.decisions.targets.building import build_controls
from resopt.decisions.targets.intervals import (
    MAX_INTERVALS,
    interval_boundaries,
)
from resopt.decisions.targets.variable import parts_within
from resopt.deck.model import Deck
from resopt.domain.development import Development
from resopt.domain.schedule import Target, days_of
from resopt.errors import InputError
from resopt.problem.economics.payments import capital_payments, change_payments
from resopt.problem.economics.valuation import FLUID_STREAMS
from resopt.problem.fallback import on_either_flow
from resopt.problem.field import Field, read_one_deck
from resopt.runs.frames import actions_table, time_series_table
from resopt.runs.results import Evaluation
from resopt.schedule_files.formats.sheets import ScheduleSource
from resopt.schedule_files.schedules import schedule_table
from resopt.search.preparation.posing import MOST_VARIABLES
from resopt.search.preparation.start import Start, open_start
from resopt.simulators.workspace import workspace
from resopt.single_runs.audited import run_audited, run_warnings

SCHEDULE_ALONE = (
    "{} holds only targets, so the wells are drilled, placed and converted as in the base case. "
    "For what a run decided of its wells too, give its folder: --schedule DIR."
)


def evaluate_deck(
    path: Path, config: LoadedConfig, schedule: ScheduleSource | None, simulator: str
) -> Evaluation:
    def attempt(choice: str, warnings: tuple[str, ...]) -> Evaluation:
        with workspace(config, choice, workers=1) as (pool, scratch):
            warned = replace(config, warnings=(*warnings, *config.warnings))
            return _evaluate(read_one_deck(path, warned, pool, scratch), schedule)

    return on_either_flow(simulator, config, attempt)


def _evaluate(field: Field, schedule: ScheduleSource | None) -> Evaluation:
    deck, config, start_day = field.deck, field.config, field.start_day
    developments = None
    if config.values.decides_wells:
        boundaries = interval_boundaries(deck, config, start_day, MAX_INTERVALS)
        developments = configured_developments(deck, config, boundaries)
    with open_start(schedule, deck, start_day, "--schedule") as given:
        targets, doubts = (given.targets, given.warnings) if given else ([], [])
        development = _development_of(given, developments)
    if developments and development:
        targets = [
            part
            for target in targets
            for part in parts_within([target], *development.span_of(target.well))
        ]
        doubts = [*doubts, *developments.warnings(deck)]
        if given and not given.earlier:
            doubts.append(SCHEDULE_ALONE.format(given.path))
    slots = (
        (target.well, target.control, period.state.kind)
        for target in targets
        for period in deck.controlled[target.well].periods_within(target.start_day, target.end_day)
        if period.state.accepts(target.control)
    )
    days = days_of(targets) | (developments.days if developments else set())
    (realization,) = field.realizations_for(slots, developments, days, start_day, maps_oil=False)
    if developments and development:
        realization = realization.under(developments, development)
    output, audit = run_audited(realization, targets, field.pool, config)
    valuation = realization.valuation
    warnings = [*run_warnings(realization, config, output, audit), *doubts]
    if realization.new_report_days(days_of(targets)):
        warnings.append(
            "The schedule changes targets inside the deck's report steps. Splitting them can by "
            "itself move the NPV, so compare it with a schedule that has the same dates."
        )
    actions = actions_for(realization.deck, targets)
    payments = change_payments(actions) + capital_payments(developments, development)
    tables = {
        "schedule": schedule_table(targets or _deck_targets(deck, config, start_day), deck.units),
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
    """Give the development that a run's folder delivered, or else the base case's."""
    decided = given.earlier.record.setup.space.developments if given and given.earlier else None
    if not (given and given.earlier and decided):
        return developments.base if developments else None
    if not developments or _as_configured(decided) != _as_configured(developments):
        raise InputError(
            f"{given.path} decided its wells under another [drilling], [[locations]] or "
            "[[conversions]]. Give its configuration, in which prices and costs may differ."
        )
    return given.earlier.record.development


def _as_configured(developments: Developments) -> Developments:
    """Leave out the costs, and each conversion's BHP limit, which an earlier release may lack."""
    costless = developments.without_costs()
    convertibles = tuple(replace(each, bhp=None) for each in costless.convertibles)
    return replace(costless, convertibles=convertibles)


def _deck_targets(deck: Deck, config: LoadedConfig, start_day: float) -> list[Target]:
    """Give the deck's limits on the controls that would be optimized."""
    try:
        controls = build_controls(deck, config, start_day, MOST_VARIABLES)
        return controls.space.under(None).targets(None)
    except InputError:
        return []
