"""The screening's slopes against Flow's differences, and how the search learns from them."""

from dataclasses import replace

import numpy as np
import pytest

import resopt
from resopt.common.bundled import copy_example
from resopt.config.loading import load_config
from resopt.domain.controls import RATES
from resopt.domain.interventions import KINDS
from resopt.models.blackoil.adjoint.request import GradientRequest, gradient_request
from resopt.models.blackoil.adjoint.screening.setting import WORKOVER_GAINS, gains_key
from resopt.opportunity_search.posing import pose
from resopt.problem.field import read_one_deck
from resopt.runs.store import open_for_reading
from resopt.search.development.column_gains import ColumnGains, Observation, differences_around
from resopt.search.development.field_columns import FieldColumns, Screened
from resopt.simulators.workspace import workspace
from resopt.single_runs.given_plan import read_plan
from tests.support.blackoil_decks import PRICES, WELLS, blackoil_deck
from tests.support.helpers import edited, write_deck
from tests.support.interventions import confirmed, new_well, with_records
from tests.support.layered_field import keyword

LRAT = "OPEN LRAT 3* 200 1* 120"
LIMITED = keyword("GCONPROD", "PROD LRAT 3* 300 RATE")


def screened(deck, change=lambda setting: setting):
    config = load_config([deck], None)
    with workspace(config, "flow", workers=1) as (pool, scratch):
        problem = pose(read_plan(read_one_deck(deck, config, pool, scratch), None), KINDS).problem
        setting = gradient_request(problem, 0).setting
        request = GradientRequest(replace(setting, screening=change(setting.screening)))
        output = pool.submit(problem.realizations[0].input_for([], None, (), request)).result()
    return setting.screening, output.findings.arrays


def square_field(side, layers, wells, downward=0):
    centres = np.stack(np.indices((side, side))[::-1], axis=2) * 50.0
    transmissibilities = np.full(layers, downward), np.ones(layers)
    return FieldColumns(centres, np.ones((layers, side, side)), wells, *transmissibilities)


def gain_with(deck, records):
    other = write_deck(deck.parent, with_records(deck.read_text(), records), PRICES, "OTHER.DATA")
    return resopt.evaluate(other).npv - resopt.evaluate(deck).npv


@pytest.mark.parametrize(
    ("units", "group", "like", "rate", "control"),
    [
        ("METRIC", "", "P1", "liquid_rate", "OPEN LRAT 3* 8 1* 50"),
        ("METRIC", LIMITED, "P1", "liquid_rate", "OPEN LRAT 3* 8 1* 50"),
        ("FIELD", "", "W1", "water_rate", "WATER OPEN RATE 8 1* 9000"),
    ],
    ids=["producer", "under a group's limit", "injector"],
)
def test_a_small_wells_gain_is_what_flow_gives(tmp_path, units, group, like, rate, control):
    wells = WELLS if units == "METRIC" else edited(WELLS, "140", "2000").replace("450", "6500")
    deck = write_deck(tmp_path, blackoil_deck(wells=wells + group, units=units), PRICES)
    rates = tuple(8.0 if each == rate else 1e20 for each in RATES)

    def small(setting):
        probe = next(each for each in setting.probes if each.well == like)
        limits = replace(probe.limits[0], rates=rates, bhp=50 if like == "P1" else 620)
        return replace(setting, probes=(replace(probe, limits=(limits,)),))

    setting, arrays = screened(deck, small)
    upper_layer = setting.probes[0].completions.index((1, 1))
    well = new_well((3, 2), (1, 1), "PROD" if like == "P1" else "INJ", 0.2, control)
    assert arrays[gains_key(like)][upper_layer, 1, 2] == pytest.approx(
        gain_with(deck, well), rel=0.15
    )


