"""Each gain on the list is what plain Flow gives for that item, written into the deck by hand."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resopt
from resopt.domain.interventions import KINDS
from resopt.opportunity_search.findings import findings_in
from resopt.opportunity_search.wording import _cells_in_words
from tests.support.helpers import (
    BOTH_FLOWS,
    DEPLETED,
    metric_prices,
    npv_of,
    run_flow,
    tiny_with,
    write_deck,
)
from tests.support.history_decks import START_DAY, layered_with_history
from tests.support.interventions import CONFIG, WELLS, by_hand, configured, confirmed
from tests.support.layered_field import (
    ALL_WELLS,
    FIRST_WELLS,
    PLAIN_FLOWS,
    injecting,
    keyword,
    layered,
    plain_npv,
    producing,
    segments,
    steps,
    well,
)

COSTS = {"new_producer": 2e5, "new_injector": 2e5, "shut_well": 0}
RETESTED = "WECON\n P1 2* 0.3 2* WELL /\n/\nWTEST\n P1 100 E /\n/\nTSTEP\n 8*90 /\n"
DISCOUNT = 1.08 ** (-120 / 365.25)


def cost_of(row):
    return COSTS.get(row.kind, 1e4)


def npv_of_deck(path, start_day=0.0):
    return npv_of(run_flow(Path(path)), metric_prices(), start_day=start_day)


@BOTH_FLOWS
def test_every_kind_gains_what_the_edit_by_hand_does(tmp_path, simulator):
    config = configured(date="2025-05-01")
    deck = layered(tmp_path, WELLS + steps(8))
    table = resopt.opportunities(deck, config=config, budget=8, simulator=simulator, out="run")
    rows = confirmed(table)
    assert {row.kind for row in rows} == set(KINDS)
    assert set(table["date"]) == {"2025-05-01"}
    base = plain_npv(tmp_path, WELLS + steps(8), simulator=simulator)
    for row in rows:
        schedule = WELLS + steps(2) + by_hand(row) + steps(6)
        gain = plain_npv(tmp_path, schedule, simulator=simulator) - base
        assert row.confirmed_gain == pytest.approx(gain - DISCOUNT * cost_of(row), abs=1e-5 * base)
    (tmp_path / "plain").mkdir()
    best = PLAIN_FLOWS[simulator](Path("run", rows[0].deck), tmp_path / "plain")
    gain = npv_of(best, metric_prices()) - base - DISCOUNT * cost_of(rows[0])
    assert rows[0].confirmed_gain == pytest.approx(gain, abs=1e-5 * base)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("found")
    deck = layered(folder, WELLS + steps(8))
    table = resopt.opportunities(deck, config=CONFIG, budget=12, out=folder / "run")
    return deck, folder / "run", table


@pytest.mark.xdist_group("found")
def test_the_list_has_its_form_and_its_order(found):
    _, folder, table = found
    header = "rank,kind,well,i,j,k1,k2,date,predicted_gain,confirmed_gain,deck"
    assert (folder / "opportunities.csv").read_text().splitlines()[0] == header
    pd.testing.assert_frame_equal(
        pd.read_csv(folder / "opportunities.csv").drop(columns="deck"), table.drop(columns="deck")
    )
    count = len(confirmed(table))
    assert 6 <= count < len(table)
    assert table["rank"].tolist() == list(range(1, len(table) + 1))
    assert table["confirmed_gain"][:count].is_monotonic_decreasing
    assert table["predicted_gain"][count:].is_monotonic_decreasing
    assert table[["confirmed_gain", "deck"]][count:].isna().all(axis=None)
    assert findings_in(folder).simulations == 12


@pytest.mark.xdist_group("found")
def test_the_best_few_are_simulated_together(found):
    _, folder, _ = found
    findings = findings_in(folder)
    together = findings.together
    gain = npv_of_deck(folder / together.confirmation.deck) - npv_of_deck(
        folder / "decks/BASE.DATA"
    )
    assert together.confirmation.gain == pytest.approx(gain - together.confirmation.cost, rel=1e-4)
    alone = {each.words: confirmation.gain for each, confirmation in findings.confirmed}
    assert together.words[0] == findings.opportunities[0].words
    assert together.sum_of_gains == pytest.approx(sum(alone[words] for words in together.words))
    assert together.sum_of_gains != pytest.approx(together.confirmation.gain, rel=0.01)


@pytest.mark.xdist_group("found")
def test_a_new_producer_is_credited_with_the_fields_oil_and_not_its_own(found):
    deck, folder, _ = found
    each, confirmation = next(p for p in findings_in(folder).confirmed if p[0].role == "producer")
    by_well = dict(confirmation.oil_by_well)
    totals = [
        run_flow(path).numpy_vector("FOPT")[-1] for path in (deck, folder / confirmation.deck)
    ]
    assert confirmation.oil == pytest.approx(totals[1] - totals[0], abs=0.1)
    assert sum(by_well.values()) == pytest.approx(confirmation.oil, abs=0.1)
    assert by_well[each.well] > abs(confirmation.oil) + 1000


@pytest.mark.xdist_group("found")
@pytest.mark.parametrize("kind", KINDS)
def test_optimize_takes_the_lines_of_toml(found, kind):
    deck, folder, table = found
    row = next(row for row in confirmed(table) if row.kind == kind)
    lines = (folder / "toml" / Path(row.deck).with_suffix(".toml").name).read_text()
    if kind == "perforate":
        assert row.deck in lines
        deck = folder / row.deck
    result = resopt.optimize(deck, config=CONFIG | tomllib.loads(lines), budget=1, report=False)
    if kind.startswith("new"):
        gain = result.base_npv - findings_in(folder).base_npv
        assert gain == pytest.approx(row.confirmed_gain, abs=1e-5 * result.base_npv)
        assert row.well in set(result.schedule["well"])
    elif kind == "convert":
        assert [each.well for each in result.wells] == [row.well]
    else:
        assert set(result.zones["well"]) == {row.well}


def test_a_well_under_a_groups_limit_adds_no_liquid(tmp_path):
    limited = WELLS + keyword("GCONPROD", "G LRAT 3* 40 RATE")
    options = {"config": CONFIG, "only": "new_producer", "budget": 2, "out": "run"}
    (row,) = confirmed(resopt.opportunities(layered(tmp_path, limited + steps(4)), **options))
    summary = run_flow(Path("run", row.deck))
    assert summary.numpy_vector(f"WLPR:{row.well}").min() > 1
    assert summary.numpy_vector("FOPR") + summary.numpy_vector("FWPR") == pytest.approx(
        40, rel=1e-3
    )


def test_what_the_deck_does_later_undoes_no_item(tmp_path):
    later = keyword("COMPDAT", "'*' 2* 1 2 OPEN 2* 0.2") + producing("P*", 20) + injecting(rate=40)
    deck = layered(tmp_path, ALL_WELLS + steps(2) + later + steps(2))
    kinds = ["shut_zone", "shut_well", "convert"]
    table = resopt.opportunities(deck, config=CONFIG, only=kinds, budget=4, out="run")
    base = plain_npv(tmp_path, ALL_WELLS + steps(2) + later + steps(2))
    assert {row.kind for row in confirmed(table)} == set(kinds)
    for row in confirmed(table):
        schedule = ALL_WELLS + by_hand(row) + steps(2) + later + by_hand(row) + steps(2)
        gain = plain_npv(tmp_path, schedule) - base - cost_of(row)
        assert row.confirmed_gain == pytest.approx(gain, abs=2e-3 * base)


def test_a_shut_connection_of_a_segmented_well_is_opened(tmp_path):
    wells = ALL_WELLS + segments("P2", 5, 5, 0.01)
    deck = layered(tmp_path, wells + keyword("WELOPEN", "P2 SHUT 5 5 2") + steps(4))
    table = resopt.opportunities(deck, config=CONFIG, only="perforate", out="run")
    (row,) = confirmed(table)
    gain = plain_npv(tmp_path, wells + steps(4)) - npv_of_deck(deck)
    assert (len(table), row.well, row.k1, row.k2) == (1, "P2", 2, 2)
    assert row.confirmed_gain == pytest.approx(gain - 1e4, abs=50)


@pytest.mark.parametrize("given", ["run", "run/schedule.csv"])
def test_gains_on_a_plan_count_from_that_plan(tmp_path, given):
    deck = layered(tmp_path, WELLS + steps(12))
    plan = resopt.optimize(deck, config=CONFIG, budget=5, fast_model=False, report=False, out="run")
    options = {"config": CONFIG, "schedule": given, "only": "new_producer", "budget": 2}
    (row,) = confirmed(resopt.opportunities(deck, out="next", **options))
    assert plan.best_npv > 1.01 * plan.base_npv
    assert findings_in(Path("next")).base_npv == pytest.approx(plan.best_npv, rel=1e-5)
    gain = npv_of_deck(Path("next", row.deck)) - npv_of_deck(plan.best_deck) - 2e5
    assert row.confirmed_gain == pytest.approx(gain, abs=1e-5 * plan.best_npv)


@pytest.mark.parametrize(
    ("schedule", "row"),
    [
        (DEPLETED, ("P1", "liquid_rate", 180, 270, 29.99)),
        (DEPLETED, ("P1", "bhp", 0, 180, 170.01)),
        (RETESTED, ("P1", "liquid_rate", 360, 720, 10)),
    ],
    ids=["rate", "bhp", "retested"],
)
def test_a_plan_reopens_only_the_wells_that_the_deck_would(tmp_path, schedule, row):
    deck = write_deck(tmp_path, tiny_with(schedule))
    plan = pd.DataFrame([row], columns=["well", "control", "start_day", "end_day", "value"])
    options = {"schedule": plan, "only": "shut_well", "budget": 1, "fast_model": False}
    resopt.opportunities(deck, out="run", **options)
    expected = resopt.evaluate(deck, schedule=plan).npv
    assert findings_in(Path("run")).base_npv == pytest.approx(expected, rel=1e-4)
    assert npv_of_deck("run/decks/BASE.DATA") == pytest.approx(expected, rel=1e-4)


def test_realizations_give_the_mean_and_the_share_that_pays(tmp_path):
    decks = [
        layered(tmp_path, WELLS + steps(8), "5*1000", f"5*{streak}", name=f"R{streak}.DATA")
        for streak in (3000, 20)
    ]
    config = CONFIG | {"ensemble": {"weights": [3, 1]}}
    table = resopt.opportunities(decks, config=config, only="shut_zone", budget=8, out="run")
    bases = [npv_of_deck(deck) for deck in decks]
    for row in confirmed(table):
        folders = (Path("run/decks", deck.stem, Path(row.deck).name) for deck in decks)
        gains = np.array([npv_of_deck(path) for path in folders]) - bases - 1e4
        assert row.confirmed_gain == pytest.approx(gains @ [0.75, 0.25], abs=30)
        assert row.share_paying == (gains > 0) @ [0.75, 0.25]
    assert 0.75 in set(table["share_paying"])


@BOTH_FLOWS
def test_only_the_base_case_runs_the_history(tmp_path, simulator):
    deck, said = layered_with_history(tmp_path), []
    options = {"config": CONFIG, "budget": 5, "simulator": simulator, "on_message": said.append}
    table = resopt.opportunities(deck, only=["new_producer", "convert"], out="run", **options)
    assert "a restart from 2027-06-20" in " ".join(said)
    assert set(table["date"]) == {"2027-06-20"}

    def whole(path):
        output = tmp_path / Path(path).stem
        output.mkdir()
        return npv_of(PLAIN_FLOWS[simulator](path, output), metric_prices(), start_day=START_DAY)

    base = whole(deck)
    for row in confirmed(table):
        gain = whole(Path("run", row.deck)) - base - cost_of(row)
        assert row.confirmed_gain == pytest.approx(gain, abs=5e-3 * base)


def test_a_new_well_under_drilling_is_run_as_its_model_is(tmp_path):
    """The deck's later pattern fits its name, and must not shut it."""
    later = keyword("WEFAC", "P2 0.5") + producing("P2", 12) + keyword("WELOPEN", "'P1*' SHUT")
    entry = {"name": "P12", "like": "P2", "i": 2, "j": 4, "layers": 2}
    config = CONFIG | {"drilling": {"days": 60, "cost": 1e5, "new_wells": [entry]}}
    first = ALL_WELLS + keyword("WEFAC", "P2 0.9")
    deck = layered(tmp_path, first + steps(2) + later + steps(2), " 10 5 6 10", " 3 2 6 3")
    new = well("NEW", 2, 4).replace("1 2 OPEN", "2 2 OPEN") + producing("NEW")
    schedule = first + steps(1) + new + keyword("WEFAC", "NEW 0.9") + steps(1) + later
    schedule += keyword("WEFAC", "NEW 0.5") + producing("NEW", 12) + steps(2)
    expected = plain_npv(tmp_path, schedule) - 1e5 * 1.08 ** (-60 / 365.25)
    assert resopt.evaluate(deck, config=config).npv == pytest.approx(expected, rel=1e-4)
    result = resopt.optimize(deck, config=config, budget=2, report=False)
    assert json.loads((result.folder / "result.json").read_text())["wells"][0]["well"] == "P12"
    assert npv_of_deck(result.best_deck) == pytest.approx(result.best_npv + 1e5, rel=1e-3)


