"""What the same two schedules earn at other prices and discount rates."""

from dataclasses import replace
from typing import TypeVar

import pandas as pd

from resopt.config.models import Economics, PriceChange
from resopt.problem.economics.valuation import FLUID_STREAMS, LIFT_GAS
from resopt.runs.record import Record

Prices = TypeVar("Prices", Economics, PriceChange)

ASSUMED_PRICES = "As assumed"
CASES = {
    "Sales prices 50% lower": (0.5, 1.0),
    "Sales prices 25% lower": (0.75, 1.0),
    ASSUMED_PRICES: (1.0, 1.0),
    "Sales prices 25% higher": (1.25, 1.0),
    "Sales prices 50% higher": (1.5, 1.0),
    "Fluid costs halved": (1.0, 0.5),
    "Fluid costs doubled": (1.0, 2.0),
}
"""The factors on the prices of oil and gas, and on the costs of water and injection."""
DISCOUNT_RATES = (0.0, 0.05, 0.1, 0.15)


def gains_table(record: Record) -> pd.DataFrame:
    """Return the gain over the best baseline in each of CASES, with a column for each rate."""
    valuation = record.setup.valuation

    def gain(economics: Economics, rate: float) -> float:
        repriced = replace(
            valuation, economics=economics.model_copy(update={"discount_rate": rate})
        )
        return record.plan.npv_at(repriced) - record.baseline.npv_at(repriced)

    cases = [_with_factors(valuation.economics, *factors) for factors in CASES.values()]
    rates = sorted({*DISCOUNT_RATES, valuation.economics.discount_rate})
    columns = {f"At {100 * rate:g}%": [gain(case, rate) for case in cases] for rate in rates}
    return pd.DataFrame({"Prices": list(CASES), **columns})


def _with_factors(prices: Prices, on_sales: float, on_costs: float) -> Prices:
    update: dict[str, object] = {}
    for stream in (*FLUID_STREAMS, LIFT_GAS):
        price = getattr(prices, stream.price_key)
        if price is not None:
            factor = on_sales if stream.sign > 0 else on_costs
            update[stream.price_key] = price * factor
    if isinstance(prices, Economics):
        update["changes"] = tuple(_with_factors(c, on_sales, on_costs) for c in prices.changes)
    return prices.model_copy(update=update)
