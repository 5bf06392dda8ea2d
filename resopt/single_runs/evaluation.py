"""The NPV and the totals of one schedule."""

from dataclasses import replace
from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.decisions.actions import actions_for
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.building import build_controls
from resopt.deck.model import Deck
from resopt.domain.schedule import Target, days_of
from resopt.domain.tail import Tail
from resopt.errors import InputError
from resopt.problem.audit.targets import Audit
from resopt.problem.constraints.building import build_constraints
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.economics.field_life import FieldLife
from resopt.problem.economics.payments import capital_payments, change_payments, zone_payments
from resopt.problem.economics.shut_down import rows_until
from resopt.problem.economics.valuation import FLUID_STREAMS
from resopt.problem.realization import Realization
from resopt.runs.action_rows import WellRates, actions_table
from resopt.runs.frames import time_series_table, zones_table
from resopt.runs.results import Evaluation
from resopt.runs.setting_up import on_field
from resopt.schedule_files.formats.sheets import ScheduleSource
from resopt.schedule_files.schedules import schedule_table
from resopt.search.preparation.posing import MOST_VARIABLES
from resopt.simulators.runner import SimulatorOutput
from resopt.single_runs.audited import run_audited, run_warnings
from resopt.single_runs.given_plan import GivenPlan, read_plan


def evaluate_deck(
    path: Path, config: LoadedConfig, schedule: ScheduleSource | None, simulator: str
) -> Evaluation:
    return on_field(
        lambda field: _evaluate(read_plan(field, schedule)), path, config, simulator, [schedule]
    )


def _evaluate(plan: GivenPlan) -> Evaluation:
    field, targets = plan.field, plan.targets
    deck, config, start_day = field.deck, field.config, field.start_day
    space, constraints = _minimums(plan)
    base, planned = _realizations_for(plan, constraints)

    def attempt(tail: Tail | None) -> tuple[Realization, SimulatorOutput, Audit]:
        realization = planned.with_tail(tail)
        return realization, *run_audited(realization, targets, field.pool, config)

    (realization, output, audit), why_no_tail = plan.on_tail(attempt, base)
    valuation = realization.valuation
    for key in constraints.keys:
        if key not in output.vectors:
            raise realization.unreported(key)
    rule = realization.shut_down_rule(space, constraints)
    life = FieldLife.ended_by(rule, output.vectors, output.tail)
    day, vectors = life.shut_down_day, life.forecast
    audit = realization.audit(targets, output, audit.kept_shut, day)
    audit = replace(audit, shut_ins=tuple(audit.shut_ins_until(day)))
    warnings = [*why_no_tail, *run_warnings(realization, config, output, audit), *plan.warnings]
    if realization.new_report_days(days_of(targets)):
        warnings.append(
            "The schedule changes targets inside the deck's report steps. Splitting them can by "
            "itself move the NPV, so compare it with a schedule that has the same dates."
        )
    actions = [a for a in actions_for(realization.deck, targets) if day is None or a.day < day]
    payments = change_payments(actions) + zone_payments(actions, start_day)
    payments += capital_payments(plan.developments, plan.development)
    flow, with_tail = life.cash_flows(valuation, payments)
    tables = {
        "schedule": schedule_table(
            targets or _deck_targets(deck, config, start_day), deck.units, realization.is_reactive
        ),
        "actions": actions_table(actions, valuation, WellRates([vectors]), day),
        "zones": zones_table(targets),
        "time_series": time_series_table([rows_until(day, vectors)], valuation),
    }
    return Evaluation(
        npv=flow.npv,
        totals={stream.vector: float(vectors[stream.vector][-1]) for stream in FLUID_STREAMS},
        units={stream.vector: stream.unit(valuation.units) for stream in FLUID_STREAMS},
        warnings=tuple(warnings),
        cessation_day=day,
        tail_npv=None if why_no_tail else with_tail.npv - flow.npv,
    ).with_tables(tables)


def _realizations_for(plan: GivenPlan, constraints: Constraints) -> tuple[Realization, Realization]:
    """Give the base case's, and the plan's."""
    field, developments = plan.field, plan.developments
    slots = (
        (target.well, target.control, period.state.kind)
        for target in plan.targets
        if not target.zone
        for period in field.deck.controlled[target.well].periods_within(
            target.start_day, target.end_day
        )
        if period.state.accepts(target.control)
    )
    days = days_of(plan.targets) | plan.report_days | (developments.days if developments else set())
    (realization,) = field.realizations_for(
        slots, developments, days, field.start_day, constraints.keys, maps_oil=False
    )
    base = realization.under(developments, developments.base) if developments else realization
    if developments and plan.development:
        realization = realization.under(developments, plan.development)
    if plan.shut_in_limits is not None:
        realization = realization.reacting_at(plan.shut_in_limits)
    return base, realization


def _minimums(plan: GivenPlan) -> tuple[DecisionSpace, Constraints]:
    """Give the constraints, with their variables, if any of them may delay a shut-down."""
    field, settings = plan.field, plan.field.config.values
    may_shut_down = settings.economics.economic_limit or plan.shut_in_limits is not None
    if not (may_shut_down and any(entry.min for entry in settings.constraints)):
        return DecisionSpace((), ()), Constraints()
    space = build_controls(field.deck, field.config, field.start_day, MOST_VARIABLES).space
    return space, build_constraints(field.deck, space, field.config)


def _deck_targets(deck: Deck, config: LoadedConfig, start_day: float) -> list[Target]:
    """Give the deck's limits on the controls that would be optimized."""
    try:
        controls = build_controls(deck, config, start_day, MOST_VARIABLES)
        return controls.space.under(None).targets(None)
    except InputError:
        return []
