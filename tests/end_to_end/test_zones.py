"""Zones, against decks that are written by hand and run in plain Flow."""

import csv
from pathlib import Path

import numpy as np
import pytest

import resopt
from resopt.common.bundled import copy_example
from resopt.deck.edits import zone_openings
from resopt.deck.model import read_deck
from resopt.deck.wells.zones import completions_of
from resopt.domain.schedule import Target
from resopt.domain.zones import Zone
from resopt.errors import InputError
from resopt.search.fast_model import zones as on_model
from tests.performance.fields import open_field
from tests.support.gradients import cosine, differentiated
from tests.support.helpers import (
    BOTH_FLOWS,
    history,
    metric_prices,
    npv_of,
    record_of,
    rewritten,
    run_flow,
)
from tests.support.layered_field import (
    ALL_WELLS,
    PLAIN_FLOWS,
    action,
    keyword,
    layered,
    plain_npv,
    restarted,
    segments,
    steps,
    valves,
)
from tests.support.lifetimes import discount

QUICKLY = {"fast_model": False, "report": False}
BY_ADJOINT = {"algorithm": "adjoint", "report": False}
UPPER, LOWER = (Zone("P1", layer, "layers", (layer,)) for layer in (1, 2))
SEGMENTED = ALL_WELLS + segments("P1", 5, 1, 2e-5)


def opening(zone, start, end, value):
    return Target(zone.label, "opening", start, end, value, zone)


def zones(wells="P*", kind="valve", interval=180, **keys):
    return {
        "economics": {"gas_price": 0, "water_production_cost": 30},
        "schedule": {"keep_rates": True, "interval_days": interval},
        "zones": [{"wells": wells, "action": kind, **keys}],
    }


def npv_with(deck, openings, simulator="flow", start_day=0):
    written = rewritten(deck, openings)
    summary = PLAIN_FLOWS[simulator](written, written.parent)
    return npv_of(summary, metric_prices(), start_day=start_day)


def multiplier(factor, layer):
    return keyword("WPIMULT", f"P1 {factor} 5 1 {layer}")


def completed(layers, diameter):
    return keyword("COMPDAT", f"P1 2* {layers} OPEN 2* {diameter}")


WHOLE_WELL = keyword("WPIMULT", "P1 3")
# fmt: off
CASES = {
    "alone": (ALL_WELLS, "", multiplier(0.1, 1), "", multiplier(10, 1)),
    "a multiplier": (ALL_WELLS, WHOLE_WELL, multiplier(0.1, 1), WHOLE_WELL, multiplier(10, 1)),
    "a new COMPDAT": (
        ALL_WELLS, completed("1 2", 0.4), multiplier(0.1, 1),
        completed("1 2", 0.4) + multiplier(0.1, 1), multiplier(10, 1),
    ),
    "a COMPDAT of the other layer": (
        ALL_WELLS, completed("2 2", 0.4), multiplier(0.1, 1), completed("2 2", 0.4),
        multiplier(10, 1),
    ),
    "a new valve": (
        SEGMENTED, valves("P1", 4e-5), keyword("WSEGVALV", "P1 4 0.8 2e-6"),
        keyword("WSEGVALV", "P1 4 0.8 4e-6", "P1 5 0.8 4e-5"), valves("P1", 4e-5),
    ),
}
"""The wells and the deck's own change on day 120. Then the records by hand on days 60, 120, 180."""
# fmt: on


@BOTH_FLOWS
@pytest.mark.parametrize("case", CASES)
def test_an_opening_multiplies_what_the_deck_has(tmp_path, simulator, case):
    wells, change, *records = CASES[case]
    deck = layered(tmp_path, wells + steps(2) + change + steps(2))
    by_hand = wells + steps(1) + "".join(each + steps(1) for each in records)
    expected = plain_npv(tmp_path, by_hand, simulator=simulator)
    assert npv_with(deck, [opening(UPPER, 60, 180, 0.1)], simulator) == pytest.approx(
        expected, rel=1e-6
    )


