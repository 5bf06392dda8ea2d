import csv
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import resopt
from resopt.common.bundled import copy_example
from resopt.search.adjoint import strategy
from tests.support.blackoil_decks import PRICES, blackoil_deck
from tests.support.helpers import (
    TINY,
    TINY_CONFIG,
    control_entry,
    edited,
    metric_prices,
    npv_of,
    record_of,
    run_flow,
    write_deck,
)

pytestmark = pytest.mark.xdist_group("plan")
QUARTERLY = edited(TINY_CONFIG, "interval_days = 360", "interval_days = 180")
STEPPED = edited(
    QUARTERLY, "max = 80", "max = 79\nstep = 6", "max = 50", "max = 50\nmin_flowing = 35"
)
DEAR_WATER = "[economics]\nwater_production_cost = 30\n"
EITHER_METHOD = pytest.mark.parametrize("fast_model", [True, False])


@pytest.fixture(scope="module", params=["fast_model", "adjoint"])
def planned(request, tmp_path_factory):
    deck = write_deck(tmp_path_factory.mktemp("plan"), config=QUARTERLY)
    options = {"fast_model": request.param == "fast_model", "out": deck.parent / "run"}
    return deck, resopt.optimize(deck, budget=20, **options)


def digits(values):
    return max(len(f"{value:.6e}".partition("e")[0].rstrip("0")) - 1 for value in values)


def values_of(result, wells):
    return result.schedule.query(f"well.str.startswith('{wells}')")["value"].to_numpy()


def test_the_plan_is_round_and_keeps_the_gain(planned):
    _, result = planned
    values, gain = result.schedule["value"], result.history["best_npv"].max() - result.base_npv
    assert digits(values) <= 2
    assert not values.between(0, 1, "neither").any()
    assert result.best_npv - result.base_npv >= 0.999 * gain
    assert result.changes <= result.raw_changes
    assert result.stages[-1].name == "simplify"
    assert result.simulations <= 20
    summary = run_flow(result.best_deck)
    assert npv_of(summary, metric_prices(80, 15, 10)) == pytest.approx(result.best_npv, rel=1e-6)


def test_the_actions_turn_the_decks_targets_into_the_schedule(planned):
    _, result = planned
    lines = (result.folder / "actions.csv").read_text().splitlines()
    assert lines[0] == "date,well,control,from,to,unit,rate_before,rate_after"
    actions, in_force = list(csv.DictReader(lines)), {"I1": 60, "P1": 30, "P2": 30}
    assert [row["date"] for row in actions] == sorted(row["date"] for row in actions)
    assert len(actions) == result.changes
    for target in result.schedule.sort_values("start_day").itertuples():
        for row in actions:
            day = (date.fromisoformat(row["date"]) - date(2025, 1, 1)).days
            if (row["well"], day) == (target.well, target.start_day):
                assert float(row["from"]) == in_force[target.well] != float(row["to"])
                in_force[target.well] = float(row["to"])
        assert in_force[target.well] == target.value


def test_the_uniform_schedule_is_simulated_and_near_the_best_of_its_kind(planned):
    deck, result = planned
    record = record_of(result.folder)
    targets = record.setup.space.targets(record.comparison.uniform.candidate.point)
    assert len({target.value for target in targets if target.well != "I1"}) == 1

    def npv(injected, produced):
        rates = {"I1": [injected], "P1": [produced], "P2": [produced]}
        return resopt.evaluate(deck, schedule=pd.DataFrame({"day": [0], **rates})).npv

    assert npv(targets[0].value, targets[-1].value) == pytest.approx(result.uniform_npv, rel=1e-4)
    assert result.best_npv > result.uniform_npv > 0.9 * max(npv(2 * r, r) for r in (10, 15, 20))
    assert (
        json.loads((result.folder / "result.json").read_text())["uniform_npv"] == result.uniform_npv
    )


def test_the_report_says_when_the_uniform_schedule_had_few_trials(planned):
    _, result = planned
    page = (result.folder / "report.html").read_text()
    assert ("A uniform schedule from" in page) == (result.method == "adjoint")