@pytest.mark.parametrize("kind", ["new_injector", "convert"])
def test_a_new_injector_pays_what_its_model_does_and_keeps_the_limits_on_all_wells(tmp_path, kind):
    deck = layered(tmp_path, WELLS + steps(4))
    economics = {"gas_price": 0, "streams": [{"vector": "WWIT:I*", "price": -20}]}
    limit = {"vector": "WVIR", "wells": "*", "max": 60}
    config = CONFIG | {"economics": economics, "constraints": [limit]}
    (row,) = confirmed(resopt.opportunities(deck, config=config, only=kind, budget=2, out="run"))
    prices = metric_prices()
    prices["FWIT"] -= 20
    before, after = (npv_of(run_flow(path), prices) for path in (deck, Path("run", row.deck)))
    assert row.confirmed_gain == pytest.approx(after - before - cost_of(row), abs=20)


def test_a_zone_with_a_gap_is_named_by_its_stretches():
    column = [(6, 1, k) for k in (1, 2, 3, 4)]
    assert _cells_in_words([column[0], *column[2:]], column) == "layers 1 and 3 to 4"
    assert _cells_in_words([(2, 1, 1)], [(1, 1, 1), (2, 1, 1)]) == "cells 2,1,1"


def test_work_on_a_well_waits_until_it_is_drilled_and_not_drilling_it_saves_its_cost(tmp_path):
    deck = layered(tmp_path, ALL_WELLS + steps(8))
    config = CONFIG | {"drilling": {"wells": ["P2"], "days": 120, "cost": 3e6}}
    options = {"only": ["convert", "shut_well"], "budget": 8, "fast_model": False, "out": "run"}
    rows = confirmed(resopt.opportunities(deck, config=config, **options))
    of_p2 = {row.kind: row for row in rows if row.well == "P2"}
    findings = findings_in(Path("run"))
    assert findings.base_npv == pytest.approx(resopt.evaluate(deck, config=config).npv)
    assert "Do not drill P2" in [each.words for each in findings.opportunities]
    undrilled = plain_npv(tmp_path, FIRST_WELLS + steps(8))
    assert of_p2["shut_well"].confirmed_gain == pytest.approx(
        undrilled - findings.base_npv, rel=2e-3
    )
    later = steps(2) + well("P2", 5, 5) + injecting("P2") + steps(6)
    converted = plain_npv(tmp_path, FIRST_WELLS + later) - DISCOUNT * (3e6 + 1e4)
    assert of_p2["convert"].date == "2025-05-01"
    assert of_p2["convert"].confirmed_gain == pytest.approx(
        converted - findings.base_npv, abs=1e-3 * undrilled
    )


