"""Draws a run's figures and tables from its store."""

from pathlib import Path

from resopt.controls.schedule_csv import schedule_text
from resopt.files import write_whole
from resopt.report.cash_flow import cash_flow_text
from resopt.report.convergence import convergence
from resopt.report.drawing import as_png
from resopt.report.heatmaps import heatmap
from resopt.study.record import load_record
from resopt.study.store import open_for_reading
from resopt.study.workspace import explained_file_errors


def write_report(folder: Path) -> list[Path]:
    with open_for_reading(folder) as store:
        record = load_record(store)
    space, units, point = record.setup.space, record.setup.valuation.units, record.best.point
    contents: dict[str, str | bytes] = {
        "schedule.csv": schedule_text(space.targets(point), units),
        "cash_flow.csv": cash_flow_text(record),
        "injection.png": as_png(heatmap(space, point, "injector", units)),
        "production.png": as_png(heatmap(space, point, "producer", units)),
        "convergence.png": as_png(convergence(record)),
    }
    with explained_file_errors():
        for name, content in contents.items():
            write_whole(folder / name, content)
    return [folder / name for name in contents]
