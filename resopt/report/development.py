"""Which wells are drilled, moved and converted, and when."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from resopt.development import Development
from resopt.report.drawing import (
    BASE_COLOUR,
    BEST_COLOUR,
    BEST_LABEL,
    UNIFORM_COLOUR,
    label_with_dates,
    literal,
    new_figure,
)
from resopt.report.numbers import brief
from resopt.runs.decided_wells import decided_wells
from resopt.runs.record import Record
from resopt.wording import listed


def decisions_in_words(record: Record) -> Iterator[str]:
    development, developments = record.development, record.setup.space.developments
    if not (development and developments):
        return
    if drilled := [opening.well for opening in development.openings]:
        yield f"Drill {listed(drilled)}{', in that order' * (len(drilled) > 1)}."
    if development.undrilled:
        yield f"Do not drill {listed(development.undrilled)}."
    for place in (place for place in development.places if place not in developments.base.places):
        yield f"Put {place.well} at I = {place.i}, J = {place.j}."
    for conversion in development.conversions:
        (date,) = record.setup.valuation.dates_in_words([conversion.day])
        yield f"Convert {conversion.well} to water injection on {date}."


def wells_table(record: Record) -> pd.DataFrame:
    """Return text, without the columns that say nothing."""
    development, developments = record.development, record.setup.space.developments
    assert development and developments
    own = {place.well: f"{place.i}, {place.j}" for place in developments.base.places}
    payments = developments.payments(development)

    def date(day: float | None) -> str:
        return "" if day is None else record.setup.valuation.dates_in_words([day])[0]

    table = pd.DataFrame(
        {
            "Well": well.well,
            "Drilled from": date(well.start_day) if well.drilled else "not drilled",
            "Opens": date(well.open_day),
            "The deck's I, J": own.get(well.well, ""),
            "I, J": f"{well.i}, {well.j}" * (well.well in own and well.drilled),
            "Converted": date(well.conversion_day),
            "Capital": brief(cost) * bool(cost),
        }
        for well in decided_wells(record)
        for cost in [sum(cost for name, _, cost in payments if name == well.well)]
    )
    return table.loc[:, (table != "").any()]


def timeline(record: Record) -> Figure | None:
    """Draw each well's drilling, its flow and its conversion, below the base case's drilling."""
    development, developments = record.development, record.setup.space.developments
    if not (
        development and developments and (developments.base.openings or development.conversions)
    ):
        return None
    valuation, boundaries = record.setup.valuation, record.setup.space.boundaries
    prospects = {prospect.well for prospect in developments.drilling.prospects}
    wells = [
        w.well for w in decided_wells(record) if w.well in prospects or w.conversion_day is not None
    ]
    figure = new_figure(8, 1.2 + 0.36 * len(wells))
    axes, handles = figure.subplots(), dict[str, Patch]()

    def bar(well: str, days: tuple[float, float], shift: float, colour: str, label: str) -> None:
        start, end = valuation.dates_of(np.clip(days, boundaries[0], boundaries[-1]))
        height = 0.2 if shift else 0.45
        axes.barh(wells.index(well) + shift, end - start, height, start, color=colour)
        handles[label] = Patch(color=colour, label=label)

    for opening in developments.base.openings:
        bar(
            opening.well,
            (opening.start_day, opening.open_day),
            -0.36,
            BASE_COLOUR,
            "Drilling, as listed",
        )
    for opening in development.openings:
        bar(
            opening.well,
            (opening.start_day, opening.open_day),
            0,
            BEST_COLOUR,
            f"Drilling, {BEST_LABEL.lower()}",
        )
    for well in (well for well in wells if well not in development.undrilled):
        bar(well, development.span_of(well), 0, "#cfe2f7", "Open")
    for conversion in development.conversions:
        bar(conversion.well, (conversion.day, np.inf), 0, UNIFORM_COLOUR, "Injecting water")
    axes.set_yticks(range(len(wells)), [_label(well, development) for well in wells])
    axes.set_ylim(len(wells) - 0.5, -0.7)
    axes.set_xlim(*valuation.dates_of(np.array([boundaries[0], boundaries[-1]])))
    label_with_dates(axes.xaxis, 12)
    axes.grid(axis="x", alpha=0.3)
    figure.legend(
        handles=list(handles.values()), loc="outside lower center", ncols=4, frameon=False
    )
    return figure


def _label(well: str, development: Development) -> str:
    return literal(well) + " (not drilled)" * (well in development.undrilled)
