"""Draws the figures and tables of a comparison or a benchmark from its store."""

from pathlib import Path

from resopt.experiments import benchmark_figures as figures
from resopt.experiments import benchmark_tables as tables
from resopt.experiments import comparison_report as comparison
from resopt.experiments.benchmark_runs import load_outcome
from resopt.experiments.comparing import load_comparison
from resopt.report.figures.maps import well_map
from resopt.report.folder import Contents, write_contents
from resopt.runs.identity import command_of
from resopt.runs.store import Store
from resopt.schedule_files.formats.spreadsheet import as_csv


def write_experiment_report(folder: Path) -> list[Path]:
    return write_contents(folder, _comparison if command_of(folder) == "compare" else _benchmark)


def _comparison(store: Store) -> Contents:
    records, budget = load_comparison(store)
    yield "runs.csv", as_csv(comparison.runs_table(records))
    yield "summary.csv", as_csv(comparison.summary_table(records))
    yield "summary.md", comparison.summary_markdown(records, budget)
    yield "convergence.png", comparison.convergence(records)
    yield "injection.png", comparison.heatmaps(records, "injector")
    yield "production.png", comparison.heatmaps(records, "producer")
    yield "permeability.png", well_map(next(iter(records.values()))[0])


def _benchmark(store: Store) -> Contents:
    outcome = load_outcome(store)
    experiment = outcome.experiment
    has_several_dimensions = len(outcome.curves) > 1
    for dimension, curves in outcome.curves.items():
        prefix = f"d{dimension}/" if has_several_dimensions else ""
        bests = curves[..., -1]
        yield f"{prefix}runs.csv", as_csv(tables.runs_table(experiment, bests))
        yield f"{prefix}summary.csv", as_csv(tables.summary_table(experiment, bests))
        yield f"{prefix}ranks.csv", as_csv(tables.ranks_table(experiment, bests))
        yield f"{prefix}summary.md", tables.summary_markdown(experiment, dimension, bests)
        yield f"{prefix}convergence.png", figures.convergence(outcome, dimension)
    if has_several_dimensions:
        yield "scalability.png", figures.scalability(outcome)
    yield "search_history.png", figures.search_history(outcome)
