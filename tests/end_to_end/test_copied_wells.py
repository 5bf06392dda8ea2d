"""A well that is run like another earns what the same well does when it is written by hand."""

import pytest

import resopt
from tests.support.helpers import BOTH_FLOWS, edited
from tests.support.layered_field import (
    KEEP_RATES,
    injecting,
    keyword,
    layered,
    plain_npv,
    producing,
    steps,
    well,
)

FREE = KEEP_RATES | {"opportunities": {"well_cost": 0, "workover_cost": 0}}
PRODUCERS = well("P1", 5, 1) + well("P2", 5, 5) + producing("P*")
INJECTION_TABLE = "VFPINJ\n 1 2000 WAT THP METRIC BHP /\n 1 50 200 1000 20000 /\n 10 100 /\n"
INJECTION_TABLE += " 1 206 205 203 195 100 /\n 2 296 295 293 285 190 /\n"
INJECTORS = {
    "a group's limit": ("", "1*", "GRUP 2000 1* 320", keyword("GCONINJE", "INJ WATER RATE 40")),
    "a THP limit": (INJECTION_TABLE, "1*", "THP 4000 2* 30 1", ""),
    "a datum, and a rate that means no limit": ("", "1500", "BHP 100000 1* 170", ""),
}


@BOTH_FLOWS
def test_a_new_well_has_the_datum_of_its_model(tmp_path, simulator):
    def on_bhp(name, i, j):
        specified = edited(well(name, i, j), "1* OIL", "1500 OIL")
        return specified + keyword("WCONPROD", f"{name} OPEN BHP 5* 150")

    field = well("I1", 1, 1) + injecting(bhp=215) + on_bhp("P1", 5, 1)
    new = {"name": "NEW", "like": "P1", "i": 1, "j": 5, "layers": [1, 2]}
    config = KEEP_RATES | {"drilling": {"days": 0, "new_wells": [new]}}
    found = resopt.evaluate(layered(tmp_path, field + steps(6)), config=config, simulator=simulator)
    by_hand = plain_npv(tmp_path, field + on_bhp("NEW", 1, 5) + steps(6), simulator=simulator)
    assert found.npv == pytest.approx(by_hand, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "simulator"),
    [
        *((kind, "embedded") for kind in INJECTORS),
        *((k, "flow") for k in INJECTORS if "THP" not in k),
    ],
)
def test_a_converted_well_has_all_limits_of_its_model(tmp_path, kind, simulator):
    """Flow 2022.10 shuts the deck's own injector as inoperable under the THP limit."""
    table, datum, limits, of_group = INJECTORS[kind]

    def injector(name, i, j):
        specified = keyword("WELSPECS", f"{name} INJ {i} {j} {datum} WATER")
        return specified + keyword("WCONINJE", f"{name} WATER OPEN {limits}")

    field = table + PRODUCERS + well("I1", 1, 1, "INJ") + injector("I1", 1, 1) + of_group
    edits = "VFPPDIMS", "VFPIDIMS\n 5 4 2 /\nVFPPDIMS"
    deck = layered(tmp_path, field + steps(6), *edits)
    options = {"budget": 3, "fast_model": False, "simulator": simulator}
    found = resopt.opportunities(deck, config=FREE, only=["convert"], **options)
    gain = found.set_index("well").loc["P2", "confirmed_gain"]
    before, after = (
        plain_npv(tmp_path, field + change + steps(6), *edits, simulator=simulator)
        for change in ("", injector("P2", 5, 5))
    )
    assert gain == pytest.approx(after - before, abs=1e-3 * before)


def test_a_configured_conversion_shares_its_models_group_limit(tmp_path):
    field = PRODUCERS + well("I1", 1, 1, "INJ") + keyword("GCONINJE", "INJ WATER RATE 40")
    field += keyword("WCONINJE", "I1 WATER OPEN GRUP 2000 1* 320")
    config = {
        "economics": {"gas_price": 0, "water_injection_cost": -500},
        "schedule": {"keep_rates": True, "interval_days": 360},
        "conversions": [{"well": "P2", "water_rate": 100}],
    }
    deck = layered(tmp_path, field + steps(6))
    result = resopt.optimize(deck, config=config, budget=3, fast_model=False, report=False)
    npvs = result.history["npv"]
    assert len(npvs) == 2
    assert npvs.max() < 1.1 * result.base_npv


def test_a_new_well_flows_from_its_date_although_its_model_opens_later(tmp_path):
    field = well("I1", 1, 1) + injecting() + well("P1", 5, 1) + producing("P1", status="SHUT")
    later = steps(3) + keyword("WELOPEN", "P1 OPEN") + steps(3)
    options = {"only": ["new_producer"], "budget": 2, "fast_model": False}
    best = resopt.opportunities(layered(tmp_path, field + later), config=FREE, **options).iloc[0]
    new = edited(well("NEW", best["i"], best["j"]), "1 2 OPEN", f"{best['k1']} {best['k2']} OPEN")
    before, after = (plain_npv(tmp_path, field + n + later) for n in ("", new + producing("NEW")))
    assert best["confirmed_gain"] == pytest.approx(after - before, rel=0.01)
