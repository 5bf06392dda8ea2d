"""Which wells are drilled, moved and converted, and when."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from resopt.domain.development import Development
from resopt.report.figures.drawing import (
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


def decisions_in_words(record: Record) -> list[str]:
    development, developments = record.development, record.setup.space.developments
    if not (development and developments):
        return []
    return developments.describe_choice(
        development, lambda day: record.setup.valuation.dates_in_words([day])[0]
    )


def wells_table(record: Record) -> pd.DataFrame:
    """Return a row of text for each well, and leave out the columns that are empty."""
    development, developments = record.development, record.setup.space.developments
    assert development and developments
    deck_places = {place.well: f"{place.i}, {place.j}" for place in developments.base.places}
    payments = developments.expenses(development)

    def date(day: float | None) -> str:
        return "" if day is None else record.setup.valuation.dates_in_words([day])[0]

    rows = []
    for well in decided_wells(record):
        capital = sum(cost for name, _, cost in payments if name == well.well)
        is_placed = well.well in deck_places and well.drilled
        rows.append(
            {
                "Well": well.well,
                "Drilled from": date(well.start_day) if well.drilled else "not drilled",
                "Opens": date(well.open_day),
                "The deck's I, J": deck_places.get(well.well, ""),
                "I, J": f"{well.i}, {well.j}" if is_placed else "",
                "Converted": date(well.conversion_day),
                "Capital": brief(capital) if capital else "",
            }
        )
    table = pd.DataFrame(rows)
    return table.loc[:, (table != "").any()]


def timeline(record: Record) -> Figure | None:
    """Draw each well's drilling, its flow and its conversion, below the base case's drilling."""
    development, developments = record.development, record.setup.space.developments
    if not (development and developments):
        return None
    if not (developments.base.openings or development.conversions):
        return None
    valuation, boundaries = record.setup.valuation, record.setup.space.boundaries
    candidate_wells = {candidate.well for candidate in developments.drilling.candidate_wells}
    wells = [
        decided.well
        for decided in decided_wells(record)
        if decided.well in candidate_wells or decided.conversion_day is not None
    ]
    figure = new_figure(8, 1.2 + 0.36 * len(wells))
    axes = figure.subplots()
    handles: dict[str, Patch] = {}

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
    for well in wells:
        if well not in development.undrilled:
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
    if well in development.undrilled:
        return f"{literal(well)} (not drilled)"
    return literal(well)
