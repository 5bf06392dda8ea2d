"""When the field ends, when it has paid its capital back, and at what oil price it breaks even."""

import numpy as np
import pandas as pd

from resopt.common.arrays import Floats, Vectors
from resopt.domain.units import PRICE_UNIT_IN_M3
from resopt.problem.economics.break_even import OIL
from resopt.problem.economics.valuation import CAPITAL, ZONES, CashFlow, Valuation
from resopt.report.numbers import brief
from resopt.runs.plan import UNDRILLED
from resopt.runs.record import Record


def lifetime_table(record: Record) -> pd.DataFrame:
    """Return a row of text for each measure, and a column for each schedule."""
    valuation = record.setup.valuation
    economics = valuation.economics
    schedules = {record.baseline_title: record.baseline, "Best": record.plan}
    flows = [outcome.flow for outcome in schedules.values()]
    rows = [
        [
            "Last day of production",
            *(_last_days(valuation, o.with_tails) for o in schedules.values()),
        ]
    ]
    prices = [break_even_oil_price(valuation, flow) for flow in flows]
    if not np.isnan(prices).all():
        heading = f"Break-even oil price ({economics.currency}/{economics.liquid_unit})"
        rows.append([heading, *("" if np.isnan(price) else brief(price) for price in prices)])
    return pd.DataFrame(rows, columns=["", *schedules])


def _last_days(valuation: Valuation, runs: list[Vectors]) -> str:
    days = [round(valuation.last_day(vectors)) for vectors in runs]
    return " to ".join(dict.fromkeys(valuation.dates_in_words([min(days), max(days)])))


def payback_in_words(record: Record) -> str | None:
    """Say when the cash that the plan's investment adds has paid for it, if there is one."""
    valuation, flow = record.setup.valuation, record.plan.flow
    spent = _investment(flow)
    if not np.any(spent):
        return None
    without, development = record.without_investment, record.development
    drilled = {opening.well for opening in development.openings} if development else set()
    undrilled = development.undrilled if development else ()
    if not without and not drilled.union(undrilled) >= {w.name for w in record.setup.well_heads}:
        return None
    days = {"the plan's targets": payback_day(flow, without.flow if without else None)}
    # Targets that were chosen for a new well suit the field less without it, which flatters it.
    base, no_new_wells = record.base_outcome.flow, record.comparison.outcomes.get(UNDRILLED)
    if no_new_wells and np.isclose(_investment(base).sum(), spent.sum()):
        days["the deck's targets"] = payback_day(base, no_new_wells.flow)
    targets, day = max(days.items(), key=lambda item: np.inf if item[1] is None else item[1])
    cost = f"The investment of {brief(-float(np.sum(spent)))} {valuation.economics.currency}"
    if day is None:
        return f"{cost} is never paid back by the cash that it adds under {targets}."
    (date,) = valuation.dates_in_words([round(day)])
    first_day = float(flow.start_days[spent != 0].min())
    return (
        f"{cost} is paid back on {date}, {max(day - first_day, 0):,.0f} days after the first "
        f"payment, by the discounted cash that it adds under {targets}."
    )


def _investment(flow: CashFlow) -> Floats:
    nothing = np.zeros_like(flow.discount)
    return flow.cash.get(CAPITAL, nothing) + flow.cash.get(ZONES, nothing)


def payback_day(flow: CashFlow, without: CashFlow | None) -> float | None:
    """Give the day from which the added cash stays above zero, or None if it never does."""
    flows = [flow, without] if without else [flow]
    edges = np.unique(np.concatenate([days for f in flows for days in (f.start_days, f.end_days)]))
    added = flow.earned_by(edges) - (without.earned_by(edges) if without else 0.0)
    owing = np.flatnonzero(added < 0)
    if not len(owing):
        return float(edges[0])
    if owing[-1] == len(edges) - 1:
        return None
    crossing = slice(owing[-1], owing[-1] + 2)
    return float(np.interp(0, added[crossing], edges[crossing]))


def break_even_oil_price(valuation: Valuation, flow: CashFlow) -> float:
    """Give the constant price at which these volumes have an NPV of zero, or NaN with no oil."""
    unit = valuation.units.liquid_in_m3 / PRICE_UNIT_IN_M3[valuation.economics.liquid_unit]
    oil = float(flow.volumes[OIL] @ flow.discount) * unit
    return (flow.value_of(OIL) - flow.npv) / oil if oil > 0 else np.nan
