"""report.html: one file with everything in it."""

from base64 import b64encode
from collections.abc import Sequence

import pandas as pd

from resopt.bundled import render
from resopt.report import money
from resopt.report.achievement import achievement_plot, achievements, wells_tables
from resopt.report.drawing import as_png
from resopt.report.field_history import field_history
from resopt.report.numbers import amount, change, signed_amount, signed_percent
from resopt.report.result_tables import (
    constraints_table,
    gain_table,
    realizations_table,
    stages_table,
)
from resopt.report.tables import shown
from resopt.runs.record import Record
from resopt.runs.store import Simulation


def report_page(record: Record, pictures: dict[str, bytes]) -> str:
    """Return the page. `pictures` are the PNGs that are also files of their own."""
    setup, best, realizations = record.setup, record.best, record.realizations()
    space, objective, valuation = setup.space, setup.objective, setup.valuation
    npvs, flows = (record.base.npv, best.npv), (record.base_flow, record.best_flow)
    found = achievements(space, best.point, record.best_vectors, objective.weights)
    sources = money.sources_table(objective, npvs, *flows)
    figures = {
        "sources": money.sources_plot(sources),
        "field": field_history(setup, record.base_vectors, record.best_vectors),
        "cash": money.cumulative_cash(*flows),
    }
    if len(found):
        figures["achievement"] = achievement_plot(found, space, valuation.units)
    if realizations:
        figures["spread"] = money.spread_plot(realizations)
    pictures = pictures | {name: as_png(figure) for name, figure in figures.items()}
    held_wells, free_wells = wells_tables(found, valuation.units)
    held_out = record.held_out_means()
    return render(
        "report.html",
        record=record,
        setup=setup,
        warnings=record.warnings(),
        amount=amount,
        change=lambda before, after: signed_percent(change(before, after)),
        held_out=held_out,
        pictures={name: b64encode(picture).decode() for name, picture in pictures.items()},
        volumes=shown(gain_table(objective.label, npvs, held_out, record.volumes())),
        sources=shown(sources, Gain=signed_amount),
        constraints=shown(constraints_table(record.constraint_statuses())),
        realizations=shown(realizations_table(realizations)),
        stages=shown(stages_table(record.stages())),
        held_wells=shown(held_wells),
        free_wells=shown(free_wells),
        unrecorded=sorted({v.name for v in space.variables} - set(found["well"])),
        failures=shown(_failures_table(record.simulations, setup.realizations)),
    )


def _failures_table(
    simulations: Sequence[Simulation], realizations: tuple[str, ...]
) -> pd.DataFrame:
    rows = [(s.log_name(realizations), s.stage, s.failure) for s in simulations if s.failure]
    return pd.DataFrame(rows, columns=["Log", "Stage", "The simulator"])