def test_a_reactive_plan_pays_its_fixed_costs_as_evaluate_has_them(tmp_path):
    deck = layered(tmp_path, FIRST_WELLS + steps(20))
    config = CONFIG | {"economics": {"gas_price": 0, "fixed_cost_per_day": 6000}}
    config["economics"]["water_production_cost"] = 60
    Path("plan.csv").write_text("well,control,start_day,value,reactive\nI1,water_rate,0,55,true\n")
    plan = {"config": config, "schedule": "plan.csv"}
    evaluation = resopt.evaluate(deck, **plan)
    assert evaluation.cessation_day < 1200
    resopt.opportunities(deck, only=["shut_zone"], budget=2, out="run", **plan)
    assert findings_in(Path("run")).base_npv == pytest.approx(evaluation.npv, rel=1e-4)


def test_a_limit_that_the_schedule_breaks_hides_no_other(tmp_path):
    deck = layered(tmp_path, FIRST_WELLS + steps(4))
    limits = [{"vector": "FWIR", "max": 5}, {"vector": "FLPR", "max": 35}]
    options = {"only": ["new_producer"], "budget": 3, "fast_model": False, "out": "run"}
    table = resopt.opportunities(deck, config=CONFIG | {"constraints": limits}, **options)
    assert not confirmed(table)
    assert "a constraint on FLPR" in findings_in(Path("run")).not_counted[0]
