"""When the field ends, when it has paid its capital back, and at what oil price it breaks even."""

import numpy as np
import pandas as pd

from resopt.common.arrays import Vectors
from resopt.domain.units import PRICE_UNIT_IN_M3
from resopt.problem.economics.break_even import OIL
from resopt.problem.economics.valuation import CAPITAL, ZONES, CashFlow, Valuation
from resopt.report.numbers import brief
from resopt.runs.record import Record


def lifetime_table(record: Record) -> pd.DataFrame:
    """Return a row of text for each measure, and a column for each schedule."""
    valuation = record.setup.valuation
    economics = valuation.economics
    named = {
        "Base": (record.base_flow, record.base_vectors),
        "Reactive": (record.reactive_flow, record.reactive_vectors),
        "Uniform": (record.uniform_flow, record.uniform_vectors),
        "Best": (record.best_flow, record.best_vectors),
    }
    schedules = {name: (flow, runs) for name, (flow, runs) in named.items() if flow}
    flows = [flow for flow, _ in schedules.values()]
    rows = [["Last day of production", *(_last_days(valuation, r) for _, r in schedules.values())]]
    if any(map(_has_capital, flows)):
        rows.append(["Paid back, discounted", *(_payback(valuation, flow) for flow in flows)])
    prices = [break_even_oil_price(valuation, flow) for flow in flows]
    if not np.isnan(prices).all():
        heading = f"Break-even oil price ({economics.currency}/{economics.liquid_unit})"
        rows.append([heading, *("" if np.isnan(price) else brief(price) for price in prices)])
    return pd.DataFrame(rows, columns=["", *schedules])


def _last_days(valuation: Valuation, runs: list[Vectors]) -> str:
    days = [round(valuation.last_day(vectors)) for vectors in runs]
    return " to ".join(dict.fromkeys(valuation.dates_in_words([min(days), max(days)])))


def _has_capital(flow: CashFlow) -> bool:
    return any(flow.value_of(stream) for stream in (CAPITAL, ZONES) if stream in flow.cash)


def payback_day(flow: CashFlow) -> float | None:
    """Give the day from which the discounted cash stays above zero, or None if it never does."""
    days = np.unique(flow.end_days)
    earned = np.bincount(days.searchsorted(flow.end_days), flow.net * flow.discount).cumsum()
    owing = np.flatnonzero(earned < 0)
    if not len(owing):
        return float(flow.start_days.min())
    if owing[-1] == len(days) - 1:
        return None
    crossing = slice(owing[-1], owing[-1] + 2)
    return float(np.interp(0, earned[crossing], days[crossing]))


def _payback(valuation: Valuation, flow: CashFlow) -> str:
    if not _has_capital(flow):
        return ""
    day = payback_day(flow)
    if day is None:
        return "never"
    (date,) = valuation.dates_in_words([round(day)])
    return f"{date}, after {day - valuation.start_day:,.0f} days"


def break_even_oil_price(valuation: Valuation, flow: CashFlow) -> float:
    """Give the constant price at which these volumes have an NPV of zero, or NaN with no oil."""
    unit = valuation.units.liquid_in_m3 / PRICE_UNIT_IN_M3[valuation.economics.liquid_unit]
    oil = float(flow.volumes[OIL] @ flow.discount) * unit
    return (flow.value_of(OIL) - flow.npv) / oil if oil > 0 else np.nan