def test_a_sharp_peak_in_one_uniform_setting_does_not_slow_the_others(tmp_path, monkeypatch):
    """Water soon floods this field, while its producers gain from choking by over half."""
    monkeypatch.setattr(strategy, "uniform_trials", lambda _: 4)
    deck = copy_example("three_phase", tmp_path)
    rates = {"G1": 13_500, "G2": 13_500, "W1": 680, "W2": 680} | {
        f"P{n} LRAT": 230 for n in range(1, 7)
    }
    best = resopt.evaluate(deck, schedule=pd.DataFrame([{"day": 0, **rates}])).npv
    assert resopt.optimize(deck, budget=6, report=False).uniform_npv > 0.98 * best


def test_a_larger_budget_never_delivers_less(planned, tmp_path):
    deck, first = planned
    (tmp_path / "run").mkdir()
    (tmp_path / "run/store.sqlite").write_bytes((first.folder / "store.sqlite").read_bytes())
    second = resopt.optimize(
        deck, budget=25, fast_model=first.method == "fast_model", out="run", report=False
    )
    assert second.best_npv >= first.best_npv
    assert second.uniform_npv == first.uniform_npv


@EITHER_METHOD
def test_a_well_on_its_bhp_limit_keeps_its_target(tmp_path, fast_model, brief_search):
    """P2 is so poorly connected that it never nears its rate."""
    text = edited(TINY, "WCONINJE", "WPIMULT\n 'P2' 0.002 /\n/\nWCONINJE")
    config = edited(QUARTERLY, "water_production_cost = 15", "water_production_cost = 1")
    result = resopt.optimize(
        write_deck(tmp_path, text, config), budget=12, fast_model=fast_model, report=False
    )
    assert result.time_series["WBHP:P2"].max() == pytest.approx(100)
    assert result.best_npv > result.base_npv
    assert "P2" not in set(result.actions["well"])


def test_targets_are_round_where_the_deck_changes_them_inside_an_interval(tmp_path):
    steps = "TSTEP\n 3*90 /\nWELTARG\n 'P1' LRAT 17 /\n 'I1' WRAT 47 /\n/\nTSTEP\n 5*90 /\n"
    text = edited(TINY, "TSTEP\n 8*90 /\n", steps)
    result = resopt.optimize(
        write_deck(tmp_path, text, DEAR_WATER), budget=5, fast_model=False, report=False
    )
    assert result.best_npv > result.base_npv
    assert digits(result.schedule["value"]) <= 3


def test_a_named_algorithm_keeps_its_raw_schedule(tiny):
    result = resopt.optimize(tiny, algorithm="adjoint", budget=4, report=False)
    assert digits(result.schedule["value"]) > 4
    assert (result.uniform_npv, result.raw_npv) == (None, result.best_npv)


@pytest.mark.parametrize(
    "options", [{}, {"fast_model": False}, {"algorithm": "de", "evaluations": 100}]
)
def test_step_and_min_flowing_hold_with_the_constraints(tmp_path, options, brief_search):
    config = edited(STEPPED, "step = 6", "step = 6\nmax_change = 10")
    config += '[[constraints]]\nwells = "P*"\ncontrol = "liquid_rate"\nmax = 60\n'
    result = resopt.optimize(write_deck(tmp_path, config=config), budget=8, report=False, **options)
    assert result.best_npv > result.base_npv
    assert not (values_of(result, "I") % 6).any()
    assert all(value == 0 or value >= 35 for value in values_of(result, "P"))
    assert np.abs(np.diff(values_of(result, "I"))).max() <= 10
    assert values_of(result, "P").reshape(2, -1).sum(axis=0).max() <= 60


def test_simplifying_keeps_a_constraint_that_binds(tmp_path, brief_search):
    config = QUARTERLY + '[[constraints]]\nvector = "FPR"\nmin = 180\n'
    result = resopt.optimize(
        write_deck(tmp_path, TINY.replace("'RATE' 60", "'RATE' 66"), config), report=False
    )
    assert run_flow(result.best_deck).numpy_vector("FPR").min() >= 180 * 0.999
    assert digits(result.schedule["value"]) <= 3
    assert not any("pressure fall" in warning for warning in result.warnings)


