"""The benchmark's problems. Each is posed on every field of a set."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from tests.search_benchmark.fields import live_oil, waterflood

FIELDS = {"tuning": (1, 2), "reported": (101, 102, 103)}
"""The seeds of each set's fields. No setting of the search is chosen on a seed above 100."""
FORECAST_ALONE = {"tail_years": 0}
WITHOUT_CHECKS = {"simulator": {"checks": False}}

WATERFLOOD_PRICES = {"oil_price": 70, "water_production_cost": 10, "water_injection_cost": 5}
LIVE_OIL_PRICES = {"liquid_unit": "sm3", "gas_unit": "sm3", "oil_price": 400, "gas_price": 0.05}
LIVE_OIL_PRICES |= {"water_production_cost": 40, "water_injection_cost": 30}
LIVE_OIL_PRICES |= {"gas_injection_cost": 0.25}


def rates(wells, control, most, **more):
    return {"wells": wells, "control": control, "min": 0, "max": most, **more}


def configured(prices, controls=(), **sections):
    """Without controls, the deck's rates are kept."""
    return {
        "economics": prices | FORECAST_ALONE,
        "schedule": {"interval_days": 360, "keep_rates": not controls},
        "controls": list(controls),
        **WITHOUT_CHECKS,
        **sections,
    }


WATERFLOOD_RATES = [rates("I*", "water_rate", 400), rates("P*", "liquid_rate", 300)]
LIVE_OIL_RATES = [
    rates("G1", "gas_rate", 100_000),
    rates("I*", "water_rate", 800),
    rates("P*", "liquid_rate", 500),
]
ROUND_RATES = [
    rates("G1", "gas_rate", 100_000, step=5000),
    rates("I*", "water_rate", 800, step=25, min_flowing=100),
    rates("P*", "liquid_rate", 500, step=25, min_flowing=100),
]
LIMITS = [
    {"vector": "FWPR", "max": 250},
    {"vector": "FGPR", "max": 80_000},
    {"vector": "FPR", "min": 180, "max": 250},
    {"vector": "FOPR", "min": 350, "until": "2026-01-01"},
]
DRILLING = {
    "wells": ["P1", "P2", "P3", "P4", "I1", "I2"],
    "days": 90,
    "cost": 8e6,
    "optional": True,
}
LOCATIONS = [{"well": "I3", "i": [2, 8], "j": [3, 7]}, {"well": "P1", "i": [6, 9], "j": [1, 5]}]


@dataclass(frozen=True)
class Problem:
    deck_text: Callable[[int], str]
    config: dict = field(repr=False)
    fast_model: bool = False
    realizations: int = 1
    """A budget counts schedules, so it is multiplied by this."""
    has_start: bool = False
    """It starts from a plan that was found for a smoothed copy of its field."""
    same_as: str = ""
    """The problem that has the same deck and configuration, and so the same best plan."""
    second_method: str = "adjoint"
    """It searches for the best known plan, as `auto` does."""


ON_WATERFLOOD = configured(WATERFLOOD_PRICES, WATERFLOOD_RATES)
ON_LIVE_OIL = configured(LIVE_OIL_PRICES, LIVE_OIL_RATES)
with_group_limit = partial(live_oil, has_group_limit=True)
sealed_layers = partial(waterflood, vertical_share=0)

PROBLEMS = {
    "waterflood": Problem(waterflood, ON_WATERFLOOD),
    "fast_model": Problem(waterflood, ON_WATERFLOOD, fast_model=True, same_as="waterflood"),
    "live_oil": Problem(live_oil, ON_LIVE_OIL),
    "group_limit": Problem(with_group_limit, ON_LIVE_OIL),
    "good_start": Problem(live_oil, ON_LIVE_OIL, has_start=True, same_as="live_oil"),
    "constraints": Problem(
        with_group_limit, configured(LIVE_OIL_PRICES, ROUND_RATES, constraints=LIMITS)
    ),
    "valves": Problem(
        sealed_layers, configured(WATERFLOOD_PRICES, zones=[{"wells": "*", "action": "valve"}])
    ),
    "shut_offs": Problem(
        sealed_layers, configured(WATERFLOOD_PRICES, zones=[{"wells": "*", "action": "shut_off"}])
    ),
    "drilling": Problem(
        live_oil, configured(LIVE_OIL_PRICES, drilling=DRILLING), second_method="de"
    ),
    "locations": Problem(
        waterflood, configured(WATERFLOOD_PRICES, locations=LOCATIONS), second_method="de"
    ),
    "realizations": Problem(waterflood, ON_WATERFLOOD, realizations=3),
    "whole_life": Problem(live_oil, ON_LIVE_OIL | {"economics": LIVE_OIL_PRICES}),
}
