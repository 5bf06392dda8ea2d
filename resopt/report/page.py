"""report.html: one file with everything in it."""

from base64 import b64encode

from resopt.bundled import render
from resopt.report import money
from resopt.report.achievement import achievement_plot, achievements, wells_tables
from resopt.report.drawing import as_png
from resopt.report.field_history import field_history
from resopt.report.result_tables import (
    constraints_table,
    gain_table,
    realizations_table,
    stages_table,
)
from resopt.report.tables import Table, amount, change
from resopt.runs.record import Record


def report_page(record: Record, pictures: dict[str, bytes]) -> str:
    """`pictures` are the PNGs that are also files of their own."""
    setup, base, best = record.setup, record.base, record.best
    found, units = achievements(record), setup.valuation.units
    figures = {
        "sources": money.sources_plot(record),
        "field": field_history(record),
        "cash": money.cumulative_cash(record),
    }
    if found:
        figures["achievement"] = achievement_plot(found, units)
    if setup.realizations:
        figures["spread"] = money.spread_plot(record)
    pictures = pictures | {name: as_png(figure) for name, figure in figures.items()}
    held_wells, free_wells = wells_tables(found, units)
    held_out = record.held_out_means()
    return render(
        "report.html",
        record=record,
        setup=setup,
        warnings=record.warnings(),
        amount=amount,
        change=change,
        held_out=held_out,
        pictures={name: b64encode(picture).decode() for name, picture in pictures.items()},
        volumes=gain_table(setup.objective.label, (base.npv, best.npv), held_out, record.volumes()),
        sources=money.sources_table(record),
        constraints=constraints_table(record.constraint_statuses()),
        realizations=realizations_table(record.realizations()),
        stages=stages_table(record.stages()),
        held_wells=held_wells,
        free_wells=free_wells,
        unrecorded=sorted(
            {v.well for v in setup.space.variables} - {a.variable.well for a in found}
        ),
        failures=_failures_table(record),
    )


def _failures_table(record: Record) -> Table:
    return Table(
        ["Log", "Stage", "The simulator"],
        [
            [run.log_name(record.setup.realizations), run.stage, run.failure]
            for run in record.simulations
            if run.failure
        ],
    )
