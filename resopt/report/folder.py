"""Draws the figures and tables of a run from its store."""

from collections.abc import Callable, Iterator
from pathlib import Path

from matplotlib.figure import Figure

from resopt.common.files import write_whole
from resopt.report.figures.convergence import convergence
from resopt.report.figures.drawing import as_png
from resopt.report.figures.heatmaps import heatmap
from resopt.report.figures.maps import well_map
from resopt.report.page import report_page
from resopt.report.result_files import PICTURES, REPORT_FILE, csv_files, dated_actions
from resopt.runs.loading import result_in
from resopt.runs.record import load_record
from resopt.runs.store import Store, open_for_reading
from resopt.simulators.workspace import explained_file_errors

Contents = Iterator[tuple[str, str | bytes | Figure]]


def write_report(folder: Path) -> list[Path]:
    return write_contents(folder, _run_contents)


def write_contents(folder: Path, contents: Callable[[Store], Contents]) -> list[Path]:
    written = []
    with open_for_reading(folder) as store, explained_file_errors():
        for name, content in contents(store):
            write_whole(folder / name, as_png(content) if isinstance(content, Figure) else content)
            written.append(folder / name)
    return written


def _run_contents(store: Store) -> Contents:
    record = load_record(store)
    yield from csv_files(record)
    valuation, point = record.setup.valuation, record.best.point
    figures = (
        heatmap(record.space, point, "injector", valuation),
        heatmap(record.space, point, "producer", valuation),
        convergence(record),
        well_map(record),
    )
    pictures = dict(zip(PICTURES, map(as_png, figures), strict=True))
    for name, picture in pictures.items():
        yield f"{name}.png", picture
    yield (
        REPORT_FILE,
        report_page(record, result_in(store.folder, record), dated_actions(record), pictures),
    )
