"""Finds settings that are allowed, but that the user probably does not mean."""

from collections.abc import Iterator

from resopt.config.models import Economics, PriceChange
from resopt.domain.units import PRICE_UNIT_IN_M3

PRICES_BY_UNIT = {
    "liquid_unit": ("oil_price", "water_production_cost", "water_injection_cost"),
    "gas_unit": ("gas_price", "gas_injection_cost"),
}
COSTS = tuple(key for key in PriceChange.model_fields if "cost" in key and "gas" not in key)


def likely_slips(economics: Economics) -> Iterator[tuple[str, str]]:
    """Yield each as the configuration key that it concerns and the text of a warning."""
    for unit_key in PRICES_BY_UNIT:
        for warning in _defaults_in_other_unit(economics, unit_key):
            yield "economics", warning
    for warning in _reversed_signs(economics):
        yield "economics", warning
    for number, change in enumerate(economics.changes, start=1):
        key = f"economics, changes entry {number}"
        for warning in _reversed_signs(change):
            yield key, warning
        if change.model_fields_set == {"date"}:
            yield key, "it has a date but no price, so it changes nothing. Add one, or remove it."


def _defaults_in_other_unit(economics: Economics, unit_key: str) -> Iterator[str]:
    defaults = Economics()
    keys = PRICES_BY_UNIT[unit_key]
    unit = getattr(economics, unit_key)
    default_unit = getattr(defaults, unit_key)
    # `resopt init` writes the defaults out, so a price can be given and yet never chosen.
    untouched = all(getattr(economics, key) == getattr(defaults, key) for key in keys)
    stale = [key for key in keys if untouched or key not in economics.model_fields_set]
    if unit == default_unit or not stale:
        return
    ratio = PRICE_UNIT_IN_M3[unit] / PRICE_UNIT_IN_M3[default_unit]
    used = ", ".join(f"{key} = {getattr(defaults, key):g}" for key in stale)
    converted = ", ".join(f"{key} = {getattr(defaults, key) * ratio:.3g}" for key in stale)
    yield (
        f'{unit_key} is "{unit}", so defaults that are meant per {default_unit} are taken per '
        f"{unit}: {used}. Set your own prices per {unit}; the defaults convert to {converted}."
    )


def _reversed_signs(prices: Economics | PriceChange) -> Iterator[str]:
    # Negative gas prices are left alone: they pay for flaring, or for storing CO2.
    for key in ("oil_price", *COSTS):
        value = getattr(prices, key) or 0
        if value < 0:
            effect = "it earns money" if key in COSTS else "producing oil loses money"
            yield f"{key} is {value:g}, so {effect}. Remove the minus sign unless that is meant."
