"""A move, a conversion or a group's fraction is advised only if the simulator carries it out."""

from dataclasses import replace

import pytest

import resopt
from resopt.deck.edits import templater
from resopt.deck.edits.overrides import TargetEdits
from resopt.problem import realization
from tests.support.blackoil_decks import PRICES, PRODUCERS, blackoil_deck
from tests.support.helpers import BOTH_FLOWS, record_of, write_deck
from tests.support.layered_field import (
    ALL_WELLS,
    FIRST_WELLS,
    KEEP_RATES,
    LIFT_TABLE,
    action,
    injecting,
    keyword,
    layered,
    plain_npv,
    producing,
    steps,
    well,
)

TO_THE_CORNER = KEEP_RATES | {"locations": [{"well": "P2", "i": [5, 5], "j": [5, 5]}]}
FOLLOWERS = keyword("WCONINJE", "'W1' WATER OPEN GRUP 3000 1* 450", "'G1' GAS OPEN GRUP 4E5 1* 450")
PUT_BACK = keyword("GCONINJE", "ALL GAS REIN 2* 0.6", "ALL WATER VREP 3* 0.9")


def converting(**limits):
    entry = {"well": "P1", "water_rate": 30, "bhp": 400} | limits
    return {
        "economics": {"gas_price": 0},
        "schedule": {"keep_rates": True, "interval_days": 480},
        "conversions": [{key: value for key, value in entry.items() if value}],
    }


def optimize(deck, config, **options):
    return resopt.optimize(deck, report=False, config=config, budget=3, fast_model=False, **options)


def breaches(result):
    return [each.audit.breach for each in record_of(result.folder).simulations if each.audit.breach]


def test_a_moved_well_takes_along_each_record_that_names_its_cells(tmp_path):
    def schedule(column):
        text = FIRST_WELLS + keyword("WELSPECS", f"P2 G {column} 1* OIL")
        text += keyword("COMPDAT", f"'P2*' {column} 1 2 OPEN 2* 0.2")
        text += keyword("WCONPROD", "P2 OPEN BHP 5* 185") + keyword("CSKIN", f"P2 {column} 1 1 40")
        return text + steps(3) + keyword("WPIMULT", f"P2 0.2 {column} 2") + steps(5)

    result = optimize(layered(tmp_path, schedule("2 3")), TO_THE_CORNER, simulator="embedded")
    expected = plain_npv(tmp_path, schedule("5 5"), simulator="embedded")
    assert result.best_npv == pytest.approx(expected, rel=1e-5)


def test_no_well_moves_into_a_numerical_aquifer(tmp_path):
    aquifer = "AQUNUM\n 1 5 5 2 1E5 2000 0.3 2000 2002 /\n/\n"
    aquifer += "AQUCON\n 1 5 5 4 4 2 2 'J+' 2* YES /\n/\nPROPS"
    schedule = FIRST_WELLS + well("P2", 2, 3) + producing("P2") + steps(8)
    deck = layered(tmp_path, schedule, "UNIFOUT", "AQUDIMS\n 1 1 /\nUNIFOUT", "PROPS", aquifer)
    with pytest.raises(resopt.InputError, match="no column in the box is active"):
        optimize(deck, TO_THE_CORNER)


def test_a_conversion_keeps_the_later_changes_to_its_zones(tmp_path):
    zone = keyword("WELOPEN", "P1 SHUT 0 0 1")
    deck = layered(tmp_path, ALL_WELLS + steps(2) + zone + producing("P*", 45) + steps(6))
    by_hand = (
        ALL_WELLS + injecting("P1", 30, 400) + steps(2) + zone + producing("P2", 45) + steps(6)
    )
    converted = optimize(deck, converting()).history["npv"].iloc[1]
    assert converted == pytest.approx(plain_npv(tmp_path, by_hand), rel=1e-5)


def test_a_conversion_that_an_action_would_undo_is_refused(tmp_path):
    shut_in = action("WOPR 'P*' < 1", keyword("WELOPEN", "'?' SHUT"), times=9)
    with pytest.raises(resopt.InputError, match=r"WATCH .* shuts P1 when it produces too little"):
        optimize(layered(tmp_path, ALL_WELLS + shut_in + steps(8)), converting())


@BOTH_FLOWS
@pytest.mark.parametrize(
    ("bhp", "more"), [(60, ""), (400, action("FWIT > 4000", keyword("WELOPEN", "P1 SHUT")))]
)
def test_a_conversion_that_does_not_inject_is_never_advised(tmp_path, simulator, bhp, more):
    config = converting(bhp=bhp, water_rate=5)
    config["economics"]["water_production_cost"] = 60  # Losing P1 would pay.
    deck = layered(tmp_path, ALL_WELLS + more + steps(8))
    result = optimize(deck, config, simulator=simulator)
    if not more:
        assert result.history["npv"].max() > result.best_npv
        assert any("may inject nothing" in warning for warning in result.warnings)
    assert result.wells[0].conversion_day is None
    assert "P1 injects on" in breaches(result)[0]


