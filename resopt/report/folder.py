"""Draws the figures and tables of a run from its store."""

from collections.abc import Callable, Iterator
from pathlib import Path

from matplotlib.figure import Figure

from resopt.bundled import format_number
from resopt.files import write_whole
from resopt.report.cash_flow import cash_flow_table
from resopt.report.convergence import convergence
from resopt.report.drawing import as_png
from resopt.report.heatmaps import heatmap
from resopt.report.maps import well_map
from resopt.report.page import report_page
from resopt.runs.frames import actions_table, drilling_table
from resopt.runs.record import load_record
from resopt.runs.store import Store, open_for_reading
from resopt.schedule_files.schedules import schedule_text
from resopt.schedule_files.spreadsheet import as_csv
from resopt.simulators.workspace import explained_file_errors

Contents = Iterator[tuple[str, str | bytes | Figure]]


def write_report(folder: Path) -> list[Path]:
    return write_contents(folder, _run)


def write_contents(folder: Path, contents: Callable[[Store], Contents]) -> list[Path]:
    written = []
    with open_for_reading(folder) as store, explained_file_errors():
        for name, content in contents(store):
            write_whole(folder / name, as_png(content) if isinstance(content, Figure) else content)
            written.append(folder / name)
    return written


def _run(store: Store) -> Contents:
    record = load_record(store)
    setup, point = record.setup, record.best.point
    space, valuation, actions = record.space, setup.valuation, record.actions(record.best)
    yield "schedule.csv", schedule_text(space.targets(point), valuation.units)
    dates = valuation.dates_in_words(action.day for action in actions)
    changes = actions_table(actions, valuation).assign(date=dates)
    yield "actions.csv", as_csv(changes, format_number, missing="")
    if len(drilling := drilling_table(record)):
        drilled = drilling["drilled"].map({True: "true", False: "false"})
        yield "drilling.csv", as_csv(drilling.assign(drilled=drilled), format_number, missing="")
    cash_flow = cash_flow_table(setup.valuation, record.base_flow, record.best_flow)
    yield "cash_flow.csv", as_csv(cash_flow, "{:.10g}".format)
    pictures = {
        "injection": as_png(heatmap(space, point, "injector", valuation)),
        "production": as_png(heatmap(space, point, "producer", valuation)),
        "convergence": as_png(
            convergence(record.candidates, setup.objective.label, valuation.economics.currency)
        ),
        "permeability": as_png(well_map(record)),
    }
    yield from ((f"{name}.png", picture) for name, picture in pictures.items())
    yield "report.html", report_page(record, changes, pictures)
