"""What one more unit of each variable's target adds to the NPV, with its tail."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from resopt.config.loading import LoadedConfig
from resopt.decisions.targets.building import build_controls
from resopt.decisions.targets.coverage import coverage_warnings
from resopt.decisions.targets.variable import Variable
from resopt.domain.schedule import Target, days_of
from resopt.domain.tail import Tail
from resopt.errors import RunError
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.adjoint.goals import prices_left_out
from resopt.models.blackoil.adjoint.linearizing import npv_per_unit
from resopt.models.blackoil.adjoint.request import gradient_request
from resopt.models.blackoil.physics import describe_left_out, left_out
from resopt.problem.audit.targets import Audit
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.field import Field
from resopt.problem.realization import FailedRunError
from resopt.runs.action_rows import with_zone_numbers
from resopt.runs.setting_up import on_field
from resopt.runs.warnings import Messenger
from resopt.schedule_files.formats.sheets import ScheduleSource
from resopt.search.preparation.posing import MOST_VARIABLES
from resopt.simulators.log import blames_restart_output, gist_of
from resopt.simulators.runner import SimulatorOutput
from resopt.single_runs.audited import run_audited, run_warnings
from resopt.single_runs.given_plan import read_plan

COLUMNS = ["well", "control", "start_day", "end_day", "value", "unit", "npv_per_unit"]
UNSTABLE = (
    "Do not rely on these figures: the gradient is unstable on this deck, whose physics differ too "
    "much from its own. `resopt evaluate --schedule` can still value a change."
)


def sensitivity_table(
    path: Path,
    config: LoadedConfig,
    schedule: ScheduleSource | None,
    simulator: str,
    on_message: Callable[[str], None],
) -> pd.DataFrame:
    tabulate = partial(_tabulate, schedule=schedule, messenger=Messenger(on_message))
    try:
        return on_field(tabulate, path, config, simulator, [schedule])
    except NoGradientError as reason:
        raise RunError(
            f"{path} has no gradient, because {reason}. `resopt evaluate --schedule` can still "
            "value a change."
        ) from reason


def _tabulate(field: Field, schedule: ScheduleSource | None, messenger: Messenger) -> pd.DataFrame:
    plan = read_plan(field, schedule)
    field, targets, warnings = _with_valves(plan.field), plan.targets, plan.warnings
    deck, config, pool, start_day = field.deck, field.config, field.pool, field.start_day
    controls = build_controls(deck, config, start_day, MOST_VARIABLES, targets)
    controls = replace(controls, space=replace(controls.space, shut_in_limits=plan.shut_in_limits))
    base = field.pose(controls)
    problem = base.under(plan.development, plan.shut_in_limits is not None)
    posed = problem.realizations[0]
    space = problem.active_space
    realization = replace(
        posed, report_days=posed.report_days | days_of(targets) | plan.report_days
    )

    def attempt(tail: Tail | None) -> tuple[SimulatorOutput, Audit]:
        unconstrained = replace(problem.with_tail(tail), constraints=Constraints())
        request = gradient_request(unconstrained, 0).at(targets)
        return run_audited(realization.with_tail(tail), targets, pool, config, request)

    gradient_request(problem, 0)  # A deck that has no gradient need not wait for a simulation.
    try:
        (output, audit), why_no_tail = plan.on_tail(attempt, base.realizations[0])
    except FailedRunError as error:
        reason = str(error).partition("\n")[2]
        if error.crash or not blames_restart_output(reason):
            raise
        run_audited(realization.without_states(), targets, pool, config)
        why = f"the simulator cannot write the states it needs ({gist_of(reason)})"
        raise NoGradientError(why) from error
    assert output.findings
    if output.findings.failure:
        raise NoGradientError(f"it could not be computed ({output.findings.failure})")
    messenger.warn([*why_no_tail, *run_warnings(realization, config, output, audit), *warnings])
    messenger.warn(coverage_warnings(deck, controls))
    gradient = output.findings.arrays
    if gradient["is_unstable"]:
        messenger.warn([UNSTABLE])
    if missing := left_out(deck) + prices_left_out(posed.valuation):
        messenger.say(describe_left_out(missing))
    rows = [
        (
            variable.well if variable.zone else variable.name,
            variable.control,
            variable.pieces[0].start_day,
            variable.pieces[-1].end_day,
            _mean_target(variable, targets),
            deck.units.of_control(variable.control),
            slope,
        )
        for variable, slope in zip(space.variables, npv_per_unit(gradient, space), strict=True)
        if variable.pieces
    ]
    zones = [variable.zone for variable in space.variables if variable.pieces]
    return with_zone_numbers(pd.DataFrame(rows, columns=COLUMNS), zones)


def _with_valves(field: Field) -> Field:
    """A zone that may be shut off has the slopes of its opening too, in each interval."""
    zones = tuple(replace(zone, action="valve") for zone in field.deck.zones)
    return replace(field, decks=[replace(deck, zones=zones) for deck in field.decks])


def _mean_target(variable: Variable, targets: Sequence[Target]) -> float:
    """Give the mean over the days on which the variable has a target, or NaN if it never has."""
    matching = [target for target in targets if (target.well, target.control) == variable.slot[:2]]
    spans = [
        (value, days)
        for piece in variable.pieces
        for value, days in piece.spans_under(matching)
        if value is not None
    ]
    days = sum(days for _, days in spans)
    return sum(value * days for value, days in spans) / days if days else float("nan")
