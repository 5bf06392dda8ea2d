from datetime import datetime

import numpy as np
import pytest

from resopt.config.models import Economics
from resopt.domain.units import UNIT_SYSTEMS
from resopt.problem.economics.valuation import Valuation

pytestmark = pytest.mark.quick


def npv(units="FIELD", start_day=0.0, vectors=None, **economics):
    """Two steps of a year each."""
    values = {key: [0, 0, 0] for key in ("FOPT", "FWPT", "FWIT", "FGPT", "FGIT")}
    values |= {"DAYS": [0, 365.25, 730.5], **(vectors or {"FOPT": [0, 1000, 1500]})}
    valuation = Valuation(
        Economics(**economics), UNIT_SYSTEMS[units], datetime(2025, 1, 1), start_day
    )
    return valuation.cash_flow({key: np.array(v, dtype=float) for key, v in values.items()}).npv


def test_case_worked_out_on_paper():
    vectors = {"FOPT": [0, 1000, 1500], "FWPT": [0, 100, 700], "FWIT": [0, 1200, 2400]}
    # Year 1: 80,000 - 500 - 6,000 = 73,500. Year 2: 40,000 - 3,000 - 6,000 = 31,000.
    # 73,500 / 1.1 + 31,000 / 1.21 = 66,818.18 + 25,619.83
    assert npv(vectors=vectors, discount_rate=0.1) == pytest.approx(92_438.02, abs=0.01)


@pytest.mark.parametrize(
    ("units", "liquid_unit", "expected"),
    [
        ("FIELD", "stb", 120_000),
        ("FIELD", "sm3", 19_078.475),
        ("METRIC", "stb", 754_777.29),
        ("METRIC", "sm3", 120_000),
        ("LAB", "sm3", 0.12),
    ],
)
def test_prices_are_per_the_configured_unit(units, liquid_unit, expected):
    assert npv(units, liquid_unit=liquid_unit, discount_rate=0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("units", "gas_unit", "expected"),
    [("FIELD", "mscf", 2600), ("METRIC", "Mscf", 91.81813), ("FIELD", "sm3", 73_623.80)],
)
def test_gas_earns_and_costs(units, gas_unit, expected):
    vectors = {"FGPT": [0, 400, 1000], "FGIT": [0, 200, 200]}
    value = npv(units, vectors=vectors, gas_unit=gas_unit, gas_injection_cost=2, discount_rate=0)
    assert value == pytest.approx(expected)


def test_price_change_inside_a_step_splits_it_by_time():
    changes = [{"date": "2027-06-01", "oil_price": 1}, {"date": "2025-04-11", "oil_price": 40}]
    before = 1000 * 100 / 365.25
    assert npv(changes=changes, discount_rate=0) == pytest.approx(
        80 * before + 40 * (1500 - before)
    )


def test_fixed_cost_is_discounted_too():
    expected = -36_525 / 1.1 - 36_525 / 1.21
    assert npv(oil_price=0, fixed_cost_per_day=100, discount_rate=0.1) == pytest.approx(expected)


def test_money_counts_from_the_start_of_optimization():
    assert npv(start_day=365.25, discount_rate=0.1) == pytest.approx(40_000 / 1.1)