def test_a_cost_of_changes_is_paid_and_makes_them_fewer(planned, tmp_path):
    deck, free = planned
    config = edited(QUARTERLY, "oil_price", "change_cost = 60000\noil_price")
    config = write_deck(tmp_path, config, name="costly.toml")
    result = resopt.optimize(
        deck, config=config, budget=20, fast_model=free.method == "fast_model", report=False
    )
    days = (result.actions["date"] - pd.Timestamp(2025, 1, 1)).dt.days
    paid = (60000 / 1.08 ** (days / 365.25)).sum()
    in_flow = npv_of(run_flow(result.best_deck), metric_prices(80, 15, 10))
    assert 0 < result.changes < free.changes
    assert result.base_npv == free.base_npv
    assert result.best_npv == pytest.approx(in_flow - paid, rel=1e-6)
    evaluation = resopt.evaluate(deck, config=config, schedule=result.schedule)
    assert evaluation.npv == pytest.approx(result.best_npv)
    cash = pd.read_csv(result.folder / "cash_flow.csv").query("schedule == 'best'")
    assert cash["discounted_cash"].sum() == pytest.approx(result.best_npv)


def test_with_only_a_time_limit_it_keeps_time_to_simplify(tmp_path):
    deck = write_deck(tmp_path, config=QUARTERLY)
    result = resopt.optimize(deck, fast_model=False, time_limit="8s", workers=2, report=False)
    assert result.best_npv > result.uniform_npv
    assert digits(result.schedule["value"]) <= 3


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (control_entry("P*", "liquid_rate", "step = 0"), "step: Input should be greater than 0"),
        (control_entry("P*", "liquid_rate", "max = 50\nstep = 60"), "wider than the range"),
        (control_entry("P*", "liquid_rate", "step = 40"), "step or min_flowing leaves no room"),
        (control_entry("P*", "liquid_rate", "max = 5\nmin_flowing = 9"), "above max (5)"),
        (control_entry("P*", "bhp", "min_flowing = 9"), "min_flowing is for a rate"),
        ("[economics]\nchange_cost = -1", "change_cost: Input should be greater"),
        ('[economics]\ncurrency = ""', "currency: this is a label"),
        (
            control_entry("P*", "liquid_rate", "step = 10")
            + '[[constraints]]\ncontrol = "liquid_rate"\nmin = 44\nmax = 46',
            "no targets that step and min_flowing allow",
        ),
    ],
)
def test_settings_that_leave_no_plan_are_refused(tmp_path, config, message):
    with pytest.raises(resopt.InputError, match=r"FIELD\.toml") as error:
        resopt.optimize(write_deck(tmp_path, config=config))
    assert message in str(error.value)


def test_a_fall_in_pressure_is_named_with_the_constraint_that_prevents_it(planned):
    _, result = planned
    (warning,) = (warning for warning in result.warnings if "pressure fall" in warning)
    assert f"to {result.time_series['FPR'].min():.4g} bar" in warning
    assert 'vector = "FPR" and min = 150' in warning


@pytest.mark.parametrize("simulator", ["flow", "embedded"])
def test_so_is_a_fall_below_the_bubble_point(tmp_path, simulator):
    config = (
        PRICES
        + control_entry("W1", "water_rate", "max = 1")
        + control_entry("G1", "gas_rate", "max = 1")
    )
    deck = write_deck(
        tmp_path, blackoil_deck(), edited(config, "injection_cost = 10", "injection_cost = 1e4")
    )
    result = resopt.optimize(deck, budget=2, simulator=simulator, report=False)
    assert any("below the oil's bubble point" in warning for warning in result.warnings)


@pytest.mark.whole_life
@EITHER_METHOD
def test_a_limits_worth_is_what_easing_it_earns(tmp_path, fast_model, brief_search):
    """Oil is so dear that the plan injects all it may, against the producers' BHP."""
    text = TINY.replace("30 1* 100", "500 1* 190")
    config = control_entry("I1", "water_rate", "max = 20") + "[economics]\noil_price = 500\n"
    config += "tail_years = 0\n"
    deck = write_deck(tmp_path, text, config + '[[constraints]]\nvector = "FWIR"\nmax = 10\n')
    result = resopt.optimize(deck, budget=10, fast_model=fast_model, report=False)
    worths = {worth.name: worth.npv_per_unit for worth in result.limit_worths}

    def npv(injected, bhp):
        rows = [("I1", "water_rate", injected), ("P2", "bhp", bhp)]
        table = pd.DataFrame(rows, columns=["well", "control", "value"])
        return resopt.evaluate(deck, schedule=table.assign(start_day=0, end_day=720)).npv

    assert set(result.schedule["value"]) == {10}
    assert worths["FWIR"] == pytest.approx((npv(10.2, 190) - npv(9.8, 190)) / 0.4, rel=0.1)
    assert worths["P2 bhp"] == pytest.approx((npv(10, 189.98) - npv(10, 190.02)) / 0.04, rel=0.2)
