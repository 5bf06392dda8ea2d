"""Lift gas as a control, with its cost and a compressor that the wells share."""

from itertools import product

import pytest

import resopt
from resopt.domain.schedule import ShutIn, Target
from tests.support.gas_lift_decks import (
    LIFT_RATES,
    PRICES,
    gas_lift_deck,
    lifted_wells,
    npv_in_plain_flow,
)
from tests.support.helpers import BOTH_FLOWS, at_reports, rewritten, run_flow
from tests.support.layered_field import keyword, steps

ONE_INTERVAL = {"economics": PRICES, "schedule": {"interval_days": 480}}
CONFIG = ONE_INTERVAL | {"controls": [{"wells": "P*", "control": "lift_gas"}]}
COMPRESSOR = {"constraints": [{"control": "ALQ", "max": 8000}]}
LIFTOPT = "LIFTOPT\n 1000 1E-4 0 YES /\n"


def plan(folder, *rows):
    path = folder / "plan.csv"
    path.write_text("\n".join(["well,control,start_day,end_day,value", *rows]))
    return path


@BOTH_FLOWS
def test_targets_give_the_npv_of_the_deck_written_by_hand(tmp_path, simulator):
    limit = keyword("WECON", "'P*' 2* 0.99 2* WELL") + keyword("WEFAC", "P2 0.8")
    deck = gas_lift_deck(tmp_path, lifted_wells() + limit + steps(8))
    rows = "P1,LIFT,0,240,9000", "P2,alq,120,480,5000", "P2,liquid_rate,0,480,150"
    evaluation = resopt.evaluate(
        deck, config=ONE_INTERVAL, schedule=plan(tmp_path, *rows), simulator=simulator
    )
    by_hand = lifted_wells((9000, 2000)) + limit + steps(2) + keyword("WELTARG", "P2 LIFT 5000")
    by_hand += steps(2) + keyword("WELTARG", "P1 LIFT 2000") + steps(4)
    expected = npv_in_plain_flow(gas_lift_deck(tmp_path / "by hand", by_hand), simulator)
    assert evaluation.npv == pytest.approx(expected, rel=1e-4)
    assert not evaluation.warnings


@BOTH_FLOWS
def test_gas_brings_back_a_well_that_cannot_flow_without(tmp_path, simulator):
    deck = gas_lift_deck(tmp_path, lifted_wells((2000, "1*")) + steps(8))
    schedule = plan(tmp_path, "P2,lift_gas,120,480,5000")
    evaluation = resopt.evaluate(deck, config=ONE_INTERVAL, schedule=schedule, simulator=simulator)
    series = evaluation.time_series.set_index("day")
    assert series["WOPR:P2"][120] == 0 < series["WOPR:P2"][180]
    assert series["WGLIR:P2"][180] == 5000
    assert not any("does not follow" in warning for warning in evaluation.warnings)


def test_a_well_that_the_base_case_loses_for_lack_of_gas_gets_all_its_targets(tmp_path):
    targets = [Target("P1", "lift_gas", 0, 240, 9000), Target("P1", "lift_gas", 240, 480, 4000)]
    lost = [ShutIn("P1", "unconverged", 30, 480)]
    summary = run_flow(rewritten(gas_lift_deck(tmp_path), targets, kept_shut=lost))
    assert at_reports(summary, "WGLIR:P1") == [9000] * 4 + [4000] * 4


def test_the_search_shares_out_gas_to_a_well_that_has_died_without_it(tmp_path):
    deck = gas_lift_deck(tmp_path, lifted_wells((0, 0)) + steps(8))
    result = resopt.optimize(
        deck, config=CONFIG | COMPRESSOR, budget=3, simulator="embedded", report=False
    )
    assert result.uniform_settings == ("producers: lift_gas 4000 sm3/day",)
    assert result.base_time_series["WOPR:P2"].iloc[-1] == 0 < result.time_series["WOPR:P2"].iloc[-1]


def test_a_cost_of_gas_that_the_deck_does_not_use_yet_draws_no_warning(tmp_path):
    deck = gas_lift_deck(tmp_path, lifted_wells((0, 0)) + steps(2))
    warnings = resopt.evaluate(deck, config=ONE_INTERVAL).warnings
    assert not any("zero throughout" in warning for warning in warnings)


def test_a_shared_compressor_is_used_as_well_as_by_enumeration(tmp_path):
    splits = [
        (one, other) for one, other in product(LIFT_RATES[1:], repeat=2) if one + other <= 8000
    ]
    enumerated = {
        split: npv_in_plain_flow(
            gas_lift_deck(tmp_path / str(split), lifted_wells(split) + steps(8))
        )
        for split in splits
    }
    deck = gas_lift_deck(tmp_path)
    result = resopt.optimize(deck, config=CONFIG | COMPRESSOR, budget=15, report=False)
    assert result.method == "adjoint"
    assert result.best_npv >= 0.995 * max(enumerated.values()) > 1.02 * result.base_npv
    assert npv_in_plain_flow(result.best_deck) == pytest.approx(result.best_npv, rel=1e-5)
    assert run_flow(result.best_deck).numpy_vector("FGLIR").max() <= 8000.01
    assert [status.state for status in result.constraints] == ["binds"]
    assert [volume.best for volume in result.volumes if volume.name == "lift gas"] == [
        pytest.approx(480 * result.schedule["value"].sum())
    ]


def test_the_gas_of_a_well_under_liftopt_is_left_to_flow(tmp_path):
    optimized = LIFTOPT + keyword("WLIFTOPT", "P1 YES 9000")
    deck = gas_lift_deck(tmp_path, lifted_wells() + optimized + steps(8))
    result = resopt.optimize(deck, config=CONFIG, budget=4)
    assert set(result.schedule["well"]) == {"P2"}
    assert any("LIFTOPT decides the lift gas of P1," in warning for warning in result.warnings)
    assert "Lift gas" in (result.folder / "report.html").read_text()
    with pytest.raises(resopt.InputError, match="P1 has no lift_gas on"):
        resopt.optimize(deck, config=CONFIG | COMPRESSOR, out="shared")
    with pytest.raises(resopt.InputError, match="LIFTOPT"):
        resopt.evaluate(deck, schedule=plan(tmp_path, "P1,lift_gas,0,480,100"))


def test_a_well_whose_table_has_no_gas_lift_is_refused(tmp_path):
    deck = gas_lift_deck(tmp_path, lifted_wells().replace("THP GRAT", "THP PUMP") + steps(8))
    with pytest.raises(resopt.InputError, match="GRAT as its artificial lift"):
        resopt.optimize(deck, config=CONFIG)


@BOTH_FLOWS
def test_a_target_reopens_no_well_that_an_economic_limit_has_shut(tmp_path, simulator):
    deck = gas_lift_deck(
        tmp_path, lifted_wells() + keyword("WECON", "P1 2* 0.1 2* WELL") + steps(20)
    )
    rows = "P1,lift_gas,0,1140,8000", "P1,lift_gas,1140,1200,9000"
    evaluation = resopt.evaluate(
        deck, config=ONE_INTERVAL, schedule=plan(tmp_path, *rows), simulator=simulator
    )
    series = evaluation.time_series
    assert not series["WOPR:P1"][series["day"] > 1100].any()
    assert not evaluation.warnings