def test_a_conversion_without_a_bhp_takes_the_injectors_and_a_rise_in_pressure_warns(tmp_path):
    config = converting(bhp=None, water_rate=300)
    config["economics"] |= {"water_production_cost": 0, "water_injection_cost": 0}
    weak = ALL_WELLS.replace(injecting(), injecting(rate=3))
    result = optimize(layered(tmp_path, weak + steps(8)), config)
    assert result.wells[0].conversion_day == 0
    assert result.time_series["WBHP:P1"].max() == pytest.approx(380, rel=1e-3)
    assert any("pressure rise from" in warning for warning in result.warnings)
    alone = well("P1", 5, 1) + well("P2", 5, 5) + producing("P*") + steps(8)
    with pytest.raises(resopt.InputError, match="P1 would inject at any pressure"):
        optimize(layered(tmp_path, alone, name="ALONE.DATA"), config)


@pytest.mark.parametrize(
    ("spoiled", "config", "breach"),
    [
        ("places", TO_THE_CORNER, "P2 flows from other cells"),
        ("conversions", converting(), "P1 produces from"),
        (
            "undrilled",
            KEEP_RATES | {"drilling": {"wells": ["P2"], "days": 60, "cost": 9e6, "optional": True}},
            "although it is not drilled",
        ),
    ],
)
def test_the_audit_finds_an_edit_that_is_lost(tmp_path, monkeypatch, spoiled, config, breach):
    """The fault is put between the verified deck and the text that the simulator gets."""
    under = realization.Realization.under

    def forgetful(self, developments, development):
        lost = under(self, developments, replace(development, **{spoiled: ()}))
        return replace(under(self, developments, development), deck=lost.deck, case=lost.case)

    monkeypatch.setattr(realization.Realization, "under", forgetful)
    deck = layered(tmp_path, FIRST_WELLS + well("P2", 2, 3) + producing("P2") + steps(8))
    try:
        result = optimize(deck, config)
    except resopt.InfeasibleError as error:
        result = error.result
    assert breach in breaches(result)[0]
    assert result.best_npv == result.base_npv


def fraction_plan(folder, fluid, control, value):
    path = folder / "plan.csv"
    row = f"group ALL {fluid} injection,{control},0,24,{value}"
    path.write_text(f"well,control,start_day,end_day,value\n{row}\n")
    return path


@BOTH_FLOWS
@pytest.mark.parametrize(
    ("fluid", "control"), [("gas", "reinjection_fraction"), ("water", "voidage_fraction")]
)
def test_a_group_keeps_to_its_fraction_or_is_in_breach(
    tmp_path, monkeypatch, simulator, fluid, control
):
    wells = PRODUCERS.replace("140", "180") + FOLLOWERS + PUT_BACK
    deck = write_deck(tmp_path, blackoil_deck(wells=wells), PRICES)

    def is_in_breach(fraction):
        plan = fraction_plan(tmp_path, fluid, control, fraction)
        warnings = resopt.evaluate(deck, schedule=plan, simulator=simulator).warnings
        return any(f"has a {control} of" in warning for warning in warnings)

    assert not is_in_breach(0.75)
    monkeypatch.setattr(templater, "edits_for_targets", lambda *_: TargetEdits())
    assert is_in_breach(0.75)
    assert is_in_breach(0.3)


def test_a_fraction_that_gas_sales_decide_takes_no_target(tmp_path):
    wells = PRODUCERS + FOLLOWERS + PUT_BACK + keyword("GCONSALE", "ALL 3000 3500 2500 RATE")
    deck = write_deck(tmp_path, blackoil_deck(wells=wells), PRICES)
    with pytest.raises(resopt.InputError, match="GCONSALE"):
        resopt.evaluate(deck, schedule=fraction_plan(tmp_path, "gas", "reinjection_fraction", 0.5))


def test_a_well_in_a_network_takes_no_thp_target(tmp_path):
    network = keyword("BRANPROP", "G FIELD 9999") + keyword("NODEPROP", "FIELD 15", "G")
    on_thp = keyword("WCONPROD", "'P*' OPEN THP 3* 60 1* 100 20 1")
    schedule = LIFT_TABLE + ALL_WELLS + network + on_thp + steps(8)
    deck = layered(tmp_path, schedule, "UNIFOUT", "NETWORK\n 3 2 /\nUNIFOUT")
    config = {"controls": [{"wells": "P1", "control": "thp"}]}
    with pytest.raises(resopt.InputError, match="network"):
        resopt.optimize(deck, report=False, config=config, simulator="embedded")
