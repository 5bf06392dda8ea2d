"""Writes a run's CSV files from its store. It draws nothing, so it does not load Matplotlib."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from resopt.common.bundled import format_number
from resopt.common.files import write_whole
from resopt.problem.economics.valuation import CashFlow
from resopt.report.tables.cash_flow import cash_flow_table
from resopt.runs.frames import actions_of, drilling_table, zones_table
from resopt.runs.record import Record, load_record
from resopt.runs.store import open_for_reading
from resopt.schedule_files.formats.spreadsheet import as_csv
from resopt.schedule_files.schedules import schedule_text
from resopt.simulators.workspace import explained_file_errors

REPORT_FILE = "report.html"
PICTURES = ("injection", "production", "convergence", "permeability")


def write_without_report(folder: Path) -> None:
    """Write the CSV files, and delete any earlier report, since it may show another plan."""
    with open_for_reading(folder) as store, explained_file_errors():
        for name, text in csv_files(load_record(store)):
            write_whole(folder / name, text)
        for name in (REPORT_FILE, *(f"{picture}.png" for picture in PICTURES)):
            (folder / name).unlink(missing_ok=True)


def csv_files(record: Record) -> Iterator[tuple[str, str]]:
    """Give each file's name and text."""
    valuation = record.setup.valuation
    targets = record.space.targets(record.best.point)
    yield "schedule.csv", schedule_text(targets, valuation.units, record.best.is_reactive)
    yield "actions.csv", as_csv(dated_actions(record), format_number, missing="")
    if record.space.zones:
        yield "zones.csv", as_csv(zones_table(targets), format_number)
    drilling = drilling_table(record)
    if len(drilling):
        drilled = drilling["drilled"].map({True: "true", False: "false"})
        yield "drilling.csv", as_csv(drilling.assign(drilled=drilled), format_number, missing="")
    cash_flow = cash_flow_table(valuation, _schedules_of(record))
    yield "cash_flow.csv", as_csv(cash_flow, "{:.10g}".format)


def dated_actions(record: Record) -> pd.DataFrame:
    """Give the plan's changes, with their dates as text."""
    days = [action.day for action in record.actions(record.best)]
    if record.best.shut_down_day is not None:
        days.append(record.best.shut_down_day)
    return actions_of(record).assign(date=record.setup.valuation.dates_in_words(days))


def _schedules_of(record: Record) -> dict[str, CashFlow]:
    """Give the forecasts of the base case, the best baseline if that is another, and the plan."""
    baseline = {record.comparison.best.name: record.baseline}
    outcomes = {"base": record.base_outcome, **baseline, "best": record.plan}
    return {name: outcome.forecast_flow for name, outcome in outcomes.items()}