@BOTH_FLOWS
@pytest.mark.parametrize("wells", [ALL_WELLS, SEGMENTED], ids=["factors", "valves"])
def test_a_well_whose_zones_were_all_shut_flows_again(tmp_path, simulator, wells):
    deck = layered(tmp_path, wells + steps(3))
    written = rewritten(deck, [opening(UPPER, 60, 180, 0), opening(LOWER, 60, 120, 0)])
    summary = PLAIN_FLOWS[simulator](written, written.parent)
    days, rates = summary.numpy_vector("TIME"), summary.numpy_vector("WLPR:P1")
    assert rates[(days > 60) & (days <= 120)].max() < 1e-3
    assert rates[-1] > 5


def test_a_shut_zone_earns_what_a_shut_connection_does(tmp_path):
    by_hand = ALL_WELLS + steps(1) + keyword("WELOPEN", "P1 SHUT 5 1 1") + steps(3)
    npv = npv_with(layered(tmp_path, ALL_WELLS + steps(4)), [opening(UPPER, 60, 240, 0)])
    assert npv == pytest.approx(plain_npv(tmp_path, by_hand), rel=1e-3)
    assert npv != pytest.approx(plain_npv(tmp_path, ALL_WELLS + steps(4)), rel=1e-2)


def test_zones_are_set_after_a_restart(tmp_path):
    deck = restarted(tmp_path, ALL_WELLS + steps(2), steps(4))
    result = resopt.optimize(deck, config=zones(interval=120), budget=4, **BY_ADJOINT)
    assert result.zones["start_day"].min() == 120
    assert (result.zones["opening"] < 1).any()
    assert resopt.evaluate(deck, config=zones(), schedule=result.folder).npv == pytest.approx(
        result.best_npv
    )


@pytest.mark.parametrize(
    ("wells", "keys", "expected"),
    [
        (ALL_WELLS, {}, ["layer 1", "layer 2"]),
        (ALL_WELLS + keyword("COMPLUMP", "P1 2* 1 2 7"), {}, ["completion 7"]),
        (SEGMENTED, {}, ["valve in segment 4", "valve in segment 5"]),
        (SEGMENTED, {"layers": [[1, 2]]}, ["layers 1 to 2"]),
    ],
)
@pytest.mark.quick
def test_the_zones_are_the_decks_unless_layers_are_given(tmp_path, wells, keys, expected):
    deck = layered(tmp_path, wells + steps(1))
    options = {"algorithm": "de", "budget": 1, **QUICKLY}
    result = resopt.optimize(deck, config=zones("P1", **keys), **options)
    assert [zone.extent for zone in record_of(result.folder).setup.space.zones] == expected


@pytest.mark.parametrize(
    ("schedule", "entry", "words"),
    [
        ("", {"layers": [1, 2]}, "1 is not a zone"),
        ("", {"layers": [[2, 1]]}, "run backwards"),
        ("", {"layers": [[1, 2], [2, 2]]}, "layer 2 is in two zones"),
        ("", {"layers": [[1, 3]]}, "the grid has 2 layers"),
        ("", {"action": "valves"}, "Did you mean"),
        ("", {"wells": "P7"}, "no well matches"),
        (keyword("WELOPEN", "P1 SHUT 0 0 2"), {"layers": [[1], [2]]}, "layers 2 to 2"),
        (steps(1) + keyword("WELPI", "P1 5"), {}, "WELPI while it is optimized"),
        (action("FOPR < 1", keyword("COMPDAT", "P1 5 1 1 1 OPEN 9")), {}, "COMPDAT in an action"),
    ],
)
@pytest.mark.quick
def test_zones_that_cannot_be_are_refused(tmp_path, schedule, entry, words):
    deck = layered(tmp_path, ALL_WELLS + schedule + steps(1))
    with pytest.raises(InputError, match=f"zones entry 1.*{words}"):
        resopt.evaluate(deck, config={"zones": [{"wells": "P1", **entry}]})


def test_a_zone_that_flows_while_shut_is_never_delivered(tmp_path, monkeypatch):
    monkeypatch.setattr(zone_openings, "SHUT_FACTOR", 0.02)
    deck, config = layered(tmp_path, ALL_WELLS + steps(6)), zones(kind="shut_off")
    with pytest.raises(resopt.RunError, match=r"zone . flows on .* although it is shut"):
        resopt.optimize(deck, config=config, algorithm="de", budget=3, **QUICKLY)


