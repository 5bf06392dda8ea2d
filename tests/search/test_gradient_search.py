import csv
import json

import numpy as np
import pytest

import resopt
from resopt.models.blackoil.adjoint import sweep
from resopt.optimizers.search import Search
from resopt.optimizers.stosag import stosag
from resopt.search.adjoint import gradient_search, model
from tests.support.blackoil_decks import PRICES, PRODUCERS, WELLS, blackoil_deck, uniform
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import (
    TINY_CONFIG,
    cli_here,
    control_entry,
    history,
    npv_of,
    record_of,
    run_flow,
    write_deck,
    write_realizations,
)

CONFIG = (
    PRICES
    + control_entry("P*", "liquid_rate", "min = 0\nmax = 2000")
    + control_entry("W1", "water_rate", "min = 0\nmax = 1500")
    + control_entry("G1", "gas_rate", "min = 0\nmax = 100000")
)
CASH = {"FOPT": 400, "FGPT": 0.1, "FWPT": -60, "FWIT": -10, "FGIT": -0.05}


@pytest.fixture
def deck(tmp_path):
    return write_deck(tmp_path, blackoil_deck(), CONFIG)


def gain(result):
    return result.best_npv - result.base_npv


def test_it_beats_stosag_and_plain_flow_confirms_it(deck):
    result = resopt.optimize(deck, budget=10, report=False)
    black_box = resopt.optimize(deck, budget=20, algorithm="stosag", out="stosag", report=False)
    assert gain(result) > gain(black_box) > 0
    assert npv_of(run_flow(result.best_deck), CASH) == pytest.approx(result.best_npv, rel=1e-6)
    assert json.loads((result.folder / "result.json").read_text())["method"] == "adjoint"
    assert black_box.method == "black_box"


def test_each_way_to_ask_for_it(tiny, brief_search):
    named = resopt.optimize(tiny, algorithm="adjoint", budget=4, out="named", report=False)
    forced = resopt.optimize(tiny, fast_model=False, budget=4, out="forced", report=False)
    assert named.method == forced.method == "adjoint"
    assert resopt.optimize(tiny, budget=4, report=False).method == "fast_model"


def test_limits_far_above_the_rates_do_not_stall_it(tmp_path):
    """The wells produce mostly water, so only choking them gains."""
    text = blackoil_deck(start=uniform(SWAT=0.7, SGAS=0, RS=85))
    config = PRICES + control_entry("P*", "liquid_rate", "min = 0\nmax = 50000")
    result = resopt.optimize(write_deck(tmp_path, text, config), budget=2, report=False)
    assert gain(result) > 0.1 * abs(result.base_npv)


def test_budget_left_after_one_peak_goes_to_others_alike_on_any_workers(deck, monkeypatch):
    monkeypatch.setattr(gradient_search, "STEPS_PER_CLIMB", 3)
    one, two = (
        resopt.optimize(deck, algorithm="adjoint", budget=13, workers=n, out=f"on{n}", report=False)
        for n in (1, 2)
    )
    assert history(one.folder) == history(two.folder)
    points = [candidate.point for candidate in record_of(one.folder).candidates[1:]]
    assert one.simulations == 1 + len(np.unique(points, axis=0)) == 13


@pytest.mark.parametrize(("key", "limit"), [("FPR", 210), ("FWCT", 0.15), ("FGOR", 95)])
def test_it_climbs_to_a_constraint(tmp_path, key, limit):
    config = f'{CONFIG}[[constraints]]\nvector = "{key}"\nmax = {limit}\n'
    result = resopt.optimize(
        write_deck(tmp_path, blackoil_deck(), config), algorithm="adjoint", budget=16, report=False
    )
    assert 0.9 * limit < run_flow(result.best_deck).numpy_vector(key).max() <= 1.001 * limit
    assert result.best_npv > 0.5 * result.base_npv


def test_an_ensemble_steps_on_a_few_and_confirms_on_all(tmp_path):
    decks = write_realizations(tmp_path, 4, TINY_CONFIG)
    result = resopt.optimize(decks, algorithm="adjoint", budget=20, report=False)
    record = record_of(result.folder)
    assert [len(c.simulations) for c in record.candidates] == [4, *[2] * 6, 4]
    assert record.best.number == 7
    assert all(own.best_npv > own.base_npv for own in result.realizations)


def test_resuming_gives_the_unbroken_result_and_repeats_no_simulation(tmp_path):
    deck = write_deck(tmp_path, blackoil_deck(), CONFIG + faulty_simulator(tmp_path))
    unbroken, started = (
        resopt.optimize(deck, budget=7, out="unbroken", report=False),
        runs_started(tmp_path),
    )

    def interrupt(progress):
        if progress.simulations == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        resopt.optimize(deck, budget=7, on_progress=interrupt)
    assert history(resopt.optimize(deck, budget=7, report=False).folder) == history(unbroken.folder)
    assert runs_started(tmp_path) == 2 * started


