"""Draws the figures and tables of a run, a comparison or a benchmark from its store."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from resopt.controls.schedule_csv import schedule_text
from resopt.files import write_whole
from resopt.report.cash_flow import cash_flow_table
from resopt.report.convergence import convergence
from resopt.report.drawing import as_png
from resopt.report.heatmaps import heatmap
from resopt.report.page import report_page
from resopt.report.well_map import well_map
from resopt.study.comparing import load_comparison
from resopt.study.record import load_record
from resopt.study.store import Store, open_for_reading
from resopt.study.workspace import explained_file_errors

Contents = Iterator[tuple[str, str | bytes | Figure]]


def write_report(folder: Path) -> list[Path]:
    written = []
    with open_for_reading(folder) as store, explained_file_errors():
        command = (store.fact("identity") or {}).get("the command", "optimize")
        contents = {"optimize": _run, "compare": _comparison, "benchmark": _benchmark}[command]
        for name, content in contents(store):
            write_whole(folder / name, as_png(content) if isinstance(content, Figure) else content)
            written.append(folder / name)
    return written


def _run(store: Store) -> Contents:
    record = load_record(store)
    space, units, point = record.setup.space, record.setup.valuation.units, record.best.point
    yield "schedule.csv", schedule_text(space.targets(point), units)
    yield "cash_flow.csv", cash_flow_table(record).as_csv()
    pictures = {
        "injection": as_png(heatmap(space, point, "injector", units)),
        "production": as_png(heatmap(space, point, "producer", units)),
        "convergence": as_png(convergence(record)),
        "permeability": as_png(well_map(record)),
    }
    yield from ((f"{name}.png", picture) for name, picture in pictures.items())
    yield "report.html", report_page(record, pictures)


def _comparison(store: Store) -> Contents:
    # The statistics take a second to import, which a plain run need not spend.
    from resopt.report import comparison

    records, budget = load_comparison(store)
    yield "runs.csv", comparison.runs_table(records).as_csv()
    yield "summary.csv", comparison.summary_table(records).as_csv()
    yield "summary.md", comparison.summary_markdown(records, budget)
    yield "convergence.png", comparison.convergence(records)
    yield "injection.png", comparison.heatmaps(records, "injector")
    yield "production.png", comparison.heatmaps(records, "producer")
    yield "permeability.png", well_map(next(iter(records.values()))[0])


def _benchmark(store: Store) -> Contents:
    from resopt.benchmarks.running import load_outcome
    from resopt.report import benchmark_figures as figures
    from resopt.report import benchmark_tables as tables

    outcome = load_outcome(store)
    experiment, has_several = outcome.experiment, len(outcome.curves) > 1
    for dimension, curves in outcome.curves.items():
        prefix, bests = f"d{dimension}/" if has_several else "", curves[..., -1]
        yield f"{prefix}runs.csv", tables.runs_table(experiment, bests).as_csv()
        yield f"{prefix}summary.csv", tables.summary_table(experiment, bests).as_csv()
        yield f"{prefix}ranks.csv", tables.ranks_table(experiment, bests).as_csv()
        yield f"{prefix}summary.md", tables.summary_markdown(experiment, dimension, bests)
        yield f"{prefix}convergence.png", figures.convergence(outcome, dimension)
    if has_several:
        yield "scalability.png", figures.scalability(outcome)
    yield "search_history.png", figures.search_history(outcome)