@BOTH_FLOWS
@pytest.mark.parametrize("wells", [ALL_WELLS, SEGMENTED], ids=["factors", "valves"])
def test_the_slopes_are_flows_also_for_a_shut_zone(tmp_path, simulator, wells):
    deck = layered(tmp_path, wells + steps(6))
    deck.with_suffix(".toml").write_text(
        '[schedule]\nkeep_rates = true\ninterval_days = 180\n[[zones]]\nwells = ["I1", "P1"]\n'
    )
    with differentiated(deck, simulator) as field:
        slopes, differences = field.zone_slopes([0.5, 1, 0.2, 0.3, 0.3, 0, 0.5, 0.7])
    assert cosine(slopes, differences) > 0.95
    assert slopes[5] == pytest.approx(differences[5], rel=0.5)


def test_the_fast_models_slopes_in_the_openings_are_its_own_differences(tmp_path):
    with open_field(copy_example("layered", tmp_path)) as field:
        model = field.fast_model
        model.model.tolerance = 1e-12
        point = np.random.default_rng(0).uniform(0.05, 0.95, field.space.dimension)
        nudges = 1e-7 * np.eye(len(point))[16:]
        differences = [(model.npv(point + n) - model.npv(point - n)) / 2e-7 for n in nudges]
        slopes = model.npv_and_gradient(point)[1][16:]
    assert slopes == pytest.approx(differences, abs=1e-3 * np.abs(differences).max())


@pytest.fixture
def example(monkeypatch, brief_search):
    monkeypatch.setattr(on_model, "MOST_EVALUATIONS", 700)
    return copy_example("layered", Path())


def test_shut_offs_are_delivered_paid_for_and_reported(example):
    config = example.with_suffix(".toml").read_text().replace('"valve"', '"shut_off"\ncost = 1e5')
    example.with_suffix(".toml").write_text(
        config.replace("[schedule]", "[schedule]\nkeep_rates = true")
    )
    result = resopt.optimize(example, budget=8, fast_model=False)
    rows = list(csv.DictReader((result.folder / "zones.csv").read_text().splitlines()))
    assert list(rows[0]) == ["well", "zone", "start_day", "end_day", "opening"]
    shut = [row for row in rows if row["opening"] == "0"]
    assert {row["end_day"] for row in shut} == {"1440"}
    text = result.best_deck.read_text()
    asked = "".join(keyword(key, "'*'") for key in ("COPR", "CWPR", "CWIR"))
    result.best_deck.write_text(text.replace("SUMMARY\n", f"SUMMARY\n{asked}", 1))
    summary = run_flow(result.best_deck)
    days = summary.numpy_vector("TIME")
    for row in shut:
        keys = summary.keys(f"C*R:{row['well']}:*,{row['zone']}")
        flows = np.abs([summary.numpy_vector(key) for key in keys]).sum(axis=0)
        assert flows[days > float(row["start_day"])].max() < 1e-3
    costs = 1e5 * discount([float(row["start_day"]) for row in shut]).sum()
    assert result.best_npv == pytest.approx(npv_of(summary, metric_prices(70, 10, 5)) - costs)
    assert result.best_npv > result.reactive_npv
    assert len(result.actions) == len(shut)
    assert set(result.actions["control"]) == {"opening"}
    assert "P1 zone 3" in (result.folder / "report.html").read_text()
    assert resopt.evaluate(example, schedule=result.folder).npv == pytest.approx(result.best_npv)
    slopes = resopt.sensitivities(example, schedule=result.folder)
    assert slopes.loc[slopes["value"] == 0, "npv_per_unit"].any()
    with pytest.raises(InputError, match="Give that run's folder"):
        resopt.evaluate(example, schedule=result.folder / "zones.csv")