def test_a_weak_zones_gain_is_what_flow_gives(tmp_path):
    deck = write_deck(
        tmp_path, blackoil_deck(wells=WELLS + keyword("WPIMULT", "P2 0.02 3 5 2")), PRICES
    )
    setting, arrays = screened(deck)
    zones = [(each.kind, each.cells) for each in setting.workovers]
    gain = arrays[WORKOVER_GAINS][zones.index(("shut_zone", ((3, 5, 2),)))]
    assert gain == pytest.approx(gain_with(deck, keyword("WELOPEN", "P2 SHUT 3 5 2")), rel=0.2)


@pytest.mark.quick
def test_slopes_lead_from_a_misleading_screening_to_the_peak():
    rows, columns = np.indices((15, 15))
    truth = -((rows - 11.0) ** 2) - (columns - 3.0) ** 2
    misleading = -np.hypot(rows - 3, columns - 10)[None]
    field = square_field(15, layers=1, wells=5)
    small = np.full((1, 15, 15), 1e-6)
    sites = [(0, row, column) for row, column in np.ndindex(15, 15)]
    observations = []
    for _ in range(6):
        gains = ColumnGains(field, [(1, 1)], Screened(misleading, small), observations)
        site = sites[gains.predict(sites)[0].argmax()]
        observations.append(Observation(truth[site[1:]], site))
        observations += differences_around(site, Screened(truth[None], small))
    assert truth[site[1:]] >= -2


@pytest.mark.quick
def test_a_well_that_turns_its_pores_over_gains_less_than_its_slope():
    field = square_field(4, layers=2, wells=3)
    screening = Screened(np.full((2, 4, 4), 90.0), np.full((2, 4, 4), 8.0))
    corrected = field.at_finite_rate(screening, [(1, 2), (1, 1)])
    assert corrected[:, 2, 2] == pytest.approx([45, 30])


@pytest.mark.quick
@pytest.mark.parametrize(("downward", "gain"), [(0, 40), (1e9, -30)], ids=["sealed", "open"])
def test_oil_above_water_is_worth_little_unless_the_water_is_sealed_off(downward, gain):
    gains = np.stack([np.full((4, 4), -100.0), np.full((4, 4), 40.0)])
    field = square_field(4, layers=2, wells=3, downward=downward)
    corrected = field.at_finite_rate(Screened(gains, np.full((2, 4, 4), 1e-9)), [(1, 2), (1, 1)])
    assert corrected[:, 2, 2] == pytest.approx([-100, gain])


@pytest.mark.parametrize("fast_model", [True, False])
def test_the_layered_examples_best_zone_is_found_in_four_runs(tmp_path, fast_model):
    """In plain Flow, shutting I2's third layer gains 22.17 million, which is the most of twelve."""
    deck, said = copy_example("layered", tmp_path), []
    options = {"only": "shut_zone", "budget": 4, "fast_model": fast_model}
    best = confirmed(resopt.opportunities(deck, on_message=said.append, **options))[0]
    assert (best.well, best.k1, best.confirmed_gain) == ("I2", 3, pytest.approx(21.17e6, rel=1e-3))
    assert ("The candidates are ranked on the fast model" in said) == fast_model
    assert (best.predicted_gain == pytest.approx(best.confirmed_gain, rel=0.05)) == fast_model


def test_locations_are_screened_without_the_fast_model(tmp_path):
    """In plain Flow, the best of the box's 77 columns earns 25.77 million."""
    deck = copy_example("layered", tmp_path)
    deck.write_text(with_records(deck.read_text(), new_well((2, 2), (1, 3), "G", 0.2, LRAT)))
    config = {
        "economics": {"oil_price": 70, "water_production_cost": 10},
        "schedule": {"keep_rates": True},
        "locations": [{"well": "NEW", "i": [1, 9], "j": [1, 9]}],
    }
    result = resopt.optimize(deck, config=config, fast_model=False, budget=7, report=False)
    assert result.best_npv > 0.99 * 25.77e6
    with open_for_reading(result.folder) as store:
        assert store.checkpoint("gradient 1 0")[gains_key("NEW")].shape == (1, 9, 9)
