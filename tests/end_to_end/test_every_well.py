"""Wells under group, THP or action control, and group targets, as plain Flow runs them."""

from pathlib import Path

import numpy as np
import pytest

import resopt
from resopt.domain.schedule import Target
from resopt.domain.units import UNIT_SYSTEMS
from resopt.schedule_files.schedules import schedule_text
from tests.support.field_controls import (
    ACTION,
    GROUP_INJECTION,
    GROUP_PRODUCTION,
    GROUPED,
    ON_THP,
    tiny_under,
)
from tests.support.helpers import (
    BOTH_FLOWS,
    at_reports,
    control_entry,
    edited,
    metric_prices,
    npv_of,
    record_of,
    rewritten,
    run_embedded_flow,
    run_flow,
    schedule_rows,
    write_deck,
)

SHUTS_P1 = ACTION.format("FOPT > 7500", "P1", "SHUT")
OPENS_P2 = "WELOPEN\n P2 SHUT /\n/\n" + ACTION.format("FOPT > 2500", "P2", "OPEN")
COSTLY_WATER = "[economics]\nwater_production_cost = 60\nwater_injection_cost = 30\n"
GROUP_CONTROLS = """\
[[controls]]
groups = "G"
control = "liquid_rate"
min = 20
max = 80

[[controls]]
groups = "G"
control = "voidage_fraction"
min = 0.6
max = 1.2
"""
THP_CONTROLS = COSTLY_WATER + control_entry("P*", "thp", "min = 10\nmax = 60")


def plain_run(deck, simulator):
    if simulator == "flow":
        return run_flow(deck)
    return run_embedded_flow(deck, deck.parent)


def evaluated(deck, targets, simulator):
    Path("plan.csv").write_text(schedule_text(targets, UNIT_SYSTEMS["METRIC"]))
    return resopt.evaluate(deck, schedule="plan.csv", simulator=simulator)


def obeyed(keywords, targets, simulator, *replacements):
    """Plain Flow's summary, once resopt's own audit has passed the same schedule."""
    deck = write_deck(Path.cwd(), edited(tiny_under(keywords), *replacements))
    assert not evaluated(deck, targets, simulator).warnings
    return plain_run(rewritten(deck, targets), simulator)


@BOTH_FLOWS
@pytest.mark.parametrize(
    "keywords", [GROUPED, ON_THP, SHUTS_P1, OPENS_P2], ids=["group", "thp", "shuts", "opens"]
)
def test_every_well_has_variables_and_the_base_point_is_the_deck(tmp_path, keywords, simulator):
    deck = write_deck(tmp_path, tiny_under(keywords))
    result = resopt.optimize(deck, budget=1, simulator=simulator, report=False)
    space = record_of(result.folder).setup.space
    assert {variable.well for variable in space.variables} == {"I1", "P1", "P2"}
    assert max(variable.widest.high for variable in space.variables) < 200
    at_base_point = evaluated(deck, space.targets(space.base_point()), simulator)
    assert at_base_point.npv == pytest.approx(resopt.evaluate(deck, simulator=simulator).npv, 1e-5)


@BOTH_FLOWS
def test_the_group_makes_up_for_a_choked_well(simulator):
    targets = [Target("P1", "liquid_rate", 180, 360, 5), Target("P1", "liquid_rate", 360, 540, 0)]
    summary = obeyed(GROUPED, targets, simulator)
    choked, other = (np.array(at_reports(summary, f"WLPR:{name}")) for name in ("P1", "P2"))
    assert choked[2:6].tolist() == [5, 5, 0, 0]
    assert choked[6:].min() > 10
    assert choked + other == pytest.approx(50, rel=0.01)


@BOTH_FLOWS
@pytest.mark.parametrize(
    ("injection", "control", "value", "vector", "per"),
    [
        ("RATE 50", "water_rate", 45, "FWIR", None),
        ("RESV 1* 50", "reservoir_rate", 45, "FVIR", None),
        ("VREP 3* 1", "voidage_fraction", 0.8, "FVIR", "FVPR"),
        ("REIN 2* 1", "reinjection_fraction", 0.5, "FWIR", "FWPR"),
    ],
)
def test_a_groups_injection_follows_its_target_and_then_the_deck(
    simulator, injection, control, value, vector, per
):
    flooding = "TSTEP\n 4*90 /\n" + GROUP_INJECTION.format(injection)
    targets = [Target("group G water injection", control, 450, 630, value)]
    soft_rock = "200 1E-4", "200 5E-3"  # Keeps up the pressure while little is injected.
    summary = obeyed(GROUP_PRODUCTION + flooding, targets, simulator, *soft_rock)
    achieved = np.array(at_reports(summary, vector)[4:8])
    achieved /= at_reports(summary, per)[4:8] if per else 1
    own = float(injection.split()[-1])
    assert achieved == pytest.approx([own, value, value, own], rel=0.02)


@BOTH_FLOWS
def test_a_groups_production_follows_its_target_and_then_the_deck(simulator):
    summary = obeyed(GROUPED, [Target("group G", "liquid_rate", 180, 360, 20)], simulator)
    total = np.add(at_reports(summary, "WLPR:P1"), at_reports(summary, "WLPR:P2"))
    assert total == pytest.approx([50, 50, 20, 20, 50, 50, 50, 50], rel=0.01)


@BOTH_FLOWS
def test_a_thp_target_sets_the_bhp_through_the_table(simulator):
    summary = obeyed(ON_THP, [Target("P1", "thp", 180, 360, 24)], simulator)
    rates, bhps = (np.array(at_reports(summary, f"{key}:P1")) for key in ("WLPR", "WBHP"))
    thps = bhps - 160 - 10 * (rates - 1) / 499
    assert thps - thps[0] == pytest.approx([0, 0, 4, 4, 0, 0, 0, 0], abs=0.1)


