"""A forecast begins where Flow's history ends, and after a restart has all that its file holds."""

import pytest

import resopt
from tests.support.helpers import BOTH_FLOWS, controls_of, run_flow, schedule_rows
from tests.support.layered_field import (
    ALL_WELLS,
    HEAD,
    LIFT_TABLE,
    action,
    injecting,
    keyword,
    layered,
    plain_npv,
    producing,
    restarted,
    segments,
    steps,
    valves,
    well,
)

NO_GAS = {"economics": {"gas_price": 0}}
DEFINED = well("I1", 1, 1) + well("P1", 5, 1) + well("P2", 5, 5)
OBSERVED = keyword("WCONHIST", "'P*' OPEN LRAT 12 0 0")
HISTORIES = {
    "a last observed rate on the forecast's first day": (
        OBSERVED + keyword("WCONINJH", "I1 WATER OPEN 25") + steps(3),
        keyword("WCONINJH", "I1 WATER OPEN 50") + producing("P*") + steps(4) + producing("P2", 27),
        180,
    ),
    "a shutdown at its end": (
        OBSERVED + injecting(rate=25) + steps(2) + keyword("WCONHIST", "'P*' STOP LRAT 0 0 0"),
        injecting(rate=4) + steps(1) + injecting() + producing("P*"),
        180,
    ),
}


@pytest.mark.parametrize("name", HISTORIES)
def test_optimization_starts_where_history_ends(tmp_path, name):
    history, forecast, start_day = HISTORIES[name]
    schedule = DEFINED + history + forecast + steps(4)
    result = resopt.optimize(layered(tmp_path, schedule), report=False, config=NO_GAS, budget=1)
    assert min(result.schedule["start_day"]) == start_day
    expected = plain_npv(tmp_path, schedule, start_day=start_day)
    assert result.base_npv == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("is_skipped", [True, False])
def test_an_action_from_before_the_restart_keeps_its_well(tmp_path, is_skipped):
    history = ALL_WELLS + action("FWPT > 5000", keyword("WELTARG", "P2 LRAT 4")) + steps(2)
    deck = restarted(tmp_path, history, (f"SKIPREST\n{history}" if is_skipped else "") + steps(6))
    left_out = controls_of(deck)[1].left_out
    assert list(left_out) == ["P2"]
    assert "ACTIONX" in left_out["P2"] or "action" in left_out["P2"]


@pytest.mark.parametrize(
    ("history", "forecast"),
    [
        (ALL_WELLS + segments("P1", 5, 1, 1e-3), steps(1) + valves("P1", 3e-6)),
        (
            LIFT_TABLE + ALL_WELLS + keyword("WCONPROD", "P1 OPEN LRAT 3* 30 1* 110 25 1"),
            LIFT_TABLE + steps(1),
        ),
    ],
    ids=["valves", "lift table"],
)
def test_a_forecast_may_refer_to_what_only_the_restart_file_defines(tmp_path, history, forecast):
    deck = restarted(tmp_path, history + steps(2), forecast + steps(5))
    whole = plain_npv(tmp_path, history + steps(2) + forecast + steps(5), start_day=120)
    assert resopt.evaluate(deck, config=NO_GAS).npv == pytest.approx(whole, rel=2e-3)


def test_realizations_on_different_limits_at_their_restart_share_a_schedule(tmp_path):
    history = DEFINED + injecting() + keyword("WCONPROD", "'P*' OPEN ORAT 22 2* 30 1* 110")
    history += steps(2)
    decks = [
        restarted(tmp_path / name, history, f"SKIPREST\n{history}{steps(6)}", "5*1000", streak)
        for name, streak in (("wet", "5*9000"), ("dry", "5*100"))
    ]
    oil_rates = [run_flow(deck, deck.parent).numpy_vector("WOPR:P1")[0] for deck in decks]
    assert oil_rates[0] < 21 < oil_rates[1]
    result = resopt.optimize(decks, report=False, config=NO_GAS, budget=2, out=tmp_path / "run")
    assert len(result.realizations) == 2


def test_without_unifin_the_restart_is_read_from_the_steps_own_file(tmp_path):
    stale = ALL_WELLS.replace("LRAT 3* 30", "LRAT 3* 70") + steps(2)
    restarted(tmp_path, stale, "")
    deck = restarted(tmp_path, ALL_WELLS + steps(2), steps(6), "UNIFIN\nUNIFOUT", "")
    assert {path.suffix for path in tmp_path.glob("FIRST.*")} >= {".UNRST", ".X0002"}
    assert controls_of(deck)[0].wells["P1"].state_on(120).limit("liquid_rate") == pytest.approx(30)


@BOTH_FLOWS
def test_a_priced_total_has_its_efficiency_factors_in_the_first_step(tmp_path, simulator):
    factors = keyword("WEFAC", "I1 0.5") + keyword("GEFAC", "G 0.8")
    deck = restarted(tmp_path, ALL_WELLS + factors + steps(2), steps(6), simulator=simulator)
    free = {"oil_price": 0, "water_production_cost": 0, "water_injection_cost": 0, "gas_price": 0}
    economics = free | {"discount_rate": 0, "streams": [{"vector": "WWIT:I1", "price": 1}]}
    evaluation = resopt.evaluate(deck, config={"economics": economics}, simulator=simulator)
    assert evaluation.npv == pytest.approx(55 * 0.5 * 0.8 * 360, rel=1e-4)


def test_a_delivered_deck_can_be_restarted_and_optimized_again(tmp_path):
    config = NO_GAS | {"schedule": {"interval_days": 120}}
    limit = keyword("WECON", "'P*' 2* 0.99 2* WELL")  # It makes resopt write its targets as UDQs.
    deck = layered(tmp_path, f"RPTRST\n BASIC=2 /\n{ALL_WELLS}{limit}{steps(8)}")
    result = resopt.optimize(deck, report=False, config=config, budget=5)
    delivered = result.best_deck
    assert "ASSIGN" in delivered.with_name("FIELD_SCHEDULE.INC").read_text()
    run_flow(delivered, delivered.parent)
    start = HEAD[HEAD.index("EQUIL") : HEAD.index("SUMMARY")]
    text = delivered.read_text().replace(start, "RESTART\n FIELD 3 /\n")
    again = delivered.with_name("AGAIN.DATA")
    again.write_text(text.replace("SCHEDULE\n", "SCHEDULE\nSKIPREST\n", 1))
    second = resopt.optimize(again, report=False, config=config, budget=1, out=tmp_path / "again")
    assert {row["well"] for row in schedule_rows(second.folder / "schedule.csv")} == {
        "I1",
        "P1",
        "P2",
    }
