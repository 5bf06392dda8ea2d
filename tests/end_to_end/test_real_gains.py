"""A gain must come from the targets, and not from how they are written or simulated."""

from dataclasses import replace

import pytest

import resopt
from resopt.cli.terminal import show_result
from resopt.deck.edits import templater
from resopt.deck.edits.overrides import TargetEdits
from resopt.report.tables.result_tables import schedules_table
from resopt.single_runs.configuration import write_derived_configuration
from tests.check_decks import MSCF_PER_M3
from tests.support.faults import faulty_simulator
from tests.support.generated_decks import GeneratedDeck
from tests.support.helpers import (
    BOTH_FLOWS,
    DEPLETED,
    STB_PER_M3,
    TINY,
    WITH_GAS,
    at_reports,
    control_entry,
    edited,
    metric_prices,
    npv_of,
    record_of,
    run_flow,
    schedule_rows,
    tiny_with,
    write_deck,
)

QUARTERS = "[schedule]\ninterval_days = 90\n"
ON_SIMULATOR = {"algorithm": "rdfoa", "fast_model": False}
ON_BHP = "WCONPROD\n 'P*' OPEN BHP 5* 180 /\n/\n"
# P2 drains the field to below P1's limit, and the injector then comes too late for P1.


def with_plan(deck, rows, **options):
    plan = write_deck(deck.parent, f"well,control,start_day,end_day,value\n{rows}", name="plan.csv")
    return resopt.evaluate(deck, schedule=plan, **options)


@BOTH_FLOWS
def test_the_base_case_runs_on_the_candidates_steps(tmp_path, simulator):
    config = QUARTERS + control_entry("I1", "water_rate", "min = 59.99\nmax = 60")
    deck = write_deck(tmp_path, tiny_with("TSTEP\n 720 /\n"), config)
    result = resopt.optimize(deck, budget=4, simulator=simulator, report=False, **ON_SIMULATOR)
    own = resopt.evaluate(deck, simulator=simulator).npv
    assert result.best_npv == pytest.approx(result.base_npv, rel=1e-4)
    assert result.simulations == 4
    assert abs(result.base_npv / own - 1) > 0.01
    assert f"by {result.base_npv / own - 1:+.2%}, from {own:,.0f}" in result.warnings[-1]
    if simulator == "flow":
        delivered = npv_of(run_flow(result.best_deck), metric_prices())
        assert delivered == pytest.approx(result.best_npv, rel=1e-6)


@BOTH_FLOWS
@pytest.mark.parametrize(
    "entry",
    [
        control_entry("P1", "liquid_rate", "min = 29.99\nmax = 30"),
        control_entry("P1", "bhp", "min = 170\nmax = 170.01"),
    ],
    ids=["rate", "bhp"],
)
def test_a_well_that_flow_shut_in_the_base_case_stays_shut(tmp_path, entry, simulator):
    deck = write_deck(tmp_path, tiny_with(DEPLETED), QUARTERS + entry)
    result = resopt.optimize(deck, budget=4, simulator=simulator, report=False, **ON_SIMULATOR)
    npvs = [candidate.npv for candidate in record_of(result.folder).candidates]
    assert npvs == pytest.approx([result.base_npv] * 4, rel=1e-3)
    assert sum("inoperable: P1 on 2025-01-" in warning for warning in result.warnings) == 1


@pytest.mark.parametrize("rows", ["P1,liquid_rate,180,270,29.99", "P1,bhp,0,180,170.01"])
def test_evaluate_does_not_revive_it_either(tmp_path, rows):
    deck = write_deck(tmp_path, tiny_with(DEPLETED))
    assert with_plan(deck, rows).npv == pytest.approx(resopt.evaluate(deck).npv, rel=1e-4)


def test_a_well_that_only_a_candidate_loses_is_not_revived_by_the_next_target(tmp_path):
    schedule = "WELTARG\n P1 BHP 170 /\n/\nTSTEP\n 90 /\nWELSPECS\n I2 G 2 1 1* WATER /\n/\n"
    schedule += "COMPDAT\n I2 2* 1 1 OPEN 2* 0.2 /\n/\nWCONINJE\n I2 WATER OPEN RATE 45 /\n/\n"
    schedule += "TSTEP\n 5*90 /\n"
    config = "[economics]\nwater_injection_cost = 200\n[[economics.changes]]\ndate = 2025-04-01\n"
    config += "water_injection_cost = 0\n[schedule]\ninterval_days = [2025-04-01]\n"
    config += control_entry("I1", "water_rate", "max = 1e-3")
    config += control_entry("P1", "liquid_rate", "min = 29\nmax = 30")
    deck = write_deck(tmp_path, tiny_with(schedule), config)
    result = resopt.optimize(deck, budget=14, algorithm="stosag", fast_model=False)
    record = record_of(result.folder)
    revived = [run for run in record.simulations if run.audit.revived]
    spared = [run for run in record.simulations if run.audit.kept_shut]
    assert max(run.npv for run in revived) > result.best_npv
    assert spared and not any(run.audit.breach for run in spared)
    assert not any(at_reports(run_flow(result.best_deck), "WBHP:P1"))
    assert resopt.evaluate(deck, schedule=result.folder / "schedule.csv").npv == result.best_npv


