"""What one more unit of each variable is worth, from one simulation."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from resopt.config.loading import LoadedConfig
from resopt.decisions.building import build_controls
from resopt.decisions.coverage import coverage_warnings
from resopt.decisions.intervals import optimization_start
from resopt.decisions.variable import Variable
from resopt.errors import RunError
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.goals import prices_left_out
from resopt.models.blackoil.gradient import gradient_in
from resopt.models.blackoil.physics import describe_left_out, left_out
from resopt.models.blackoil.request import gradient_request
from resopt.problem.fallback import on_either_flow
from resopt.problem.objective import Objective
from resopt.problem.problem import Field
from resopt.problem.realization import read_or_explain
from resopt.runs.warnings import Messenger
from resopt.schedule import Target, days_of
from resopt.schedule_files.schedules import read_schedule
from resopt.schedule_files.sheets import ScheduleSource
from resopt.search.posing import MOST_VARIABLES
from resopt.simulators.pool import Pool
from resopt.simulators.workspace import workspace
from resopt.single_runs.audited import run_audited, run_warnings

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
    messenger = Messenger(on_message)

    def attempt(choice: str, warnings: tuple[str, ...]) -> pd.DataFrame:
        messenger.warn(warnings)
        with workspace(config, choice, workers=1) as (pool, scratch):
            return _tabulate(path, config, schedule, pool, scratch / "shared", messenger)

    try:
        return on_either_flow(simulator, config, attempt)
    except NoGradientError as reason:
        raise RunError(
            f"{path} has no gradient, because {reason}. `resopt evaluate --schedule` can still "
            "value a change."
        ) from reason


def _tabulate(
    path: Path,
    config: LoadedConfig,
    schedule: ScheduleSource | None,
    pool: Pool,
    shared: Path,
    messenger: Messenger,
) -> pd.DataFrame:
    deck = read_or_explain(path, None, config, pool, shared)
    start_day = optimization_start(deck, config)
    targets, doubts = read_schedule(schedule, deck, start_day) if schedule else ([], [])
    controls = build_controls(deck, config, start_day, MOST_VARIABLES, targets)
    problem = Field([deck], [shared], (), Objective(), config, pool).pose(controls)
    own, space = problem.realizations[0], problem.active_space
    realization = replace(own, report_days=own.report_days | {*days_of(targets)})
    request = replace(gradient_request(problem, 0), constraints=())
    output, audit = run_audited(realization, targets, pool, config, request)
    assert output.findings
    if output.findings.failure:
        raise NoGradientError(f"it could not be computed ({output.findings.failure})")
    messenger.warn([*run_warnings(realization, config, audit), *doubts])
    messenger.warn(coverage_warnings(deck, controls))
    gradient = gradient_in(space, output.findings.arrays)
    messenger.warn([UNSTABLE] * gradient.is_unstable)
    if missing := left_out(deck) + prices_left_out(own.valuation):
        messenger.say(describe_left_out(missing))
    rows = [
        (
            variable.name,
            variable.control,
            variable.pieces[0].start_day,
            variable.pieces[-1].end_day,
            _mean_target(variable, targets),
            deck.units.of_control(variable.control),
            worth,
        )
        for variable, worth in zip(space.variables, gradient.per_unit(), strict=True)
        if variable.pieces
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _mean_target(variable: Variable, targets: Sequence[Target]) -> float:
    """Over the days on which it has one. NaN if it never has."""
    own = [target for target in targets if (target.well, target.control) == variable.slot[:2]]
    spans = [
        (value, days)
        for piece in variable.pieces
        for value, days in piece.spans_under(own)
        if value is not None
    ]
    days = sum(days for _, days in spans)
    return sum(value * days for value, days in spans) / days if days else float("nan")
