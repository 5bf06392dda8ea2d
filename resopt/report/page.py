"""report.html: one file with everything in it."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from resopt.common.bundled import format_number, render, version
from resopt.common.wording import counted
from resopt.domain.units import Units
from resopt.report import development, headline
from resopt.report.figures import money, well_charts
from resopt.report.figures.drawing import as_png
from resopt.report.figures.field_history import field_history
from resopt.report.figures.heatmaps import control_label
from resopt.report.figures.maps import oil_maps
from resopt.report.numbers import brief, signed_brief
from resopt.report.tables import result_tables
from resopt.report.tables.achievement import achievement_plot, achievements, held_and_free
from resopt.report.tables.formatting import shown_briefly
from resopt.report.tables.lifetime import lifetime_table
from resopt.report.tables.price_cases import gains_table
from resopt.report.tables.recovery import recovery_table
from resopt.report.tables.well_results import well_gains, well_results, well_tables
from resopt.report.zones import zone_rows, zones_summary
from resopt.runs.record import Record
from resopt.runs.results import BASELINES
from resopt.runs.store import Simulation

Parts = dict[str, Any]
"""Tables, text and figures, by their names in the template."""


def report_page(record: Record, actions: pd.DataFrame, pictures: dict[str, bytes]) -> str:
    """Return the page. `actions` and `pictures` are also files of their own."""
    setup = record.setup
    parts = (
        _plan_parts(record, actions)
        | _money_parts(record)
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
        warnings=record.warnings(),
        baseline_name=BASELINES[record.baseline.name],
        is_unreliable=record.has_doubtful_base,
        brief=brief,
        signed_brief=signed_brief,
        counted=counted,
        pictures={name: b64encode(picture).decode() for name, picture in pictures.items()},
        stages=shown_briefly(result_tables.stages_table(record.stages())),
        failures=_failures_table(record.simulations, setup.realizations),
        **parts,
    )


def _plan_parts(record: Record, actions: pd.DataFrame) -> Parts:
    setup = record.setup
    gains = gains_table(record)
    constraints = result_tables.constraints_table(record.constraint_statuses())
    days = constraints.pop("On day").dropna()
    constraints.insert(3, "On", pd.Series(setup.valuation.dates_in_words(days), days.index))
    return {
        "what_to_do": headline.what_to_do(record, actions),
        "schedules": shown_briefly(headline.schedules_table(record)),
        "how_sure": headline.how_sure(record, gains),
        "actions": _actions_in_words(actions, setup.valuation.units),
        "decided_wells": development.wells_table(record) if record.development else None,
        "timeline": development.timeline(record),
        "price_cases": shown_briefly(gains),
        "constraints": shown_briefly(constraints),
        "shadow_prices": result_tables.shadow_prices_table(record.shadow_prices),
    }


def _money_parts(record: Record) -> Parts:
    valuation, objective = record.setup.valuation, record.setup.objective
    base, best = record.base.npv, record.best.npv
    uniform = record.uniform.npv if record.uniform else None
    flows = (record.base_flow, record.best_flow)
    currency = valuation.economics.currency
    sources = money.sources_table(objective, (base, best), *flows)
    npvs = (base, record.reactive.npv if record.reactive else None, uniform, best)
    realizations = record.realizations()
    held_out = record.held_out_means()
    volumes = result_tables.gain_table(
        objective.label,
        npvs,
        record.baseline.name,
        record.volumes(),
        realizations,
        record.has_doubtful_base,
    )
    return {
        "sources_plot": money.sources_plot(sources, currency),
        "sources": shown_briefly(sources, Gain=signed_brief),
        "volumes": shown_briefly(volumes),
        "cash_plot": money.cumulative_cash(
            valuation, *flows, record.uniform_flow, record.reactive_flow
        ),
        "lifetime": shown_briefly(lifetime_table(record)),
        "held_out": held_out,
        "realizations": shown_briefly(
            result_tables.realizations_table(realizations, record.has_doubtful_base)
        ),
        "spread_plot": money.spread_plot(realizations, currency) if realizations else None,
    }


def _well_parts(record: Record) -> Parts:
    space = record.space
    valuation = record.setup.valuation
    units = valuation.units
    base, best = well_results(record)
    gains = well_gains(base, best)
    achieved = achievements(
        space, record.best.point, record.best_vectors, record.setup.objective.weights
    )
    held, free = held_and_free(achieved, units)
    varied = [variable.name for variable in space.target_variables if variable.pieces]
    most_affected_first = gains.abs().sort_values(ascending=False, kind="stable").index
    names = dict.fromkeys([*most_affected_first, *varied])
    return {
        "wells_plot": money.wells_plot(gains, valuation.economics.currency) if len(gains) else None,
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
    setup = record.setup
    maps = record.oil_maps
    return {
        "field_plot": field_history(setup, record.base_vectors, record.best_vectors),
        "recovery": shown_briefly(recovery_table(record)),
        "oil_maps": oil_maps(*maps, record) if maps else None,
    }


def _actions_in_words(actions: pd.DataFrame, units: Units) -> pd.DataFrame:
    table = actions.drop(columns="unit")
    table["control"] = [control_label(control, units) for control in table["control"]]
    for side in ("from", "to"):
        table[side] = ["no limit" if pd.isna(v) else format_number(v) for v in table[side]]
    if "zone" in table:
        table.insert(2, "zone", table.pop("zone").astype("string").fillna(""))
    return table.rename(columns=str.capitalize)


def _failures_table(
    simulations: Sequence[Simulation], realizations: tuple[str, ...]
) -> pd.DataFrame:
    rows = [(s.log_name(realizations), s.stage, s.failure) for s in simulations if s.failure]
    return pd.DataFrame(rows, columns=["Log", "Stage", "The simulator"])