@BOTH_FLOWS
def test_a_limit_that_never_binds_under_a_group_earns_nothing(tmp_path, simulator):
    schedule = "WCONPROD\n 'P*' OPEN BHP 5* 90 /\n/\nGCONPROD\n G LRAT 3* 45 RATE /\n/\n"
    config = QUARTERS + control_entry("P*", "bhp", "min = 90\nmax = 120")
    deck = write_deck(tmp_path, tiny_with(schedule + "TSTEP\n 8*90 /\n"), config)
    result = resopt.optimize(deck, budget=5, simulator=simulator, report=False, **ON_SIMULATOR)
    assert result.best_npv == result.base_npv
    assert all(run.audit.is_inactive for run in record_of(result.folder).simulations[1:])


@BOTH_FLOWS
@pytest.mark.parametrize(
    "policy", ["", "WECON\n P1 2* 0.99 2* WELL /\n/\n", "WTEST\n P1 5 E /\n/\n"]
)
def test_a_well_that_a_bhp_target_shut_comes_back_when_it_ends(tmp_path, policy, simulator):
    schedule = f"WELTARG\n I1 WRAT 8 /\n/\n{ON_BHP}{policy}TSTEP\n 12*10 /\n"
    deck = write_deck(tmp_path, tiny_with(schedule))
    warnings = with_plan(deck, "P1,bhp,30,60,230", simulator=simulator).warnings
    assert ", until day 60)" in warnings[0]
    assert not any("although" in warning for warning in warnings)


def test_oil_that_backflow_makes_from_nothing_is_a_breach(tmp_path):
    deck = write_deck(tmp_path, tiny_with(f"WELTARG\n I1 WRAT 8 /\n/\n{ON_BHP}TSTEP\n 4*30 /\n"))
    assert "adds oil from nowhere" in with_plan(deck, "P1,bhp,30,60,192").warnings[-1]
    assert len(with_plan(deck, "P1,bhp,30,60,192", simulator="embedded").warnings) == 1


def test_a_breach_is_never_delivered(tiny, monkeypatch):
    edits_for_targets, calls = templater.edits_for_targets, []

    def lose_the_first_schedule(deck, targets, *rest):
        calls.extend(targets[:1])
        doubled = [replace(target, value=2 * target.value) for target in targets]
        return edits_for_targets(deck, doubled if len(calls) == 1 else targets, *rest)

    monkeypatch.setattr(templater, "edits_for_targets", lose_the_first_schedule)
    result = resopt.optimize(tiny, budget=3, workers=1, report=False, **ON_SIMULATOR)
    spoilt = record_of(result.folder).candidates[1]
    assert "against a target of" in spoilt.simulations[0].audit.breach
    assert spoilt.rank < record_of(result.folder).base.rank
    assert result.best_npv != spoilt.npv
    assert "In 1 of 3 simulations a well did not follow" in result.warnings[-1]


def test_a_search_in_which_no_well_obeys_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(templater, "edits_for_targets", lambda *arguments: TargetEdits())
    deck = write_deck(tmp_path, config=control_entry("P1", "liquid_rate", "max = 10"))
    with pytest.raises(resopt.RunError, match="In the first, P1 has a liquid_rate of 30 sm3/day"):
        resopt.optimize(deck, budget=3, **ON_SIMULATOR)
    assert not (tmp_path / "FIELD_resopt" / "best").exists()


def test_a_search_in_which_all_fail_is_an_error(tmp_path):
    config = faulty_simulator(tmp_path, "$count -gt 1", "echo Error: no such luck; exit 1")
    with pytest.raises(resopt.RunError, match=r"(?s)every other one failed.*no such luck"):
        resopt.optimize(write_deck(tmp_path, config=config), budget=3, **ON_SIMULATOR)


