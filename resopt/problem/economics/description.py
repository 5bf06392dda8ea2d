"""Puts the prices into words."""

from resopt.common.wording import listed
from resopt.problem.economics.valuation import Valuation


def describe_prices(valuation: Valuation, has_gas: bool) -> list[str]:
    economics = valuation.economics
    oil = "" if valuation.oil_is_brine else f"oil {economics.oil_price:g}, "
    gas = "" if valuation.gas_is_co2 else f"gas {economics.gas_price:g}, "
    parts = [
        f"In {economics.currency}, per {economics.liquid_unit}: {oil}water produced "
        f"{economics.water_production_cost:g}, water injected {economics.water_injection_cost:g}"
    ]
    if has_gas:
        parts.append(
            f"per {economics.gas_unit}: {gas}gas injected {economics.gas_injection_cost:g}"
        )
    if economics.lift_gas_cost:
        parts.append(f"lift gas {economics.lift_gas_cost:g} per {economics.gas_unit}")
    if economics.fixed_cost_per_day:
        parts.append(f"fixed cost {economics.fixed_cost_per_day:g} a day")
    if economics.well_cost_per_day:
        parts.append(f"{economics.well_cost_per_day:g} a day for each well that flows")
    if economics.abandonment_cost:
        parts.append(f"abandonment {economics.abandonment_cost:g}")
    if economics.change_cost:
        parts.append(f"{economics.change_cost:g} for each change of a target")
    lines = ["; ".join([*parts, f"discounted at {100 * economics.discount_rate:g}% a year"])]
    if economics.economic_limit:
        lines.append("Each schedule's production ends when its discounted cash has peaked")
    priced = [f"{s.vector} {s.price:g}" for s in valuation.priced if s.price and not s.price_key]
    if priced:
        lines.append(f"Per deck unit: {listed(priced)}")
    for change in economics.changes:
        prices = change.model_dump(exclude={"date"}, exclude_none=True)
        changed = listed([f"{key} {price:g}" for key, price in prices.items()])
        lines.append(f"From {change.date:%Y-%m-%d}: {changed}")
    return lines


def price_warnings(valuation: Valuation) -> list[str]:
    economics = valuation.economics
    sentences = []
    if valuation.oil_is_brine:
        sentences.append("The deck's oil phase is brine, so it costs what water does.")
    if valuation.gas_is_co2:
        sentences.append("The gas is CO2, and is not sold.")
        costs = [economics.gas_injection_cost]
        costs += [change.gas_injection_cost or 0 for change in economics.changes]
        costs += [-stream.price for stream in valuation.priced]
        if min(costs) >= 0:
            sentences.append(
                "There is no price for storing it, so injecting only costs money. Give FGIT a "
                "price under [[economics.streams]]."
            )
    return [" ".join(sentences)] if sentences else []
