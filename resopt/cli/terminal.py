"""Messages and progress on standard error, results on standard output."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from math import isnan
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar
from rich.table import Table

from resopt.common.wording import counted
from resopt.report.numbers import amount
from resopt.runs.results import Evaluation, InfeasibleError, Progress, Result

# The functions that show tables import pandas when they are called, which keeps --help quick.
if TYPE_CHECKING:
    import pandas as pd

SECONDS_BETWEEN_LOG_LINES = 15
"""This shows that a run is alive, and adds only a few hundred lines an hour to its log."""
LONG_WAIT_SECONDS = 300
"""The time left is only shown anew after a simulation, so a long wait also gets its end."""

# Without markup, so that brackets in a user's text stay brackets.
messages = Console(stderr=True, markup=False, emoji=False, highlight=False)
results = Console(markup=False, emoji=False, highlight=False)


def say(message: str) -> None:
    """Print to standard error."""
    messages.print(message, soft_wrap=True)


def tell(result: str) -> None:
    """Print to standard output."""
    results.print(result, soft_wrap=True)


def clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int, str], None]]:
    """Yield `update(done, total, remark)`, which moves a bar on a terminal, or else logs a line."""
    remark_column = TextColumn("{task.description}", markup=False)
    columns = (TextColumn(label), BarColumn(), MofNCompleteColumn(), remark_column)
    bar = Bar(*columns, console=messages, refresh_per_second=2, disable=not messages.is_terminal)
    task = bar.add_task("starting", total=None, visible=False)
    last_logged_at = -float(SECONDS_BETWEEN_LOG_LINES)

    def update(done: int, total: int, remark: str) -> None:
        nonlocal last_logged_at
        bar.update(task, completed=done, total=total, description=remark, visible=True)
        is_due = done == total or time.monotonic() - last_logged_at >= SECONDS_BETWEEN_LOG_LINES
        if is_due and not messages.is_terminal:
            last_logged_at = time.monotonic()
            say(f"{label} {done}/{total}, {remark}")

    bar.start()
    try:
        yield update
    finally:
        if messages.is_terminal:
            bar.stop()


def describe_progress(progress: Progress) -> tuple[int, int, str]:
    """Return the arguments for a progress bar's `update`."""
    parts = []
    if not isnan(progress.best_npv):
        with_tail = " with its tail" if progress.tail_npv else ""
        parts.append(f"best NPV {amount(progress.best_npv + progress.tail_npv)}{with_tail}")
    if progress.activity:
        parts.append(progress.activity)
    if progress.seconds_left >= 1:
        time_left = f"{clock(progress.seconds_left)} left"
        parts.append(time_left if progress.activity else f"about {time_left}")
    if progress.seconds_left >= LONG_WAIT_SECONDS:
        end = datetime.now() + timedelta(seconds=progress.seconds_left)
        day = "" if end.date() == date.today() else f"{end:%Y-%m-%d} "
        parts.append(f"until {day}{end:%H:%M}")
    return progress.simulations, progress.budget, ", ".join(parts)


def show_table(numbers: "pd.DataFrame", value_heading: str = "Value") -> None:
    from resopt.report.tables.formatting import shown

    cells = shown(numbers).rename(columns={"Value": value_heading})
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(cells.columns):
        # A number must never be broken across lines.
        width = max(map(len, (*heading.split(), "", *cells[heading])))
        table.add_column(heading, justify="right" if index else "left", min_width=width)
    for row in cells.to_numpy():
        table.add_row(*row)
    results.print(table, crop=False)


@contextmanager
def showing_infeasible() -> Iterator[None]:
    try:
        yield
    except InfeasibleError as error:
        if error.result:
            from resopt.report.tables.result_tables import constraints_table

            show_table(constraints_table(error.result.constraints))
        raise


def show_result(result: Result) -> None:
    from resopt.report import conclusion
    from resopt.report.tables import result_tables

    used_model = any(stage.model_error is not None for stage in result.stages)
    for table in (
        result_tables.stages_table(result.stages if used_model else ()),
        result_tables.constraints_table(result.constraints),
        result_tables.realizations_table(result.realizations, result.like_with_like),
        result_tables.decided_wells_table(result.wells),
        result_tables.volumes_table(result),
    ):
        if len(table):
            show_table(table)
    show_table(result_tables.schedules_table(result), f"{result.objective} ({result.currency})")
    if any(baseline.takes_shortcuts for baseline in result.baselines):
        tell(result_tables.SHORTCUTS_NOTE)
    share = conclusion.gain_share(result, conclusion.baseline_of(result))
    gain = f"{amount(result.gain)} {result.currency}{f' ({share})' if share else ''}"
    tell(
        " ".join(
            [
                f"Gain: {gain} {conclusion.over_what(result)}.",
                *conclusion.uncounted_baselines(result),
            ]
        )
    )
    tell(conclusion.why_no_change(result) or result.step_check)
    if held_out := conclusion.held_out_gain(result):
        tell(held_out)
    if result.uniform_settings:
        tell(f"Uniform: {'; '.join(result.uniform_settings)}.")
    checks = f", and {result.checks:,} to check" if result.checks else ""
    tell(f"{counted(result.simulations, 'simulation')}{checks}; stopped by: {result.stop_reason}.")
    if result.shut_in_limits:
        tell(f"The plan keeps these shut-in limits. {'; '.join(result.shut_in_limits)}.")
    if result.cessation_day is not None:
        which = "The last realization" if result.realizations else "The field"
        tell(f"{which} is shut down on day {result.cessation_day:g}.")
    if len(result.drilling):
        tell(f"Which wells, when and where: {result.folder / 'drilling.csv'}")
    if len(result.zones):
        tell(f"The zones' openings: {result.folder / 'zones.csv'}")
    if result.changes:
        tell(f"What to do: {counted(result.changes, 'change')}, in {result.folder / 'actions.csv'}")
    tell(f"Best deck: {result.best_deck}")
    tell(f"The baseline's deck: {result.baseline_deck}")
    tell(f"Schedule and plots: {result.folder}")
    tell(f"Report: {result.folder / 'report.html'}")


def show_evaluation(evaluation: Evaluation) -> None:
    from resopt.report.tables.result_tables import totals_table

    for warning in evaluation.warnings:
        say(f"Warning: {warning}")
    show_table(totals_table(evaluation))
    if evaluation.cessation_day is not None:
        tell(f"The field is shut down on day {evaluation.cessation_day:g}.")
