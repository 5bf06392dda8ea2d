"""report.html: one file with everything in it."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from resopt.common.bundled import format_number, render, version
from resopt.common.wording import capitalized, counted
from resopt.domain.units import Units
from resopt.report import conclusion, development, headline
from resopt.report.figures import money, well_charts
from resopt.report.figures.drawing import as_png
from resopt.report.figures.field_history import field_history
from resopt.report.figures.heatmaps import control_label
from resopt.report.figures.maps import oil_maps
from resopt.report.numbers import brief, in_digits, money_scale, signed_brief
from resopt.report.tables import result_tables
from resopt.report.tables.achievement import achievement_plot, achievements, held_and_free
from resopt.report.tables.formatting import shown, shown_briefly
from resopt.report.tables.lifetime import lifetime_table, payback_in_words
from resopt.report.tables.price_cases import gains_table
from resopt.report.tables.recovery import recovery_table
from resopt.report.tables.well_results import well_gains, well_results, well_tables
from resopt.report.zones import zone_rows, zones_summary
from resopt.runs.action_rows import SHUT_DOWN
from resopt.runs.record import Record
from resopt.runs.results import Result
from resopt.runs.simulation import Simulation

Parts = dict[str, Any]
"""Tables, text and figures, by their names in the template."""


def report_page(
    record: Record, result: Result, actions: pd.DataFrame, pictures: dict[str, bytes]
) -> str:
    """Return the page. `actions` and `pictures` are also files of their own."""
    setup = record.setup
    parts = (
        _plan_parts(record, result, actions)
        | _money_parts(record, result)
        | _well_parts(record)
        | _field_parts(record)
    )
    figures = {name: parts.pop(name) for name in list(parts) if isinstance(parts[name], Figure)}
    pictures = pictures | {name: as_png(figure) for name, figure in figures.items()}
    boundaries = setup.space.boundaries
    return render(
        "report.html",
        record=record,
        setup=setup,
        currency=setup.valuation.economics.currency,
        period=setup.valuation.dates_in_words([boundaries[0], boundaries[-1]]),
        version=version(),
        result=result,
        conclusion=conclusion,
        shortcuts_note=result_tables.SHORTCUTS_NOTE,
        baseline_name=record.comparison.best.label,
        is_unreliable=not record.like_with_like,
        brief=brief,
        signed_brief=signed_brief,
        counted=counted,
        pictures={name: b64encode(picture).decode() for name, picture in pictures.items()},
        stages=shown_briefly(result_tables.stages_table(record.stages())),
        failures=_failures_table(record.simulations, setup.realizations),
        **parts,
    )


def _plan_parts(record: Record, result: Result, actions: pd.DataFrame) -> Parts:
    setup = record.setup
    gains = gains_table(record)
    has_tail = conclusion.has_tail(result)
    schedules = result_tables.schedules_table(result)
    scale, word = money_scale(schedules["Value"].abs().max())
    in_scale = dict.fromkeys(("Forecast", "Tail", "Value"), lambda npv: in_digits(npv / scale))
    schedules = shown(schedules, **in_scale).rename(columns={"Schedule": capitalized(word)})
    constraints = result_tables.constraints_table(result.constraints)
    days = constraints.pop("On day").dropna()
    constraints.insert(
        len(constraints.columns) - 1,
        "On",
        pd.Series(setup.valuation.dates_in_words(days), days.index),
    )
    return {
        "what_to_do": headline.what_to_do(record, result, actions),
        "schedules": schedules.rename(
            columns={"Value": "Total" if has_tail else setup.objective.label}
        ),
        "how_sure": headline.how_sure(record, result, gains),
        "actions": _actions_in_words(actions, setup.valuation.units),
        "decided_wells": development.wells_table(record) if record.development else None,
        "timeline": development.timeline(record),
        "price_cases": shown_briefly(gains),
        "constraints": shown_briefly(constraints),
        "shadow_prices": result_tables.shadow_prices_table(record.shadow_prices),
    }


def _money_parts(record: Record, result: Result) -> Parts:
    sources = money.sources_table(record.comparison)
    realizations = result_tables.realizations_table(result.realizations, result.like_with_like)
    return {
        "sources_plot": money.sources_plot(sources, record),
        "sources": shown_briefly(
            sources, Gain=signed_brief, Forecast=signed_brief, Tail=signed_brief
        ),
        "volumes": shown_briefly(result_tables.volumes_table(result)),
        "cash_plot": money.cumulative_cash(record.comparison),
        "lifetime": shown_briefly(lifetime_table(record)),
        "payback": payback_in_words(record),
        "realizations": shown_briefly(realizations),
        "spread_plot": money.spread_plot(record) if result.realizations else None,
    }


def _well_parts(record: Record) -> Parts:
    space = record.space
    valuation = record.setup.valuation
    units = valuation.units
    base, best = well_results(record)
    gains = well_gains(base, best)
    achieved = achievements(
        space, record.best.point, record.plan.vectors, record.setup.objective.weights
    )
    held, free = held_and_free(achieved, units)
    varied = [variable.name for variable in space.target_variables if variable.pieces]
    most_affected_first = gains.abs().sort_values(ascending=False, kind="stable").index
    names = dict.fromkeys([*most_affected_first, *varied])
    return {
        "wells_plot": money.wells_plot(gains, record) if len(gains) else None,
        "well_tables": well_tables(base, best, units),
        "charts": [(name, well_charts.well_charts(record, name)) for name in names],
        "chart_box": (well_charts.SAMPLES, well_charts.HEIGHT),
        "achievement_plot": achievement_plot(achieved, space, units) if len(achieved) else None,
        "held_wells": shown_briefly(held),
        "free_wells": shown_briefly(free),
        "zone_rows": zone_rows(record),
        "zones": zones_summary(record),
        "unrecorded": sorted(set(varied) - set(achieved["well"])),
    }


def _field_parts(record: Record) -> Parts:
    maps = record.oil_maps
    return {
        "field_plot": field_history(record),
        "recovery": shown_briefly(recovery_table(record)),
        "oil_maps": oil_maps(*maps, record) if maps else None,
    }


def _actions_in_words(actions: pd.DataFrame, units: Units) -> pd.DataFrame:
    table = actions.drop(columns="unit")
    table["control"] = [
        "Shut down" if control == SHUT_DOWN else control_label(control, units)
        for control in table["control"]
    ]
    for side in ("before", "after"):
        table[f"flows {side}"] = ["" if pd.isna(v) else brief(v) for v in table.pop(f"rate_{side}")]
    for side in ("from", "to"):
        table[side] = ["no limit" if pd.isna(v) else format_number(v) for v in table[side]]
        table.loc[actions["control"] == SHUT_DOWN, side] = ""
    if "zone" in table:
        table.insert(2, "zone", table.pop("zone").astype("string").fillna(""))
    return table.rename(columns=str.capitalize)


def _failures_table(
    simulations: Sequence[Simulation], realizations: tuple[str, ...]
) -> pd.DataFrame:
    rows = [(s.log_name(realizations), s.stage, s.failure) for s in simulations if s.failure]
    return pd.DataFrame(rows, columns=["Log", "Stage", "The simulator"])