def test_brine_costs_what_water_does_and_co2_is_not_sold(tmp_path):
    fluids = TINY[TINY.index("SWOF") : TINY.index("ROCK")]
    text = edited(
        TINY,
        *(
            "WATER\n",
            "GAS\nDISGAS\nCO2STORE\n",
            fluids,
            "SGOF\n 0 0 1 0\n 0.8 1 0 0 /\nRTEMP\n 50 /\n",
        ),
        *("2500 0 /", "3000 0 1000 0 1 /\nRSVD\n 1000 0\n 3000 0 /", "'WATER' /", "'GAS' /"),
        *(
            "'WATER' 'OPEN' 'RATE' 60",
            "'GAS' 'OPEN' 'RATE' 9000",
            "'LRAT' 3* 30 1*",
            "'ORAT' 15 4*",
        ),
    )
    economics = "[economics]\ndiscount_rate = 0\ngas_injection_cost = {}\n"
    free = resopt.evaluate(write_deck(tmp_path, text, economics.format(0)))
    assert free.totals["FGPT"] > 1e5
    assert free.npv == pytest.approx(-5 * STB_PER_M3 * free.totals["FOPT"])
    assert "no price for storing" in free.warnings[0]
    paid = resopt.evaluate(write_deck(tmp_path, text, economics.format(-1)))
    stored = paid.totals["FGIT"] - paid.totals["FGPT"]
    assert paid.npv - free.npv == pytest.approx(MSCF_PER_M3 * stored)
    stream = economics.format(0) + '[[economics.streams]]\nvector = "FGIT"\nprice = 2\n'
    credited = resopt.evaluate(write_deck(tmp_path, text, stream))
    assert credited.npv - free.npv == pytest.approx(2 * stored)
    assert not any("no price" in warning or "minus" in warning for warning in paid.warnings)


@pytest.mark.parametrize("is_from_init", [False, True])
def test_a_placeholder_gives_way_to_what_the_well_achieves(tmp_path, is_from_init, brief_search):
    deck = write_deck(tmp_path, edited(TINY, "60 1* 400", "99999 1* 260", "3* 30", "3* 99999"))
    if is_from_init:
        write_derived_configuration(deck, None)
    result = resopt.optimize(deck, budget=8, report=False)
    record = record_of(result.folder)
    for variable in record.setup.space.variables:
        peak = record.base_vectors[0][
            f"W{'WI' if variable.well == 'I1' else 'LP'}R:{variable.well}"
        ]
        assert 1.5 * peak.max() <= variable.pieces[0].high <= 1.65 * peak.max()
    assert max(row["value"] for row in schedule_rows(result.folder / "schedule.csv")) < 5000
    assert result.best_npv > 4e6 > result.base_npv
    assert any("never near the deck's rate" in warning for warning in result.warnings)


def test_a_max_that_the_user_chose_is_kept(tmp_path):
    text = edited(TINY, *WITH_GAS, "3* 30 1* 100", "3* 99999 1* 190")
    deck = write_deck(tmp_path, text, control_entry("P*", "liquid_rate", "max = 5000"))
    space = record_of(resopt.optimize(deck, budget=1, report=False).folder).setup.space
    assert {variable.pieces[0].high for variable in space.variables} == {5000}


def test_a_gain_over_a_base_case_that_did_not_converge_is_called_unfair(tmp_path, capsys):
    # Flow 2022.10 takes this limit for 2,800 bar, and a target replaces it.
    generated = GeneratedDeck(0, "FIELD")
    generated.keywords = [
        "WCONINJE\n I1 WATER OPEN RATE 30 /\n/\nWCONPROD\n P1 OPEN LRAT 3* 30 /\n/\n"
        "WELOPEN\n P2 SHUT /\n/\nWELTARG\n P1 BHP 2800 /\n/\n"
    ]
    deck = write_deck(
        tmp_path, generated.text(), control_entry("P1", "bhp", "min = 900\nmax = 999")
    )
    result = resopt.optimize(deck, budget=2, report=False, **ON_SIMULATOR)
    assert result.best_npv > result.base_npv
    assert result.warnings[0].startswith("Do not rely on this gain: Flow failed to converge P1 ")
    show_result(result)
    _, npvs_and_gain = capsys.readouterr().out.split("NPV (")
    assert "Gain:" in npvs_and_gain
    assert "%" not in npvs_and_gain.partition("stopped by")[0]
    assert "%" not in "".join(schedules_table(result)["Plan's gain"])