def test_valves_with_rates_keep_a_constraint_and_can_be_built_on(example):
    config = example.with_suffix(".toml")
    config.write_text(
        config.read_text() + 'cost = 2e5\n[[constraints]]\nvector = "FWPR"\nmax = 150\n'
    )
    result = resopt.optimize(example, budget=9, report=False)
    summary = run_flow(result.best_deck)
    assert summary.numpy_vector("FWPR").max() <= 150 * 1.001
    choked = result.zones.loc[result.zones["opening"] < 1, "well"].nunique()
    assert choked
    assert "FWPR" in result.binding_limits
    assert result.best_npv == pytest.approx(
        npv_of(summary, metric_prices(70, 10, 5)) - 2e5 * choked
    )
    before = history(result.folder)
    assert resopt.optimize(example, budget=9, report=False) == result
    assert history(result.folder) == before
    config.write_text(config.read_text().replace("2e5", "1e5"))
    again = resopt.optimize(example, budget=1, start=result.folder, out="again", **QUICKLY)
    assert again.reused_simulations == result.simulations
    assert again.best_npv >= result.best_npv + 1e5 * choked - 1


def test_realizations_may_lack_a_zone(tmp_path):
    whole = layered(tmp_path, ALL_WELLS + steps(6), name="WHOLE.DATA")
    inactive = "GRID\n", "GRID\nACTNUM\n 4*1 0 45*1 /\n"
    lacking = layered(tmp_path, ALL_WELLS + steps(6), *inactive, name="LACKING.DATA")
    result = resopt.optimize([lacking, whole], config=zones(), budget=8, **BY_ADJOINT)
    assert set(result.zones.loc[result.zones["well"] == "P1", "zone"]) == {1, 2}
    assert (result.zones["opening"] < 1).any()
    for realization in result.realizations:
        plain = npv_of(run_flow(realization.best_deck), metric_prices(80, 30, 5))
        assert realization.best_npv == pytest.approx(plain, rel=1e-6)


def test_a_well_that_is_drilled_and_moved_takes_its_zones_along(tmp_path):
    config = zones(cost=1e4) | {
        "drilling": {"wells": "P1", "days": 60},
        "locations": [{"well": "P1", "i": [4, 5], "j": [1, 2]}],
    }
    deck = layered(tmp_path, ALL_WELLS + steps(6))
    result = resopt.optimize(deck, config=config, algorithm="de", budget=6, **QUICKLY)
    assert result.zones.loc[result.zones["well"] == "P1", "start_day"].min() == 60
    choked = result.zones.loc[result.zones["opening"] < 1, "well"].nunique()
    plain = npv_of(run_flow(result.best_deck), metric_prices(80, 30, 5))
    assert result.best_npv == pytest.approx(plain - 1e4 * choked, rel=1e-6)
    series = result.time_series
    of_zones = series["ZOPR:P1 zone 1"] + series["ZOPR:P1 zone 2"]
    assert of_zones[1:].to_numpy() == pytest.approx(series["WOPR:P1"][1:], rel=1e-2, abs=1e-3)


@pytest.mark.parametrize("crossflow", ["YES", "NO"])
def test_crossflow_through_a_well_with_no_rate_draws_a_warning(example, crossflow):
    text = example.read_text().replace("'OIL' /", f"'OIL' 3* {crossflow} /")
    example.write_text(
        text.replace("TSTEP", keyword("WELTARG", "P1 LRAT 1", "I2 WRAT 1") + "TSTEP")
    )
    options = {"algorithm": "de", "budget": 1, **QUICKLY}
    result = resopt.optimize(example, config=zones(interval=720), **options)
    is_warned = any("inside these wells: P1." in warning for warning in result.warnings)
    assert is_warned == (crossflow == "YES")
    assert (result.time_series.filter(like="ZOPR:P1").min().min() < -10) == is_warned


def test_a_device_that_takes_a_valves_place_is_no_valve(tmp_path):
    device = keyword("WSEGSICD", "P1 4 4 0.0002 1")
    schedule = ALL_WELLS + segments("P1", 5, 1, 0.001) + steps(2) + device + steps(2)
    deck = read_deck(layered(tmp_path, schedule), tmp_path / "staging")
    usable = [[valve.segment for valve in valves] for *_, valves in completions_of(deck, "P1")]
    assert usable == [[4, 5], [5]]