@BOTH_FLOWS
@pytest.mark.parametrize(
    ("action", "well", "rates"),
    [(SHUTS_P1, "P1", [20, 21, 0, 0, 0, 0, 0, 0]), (OPENS_P2, "P2", [0, 0, 0, 23, 24, 25, 26, 27])],
    ids=["shuts", "opens"],
)
def test_an_action_keeps_its_effect_under_changing_targets(simulator, action, well, rates):
    targets = [Target(well, "liquid_rate", 90 * n, 90 * n + 90, 20 + n) for n in range(8)]
    assert at_reports(obeyed(action, targets, simulator), f"WLPR:{well}") == rates


@BOTH_FLOWS
def test_easing_a_bhp_does_not_reopen_a_well_that_an_action_shut(simulator):
    targets = [Target("P1", "bhp", 0, 450, 120), Target("P1", "bhp", 450, 540, 110)]
    rates = at_reports(obeyed(SHUTS_P1, targets, simulator), "WLPR:P1")
    assert rates[0] > 0
    assert not any(rates[3:])


@BOTH_FLOWS
@pytest.mark.parametrize(
    ("keywords", "config"),
    [(GROUPED, COSTLY_WATER), (GROUPED, GROUP_CONTROLS), (ON_THP, THP_CONTROLS)],
    ids=["wells", "groups", "thp"],
)
def test_a_result_can_be_read_back_and_optimized_again(tmp_path, keywords, config, simulator):
    deck = write_deck(tmp_path, tiny_under(keywords), config)
    options = {"config": deck.with_suffix(".toml"), "simulator": simulator}
    result = resopt.optimize(deck, budget=12, report=False, **options)
    assert result.best_npv > 1.001 * result.base_npv
    plan, best = result.folder / "schedule.csv", pytest.approx(result.best_npv, rel=1e-5)
    assert resopt.evaluate(deck, schedule=plan, **options).npv == best
    assert (
        resopt.optimize(deck, start=plan, budget=2, out="started", report=False, **options).best_npv
        == best
    )
    again = resopt.optimize(result.best_deck, budget=4, out="again", report=False, **options)
    assert again.base_npv == best
    assert not again.failed_simulations
    delivered = resopt.evaluate(again.best_deck, **options)
    assert delivered.npv == pytest.approx(again.best_npv, rel=1e-5)


def test_an_ensemble_shares_group_targets_that_change_slowly(tmp_path):
    text, config = tiny_under(GROUPED), edited(GROUP_CONTROLS, "80\n", "40\nmax_change = 3\n")
    config += COSTLY_WATER + "[schedule]\ninterval_days = 360\n"
    config += '[[constraints]]\nvector = "FLPR"\nmax = 45\n'  # This rules out the deck's rates.
    decks = [
        write_deck(tmp_path, edited(text, "5*1000", f"5*{sand}"), config, f"R{sand}.DATA")
        for sand in (1000, 300)
    ]
    result = resopt.optimize(decks, budget=10)
    rows = schedule_rows(result.folder / "schedule.csv")
    first, second = (row["value"] for row in rows if row["well"] == "group G")
    assert first <= 40
    assert abs(first - second) <= 3.001
    for realization in result.realizations:
        npv = npv_of(run_flow(realization.best_deck), metric_prices(water=60, injection=30))
        assert npv == pytest.approx(realization.best_npv, rel=1e-5)
    assert "group G water injection" in (result.folder / "report.html").read_text()


def test_realizations_must_agree_on_their_groups(tmp_path):
    lowered = edited(GROUPED, "3* 50", "3* 40")
    decks = [
        write_deck(tmp_path, tiny_under(GROUPED)),
        write_deck(tmp_path, tiny_under(lowered), name="LOWER.DATA"),
    ]
    with pytest.raises(resopt.InputError, match=r"the group G on 2025-01-01.*LRAT 50.*LRAT 40"):
        resopt.optimize(decks, budget=4)


def test_a_sum_holds_over_wells_that_the_deck_gives_no_rate(tmp_path):
    config = '[[constraints]]\ncontrol = "liquid_rate"\nmax = 35\n'
    deck = write_deck(tmp_path, tiny_under(edited(GROUPED, "9999", "1*")), config)
    result = resopt.optimize(deck, budget=5)
    assert result.feasible
    summary = run_flow(result.best_deck)
    assert max(np.add(at_reports(summary, "WLPR:P1"), at_reports(summary, "WLPR:P2"))) <= 35.02


def test_a_sum_holds_over_groups_targets(tmp_path):
    groups = "WELSPECS\n P1 A 5 1 1* OIL /\n P2 B 5 5 1* OIL /\n/\n"
    groups += "GCONPROD\n A LRAT 3* 30 RATE /\n B LRAT 3* 30 RATE /\n/\n"
    groups += "WCONPROD\n 'P*' OPEN GRUP 5* 100 /\n/\n"
    config = {
        "controls": [{"groups": ["A", "B"], "control": "liquid_rate"}],
        "constraints": [{"groups": ["A", "B"], "control": "liquid_rate", "max": 40}],
    }
    deck = write_deck(tmp_path, edited(tiny_under(groups), " 5 1 2 5 /", " 5 1 4 5 /"))
    result = resopt.optimize(deck, config=config, budget=5, report=False)
    summary = run_flow(result.best_deck)
    total = summary.numpy_vector("WLPR:P1") + summary.numpy_vector("WLPR:P2")
    assert 30 < total.max() <= 40.04, "Each group alone may have 30, and the deck has 60."
    assert result.constraints[0].name == "Total liquid_rate of group A, group B"
