"""What a search says of its limits and of why it stopped, and what it does not give up on."""

import pytest

import resopt
from tests.support.helpers import (
    TINY_CONFIG,
    edited,
    record_of,
    run_flow,
    write_deck,
    write_realizations,
)
from tests.support.layered_field import (
    ALL_WELLS,
    KEEP_RATES,
    injecting,
    keyword,
    layered,
    plain_npv,
    producing,
    steps,
    well,
)
from tests.support.lifetimes import economics


def searched_npv(result):
    """The best of the search itself, which shut-in limits may beat."""
    candidates = record_of(result.folder).candidates
    return max(each.npv for each in candidates if each.is_deliverable and not each.is_reactive)


@pytest.mark.parametrize("budget", [6, 10])
def test_a_search_that_more_simulations_would_improve_does_not_say_that_the_gain_stopped(
    tmp_path, budget
):
    drawdown = keyword("UDQ", "DEFINE WUDRAW FPR - WBHP 'P*'")
    deck = layered(tmp_path, ALL_WELLS + drawdown + steps(12), "FOPR\n", "FOPR\nFPR\nWUDRAW\n/\n")
    deck.with_suffix(".toml").write_text(
        f'{TINY_CONFIG}[[constraints]]\nvector = "WUDRAW:P2"\nmax = 25\n'
    )
    short = resopt.optimize(deck, report=False, budget=budget)
    assert short.stop_reason.startswith("budget spent")
    before = searched_npv(short)
    assert searched_npv(resopt.optimize(deck, report=False, budget=budget + 8)) > before


@pytest.mark.whole_life
def test_a_limit_has_a_worth_only_where_it_binds(tmp_path, brief_search):
    decks = write_realizations(tmp_path, 2, economics(TINY_CONFIG, "tail_years = 0"))
    for deck in decks:  # The BHP limit then holds back enough to be worth a test.
        deck.write_text(edited(deck.read_text(), "30 1* 100 /", "30 1* 190 /", "1* 400", "1* 260"))
    result = resopt.optimize(decks, report=False, budget=12)
    runs = [run_flow(each.best_deck) for each in result.realizations]
    assert result.limit_worths
    for worth in (worth for worth in result.limit_worths if worth.source == "deck"):
        name, control = worth.name.split()
        assert control == "bhp"
        distances = (abs(run.numpy_vector(f"WBHP:{name}") - worth.limit).min() for run in runs)
        assert min(distances) < 0.01 * worth.limit


def test_other_developments_are_tried_though_the_base_case_misses_a_limit(tmp_path):
    third = well("P3", 2, 1) + producing("P3")
    config = {
        "economics": {"gas_price": 0},
        "drilling": {"wells": ["P3"], "days": 60, "cost": 3e6, "optional": True},
        "constraints": [{"vector": "FWPT", "max": 9000}],
    }
    result = resopt.optimize(
        layered(tmp_path, ALL_WELLS + third + steps(8)), report=False, config=config, budget=10
    )
    assert not result.history["feasible"].iloc[0]
    assert not result.wells[0].drilled
    assert result.best_npv >= 0.999 * plain_npv(tmp_path, ALL_WELLS + steps(8))


def test_a_producers_minimum_ends_with_its_conversion(tmp_path):
    weak = ALL_WELLS.replace(injecting(), injecting(rate=10))
    config = {
        "economics": {"gas_price": 0},
        "schedule": {"keep_rates": True, "interval_days": 480},
        "conversions": [{"well": "P1", "water_rate": 25, "bhp": 400}],
        "constraints": [{"vector": "WLPR:P*", "min": 1}],
    }
    result = resopt.optimize(
        layered(tmp_path, weak + steps(8)), report=False, config=config, budget=3
    )
    converted = plain_npv(tmp_path, weak + injecting("P1", 25, 400) + steps(8))
    assert result.best_npv == pytest.approx(converted, rel=1e-5)


def test_a_schedule_file_is_said_to_hold_no_development(tmp_path):
    (plan := tmp_path / "plan.csv").write_text(
        "well,control,start_day,end_day,value\nP1,liquid_rate,0,480,20\n"
    )
    config = KEEP_RATES | {"drilling": {"wells": ["P2"], "days": 60}}
    evaluation = resopt.evaluate(
        layered(tmp_path, ALL_WELLS + steps(8)), config=config, schedule=plan
    )
    assert any("--schedule DIR" in warning for warning in evaluation.warnings)


def test_a_well_in_an_inactive_cell_of_one_realization_is_dry_there(tmp_path):
    hole = "PERMZ", "ACTNUM\n 24*1 0 24*1 0 /\nPERMZ"
    decks = [
        layered(tmp_path, ALL_WELLS + steps(8), *edit, name=f"R{len(edit)}.DATA")
        for edit in (hole, ())
    ]
    result = resopt.optimize(decks, report=False, budget=4)
    assert any(f"P2 in {decks[0]}" in warning for warning in result.warnings)
    assert "P2" in set(result.schedule["well"])
    assert run_flow(result.realizations[0].best_deck).numpy_vector("WLPR:P2").max() == 0


def test_evaluate_takes_one_deck(tiny):
    with pytest.raises(resopt.InputError, match="once for each realization"):
        resopt.evaluate([tiny, tiny])


@pytest.mark.parametrize(
    ("vector", "advised"), [("FMWPR", "FWIT"), ("FPR", "FWIT"), ("FOPR", "FOPT")]
)
def test_a_stream_is_advised_only_totals_that_can_be_priced(tmp_path, vector, advised):
    def evaluate(priced):
        streams = [{"vector": priced, "price": 1}]
        return resopt.evaluate(write_deck(tmp_path), config={"economics": {"streams": streams}})

    with pytest.raises(resopt.InputError, match=f"such as {advised},"):
        evaluate(vector)
    assert not evaluate(advised).warnings


def test_a_stream_that_is_zero_throughout_warns(tiny):
    config = {"economics": {"streams": [{"vector": "FCIT", "price": -4}]}}
    (warning,) = resopt.evaluate(tiny, config=config).warnings
    assert "zero throughout for FCIT" in warning