def test_the_time_left_allows_for_one_simulation_at_a_time(deck):
    reports = []
    result = resopt.optimize(deck, budget=3, workers=2, on_progress=reports.append)
    seconds = [simulation.seconds for simulation in record_of(result.folder).simulations]
    assert reports[1].seconds_left == pytest.approx(np.mean(seconds[:2]))


def test_it_builds_on_a_run_that_has_no_gradients(deck):
    earlier = resopt.optimize(deck, algorithm="stosag", budget=9, out="earlier", report=False)
    result = resopt.optimize(deck, start="earlier", budget=6, report=False)
    assert (result.method, result.reused_simulations) == ("adjoint", 9)
    assert result.best_npv > earlier.best_npv


def test_a_failed_simulation_only_shortens_the_step(tmp_path):
    config = CONFIG + faulty_simulator(tmp_path, "$count = 2", "exit 1")
    result = resopt.optimize(
        write_deck(tmp_path, blackoil_deck(), config), algorithm="adjoint", budget=5, report=False
    )
    assert (result.failed_simulations, result.stages[-1].name) == (1, "adjoint")
    assert gain(result) > 0


def test_a_misleading_gradient_is_given_up(deck, monkeypatch):
    honest = model.linearization_of

    def reversed_gradient(gradient, *arguments):
        return honest(gradient | {"marginals": -gradient["marginals"]}, *arguments)

    monkeypatch.setattr(model, "linearization_of", reversed_gradient)
    result = resopt.optimize(deck, algorithm="adjoint", budget=10)
    assert [(s.name, s.simulations) for s in result.stages[1:]] == [("adjoint", 4), ("stosag", 5)]
    assert any("it misleads on this deck" in warning for warning in result.warnings)
    assert "it misleads on this deck" in (result.folder / "report.html").read_text()


def test_stosag_steps_along_its_prior():
    search = Search(50, 100, np.random.default_rng(0), np.zeros(50), 0.0)
    search.start_gradient = np.ones(50)
    steps = stosag(search)
    line = steps.send(next(steps).sum(axis=1))
    assert np.allclose(line, line[:, :1]) and (line < 0).all()


def test_a_gradient_that_cannot_be_computed_costs_no_simulation(deck, monkeypatch):
    monkeypatch.setattr(sweep, "index_records", lambda *_: 1 / 0)
    result = resopt.optimize(deck, budget=3, report=False)
    assert (result.method, result.simulations, result.failed_simulations) == ("black_box", 3, 0)
    assert any("could not be computed (division by zero)" in w for w in result.warnings)
    with pytest.raises(resopt.RunError, match="has no gradient, because it could not be"):
        resopt.sensitivities(deck)


def test_an_unstable_gradient_comes_with_a_warning(deck, monkeypatch):
    monkeypatch.setattr(sweep, "MOST_VALUE_IN_PRICES", 0.01)
    messages = []
    resopt.sensitivities(deck, on_message=messages.append)
    assert any("the gradient is unstable" in message for message in messages)


def test_what_it_leaves_out_is_named(tmp_path):
    text = blackoil_deck(wells=WELLS + "WECON\n 'P1' 1 /\n/\nMULTX\n 60*0.9 /\n")
    result = resopt.optimize(write_deck(tmp_path, text, CONFIG), budget=2)
    assert result.method == "adjoint"
    page = (result.folder / "report.html").read_text()
    assert "leaves out when economic limits act; the effect of MULTX" in page


def test_sensitivities_say_what_one_more_unit_is_worth(tmp_path, capsys):
    wells = WELLS.replace(PRODUCERS, PRODUCERS.replace("5*", "3* 5000 1*"))
    config = (
        PRICES
        + control_entry("W1", "water_rate")
        + control_entry("P1", "liquid_rate", "min = 0\nmax = 6000")
    )
    deck = write_deck(tmp_path, blackoil_deck(wells=wells), config)

    def injecting(rate):
        rows = f"well,control,start_day,end_day,value\nW1,water_rate,0,12,{rate}\n"
        return write_deck(tmp_path, rows, name=f"{rate}.csv")

    cli_here("sensitivities", deck, "--schedule", injecting(400))
    header, *lines = capsys.readouterr().out.splitlines()
    rows = {(row[0], row[2]): row[3:] for row in csv.reader(lines)}
    more, less = (resopt.evaluate(deck, schedule=injecting(rate)).npv for rate in (420, 380))
    assert header == "well,control,start_day,end_day,value,unit,npv_per_unit"
    assert rows["W1", "0"][:3] == ["12", "400", "sm3/day"]
    assert float(rows["W1", "0"][3]) == pytest.approx((more - less) / 40, rel=0.05)
    assert rows["W1", "12"][1] == "500"
    assert rows["P1", "0"] == ["12", "5000", "sm3/day", "0"]
    assert len(rows) == 4
