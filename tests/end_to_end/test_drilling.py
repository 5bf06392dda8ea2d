import csv
import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import resopt
from resopt.optimizers import FROM_THE_PAPER
from tests.support.developed_decks import every_order, npv_of_order
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import (
    BOTH_FLOWS,
    TINY,
    TINY_CONFIG,
    TINY_STEPS,
    edited,
    history,
    metric_prices,
    npv_of,
    record_of,
    run_flow,
    write_deck,
    write_realizations,
)

pytestmark = pytest.mark.xdist_group("drilling")
PRICES = metric_prices(80, 15, 10)
KEPT = edited(TINY_CONFIG, "interval_days", "keep_rates = true\ninterval_days")
DRILLING = '[drilling]\nwells = ["P1", "P2"]\ndays = 90\ncost = 2e5\noptional = true\n'
TOTALS = edited(TINY, "FOPR\n", "FOPR\nWLPR\n/\nWWIR\n/\n")


def paid(days, cost=2e5):
    return sum(cost / 1.08 ** (day / 365.25) for day in days)


def first_flow(summary, key):
    """The day on which the step begins."""
    return np.append(0, summary.numpy_vector("TIME"))[np.argmax(summary.numpy_vector(key) > 1e-3)]


def developments_of(result):
    return [
        (c.development, str(c.point))
        for c in record_of(result.folder).candidates
        if not c.is_reactive
    ]


@pytest.fixture(scope="module")
def enumerated(tmp_path_factory):
    deck, wells = write_deck(tmp_path_factory.mktemp("orders")), ["P1", "P2"]
    return {
        own: npv_of_order(deck, wells, own, 90, 2e5, PRICES, 0.08) for own in every_order(wells)
    }


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fast_model": False},
        {"simulator": "embedded"},
        {"algorithm": "rdfoa", "fast_model": False},
        {"algorithm": "rdfoa"},
    ],
)
def test_it_finds_the_order_that_enumeration_does(tmp_path, enumerated, options):
    result = resopt.optimize(write_deck(tmp_path, config=KEPT + DRILLING), report=False, **options)
    best = max(enumerated, key=enumerated.get)
    assert tuple(well.well for well in result.wells if well.drilled) == best
    assert result.best_npv == pytest.approx(enumerated[best], rel=0.01)
    assert result.base_npv == pytest.approx(enumerated["P1", "P2"], abs=0.02 * result.best_npv)
    assert len(set(developments_of(result))) == result.simulations <= len(enumerated)


@pytest.fixture(scope="module", params=[True, False])
def together(request, tmp_path_factory):
    deck = write_deck(tmp_path_factory.mktemp("together"), TOTALS, TINY_CONFIG + DRILLING)
    return deck, resopt.optimize(deck, budget=20, fast_model=request.param, out=deck.parent / "run")


def test_drilling_with_rates_beats_drilling_alone_and_plain_flow_confirms_it(together, enumerated):
    _, result = together
    rows = list(csv.DictReader((result.folder / "drilling.csv").read_text().splitlines()))
    opened = {row["well"]: float(row["open_day"]) for row in rows if row["drilled"] == "true"}
    summary = run_flow(result.best_deck)
    assert list(rows[0]) == ["well", "drilled", "start_day", "open_day", "i", "j"]
    assert result.best_npv > 1.1 * max(enumerated.values())
    assert result.best_npv == pytest.approx(npv_of(summary, PRICES) - paid(opened.values()), 1e-6)
    for row in rows:
        early = summary.numpy_vector("TIME") <= opened.get(row["well"], np.inf)
        assert not summary.numpy_vector(f"WLPR:{row['well']}")[early].any()
    for target in result.schedule.query("well != 'I1'").itertuples():
        assert target.start_day >= opened[target.well]
    assert len(set(developments_of(result))) == len(developments_of(result))


def test_the_cash_flow_and_the_report_have_the_capital(together):
    _, result = together
    cash = pd.read_csv(result.folder / "cash_flow.csv").groupby("schedule").sum()
    assert cash.loc["base", "capital_cash"] == -4e5
    assert cash.loc["best", "discounted_cash"] == pytest.approx(result.best_npv)
    page = (result.folder / "report.html").read_text()
    assert "The drilling timeline" in page
    assert "Capital cost" in page


def test_evaluate_gives_the_base_and_what_a_folder_delivered(together):
    deck, result = together
    assert resopt.evaluate(deck).npv == pytest.approx(result.base_npv, rel=1e-6)
    assert resopt.evaluate(deck, schedule=result.folder).npv == pytest.approx(result.best_npv, 1e-6)
    with pytest.raises(resopt.InputError, match="under another"):
        resopt.evaluate(deck, config={}, schedule=result.folder)


def test_a_start_is_reused_at_other_costs_and_tried_again_at_other_times(together, tmp_path):
    deck, earlier = together
    options = {"start": earlier.folder, "budget": 2, "fast_model": False}
    dearer = write_deck(tmp_path, TINY_CONFIG + edited(DRILLING, "2e5", "3e5"), name="dearer.toml")
    result = resopt.optimize(deck, report=False, config=dearer, out="dearer", **options)
    assert result.reused_simulations > 5
    assert result.base_npv == pytest.approx(earlier.base_npv - paid([90, 180], 1e5))
    slower = write_deck(tmp_path, TINY_CONFIG + edited(DRILLING, "90", "180"), name="slower.toml")
    result = resopt.optimize(deck, report=False, config=slower, out="slower", **options)
    assert result.reused_simulations == 0
    assert [(w.well, w.drilled) for w in result.wells] == [
        (w.well, w.drilled) for w in earlier.wells
    ]


@pytest.mark.parametrize("fast_model", [True, False])
def test_resuming_gives_the_unbroken_result(tmp_path, fast_model, brief_search):
    deck = write_deck(tmp_path, config=TINY_CONFIG + DRILLING + faulty_simulator(tmp_path))
    options, stops = {"budget": 12, "fast_model": fast_model, "workers": 1}, [2, 5, 7]
    unbroken, started = (
        resopt.optimize(deck, report=False, out="unbroken", **options),
        runs_started(tmp_path),
    )

    def interrupt(progress):
        if stops and progress.simulations >= stops[0]:
            stops.pop(0)
            raise KeyboardInterrupt

    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            resopt.optimize(deck, report=False, on_progress=interrupt, **options)
    result = resopt.optimize(deck, report=False, **options)
    assert history(result.folder) == history(unbroken.folder)
    assert runs_started(tmp_path) <= 2 * started + 3


@pytest.mark.parametrize("algorithm", [*FROM_THE_PAPER, "de", "pso", "stosag", "cmaes"])
def test_every_algorithm_searches_developments(tmp_path, algorithm):
    deck = write_deck(tmp_path, config=KEPT + DRILLING)
    result = resopt.optimize(deck, report=False, algorithm=algorithm, budget=2, evaluations=90)
    # The one simulation after the base case goes to the best that it found on the fast model.
    assert list(result.history["stage"]) == ["base", algorithm]
    assert result.best_npv > 1.01 * result.base_npv


def test_no_rig_drills_two_at_once_and_one_may_wait(tmp_path):
    drilling = '[drilling]\nwells = ["I1", "P*"]\nrigs = 2\nstart = 2025-01-11\nmax_delay = 100\n'
    drilling += 'days = { I1 = 100, "P*" = 35 }\ncost = { "*" = 1e5, P2 = 3e5 }\n'
    result = resopt.optimize(
        write_deck(tmp_path, TOTALS, KEPT + drilling), report=False, budget=6, fast_model=False
    )
    developments = record_of(result.folder).setup.space.developments
    assert [(o.well, o.start_day, o.open_day) for o in developments.base.openings] == [
        ("P1", 10, 45),
        ("I1", 10, 110),
        ("P2", 45, 80),
    ]
    for development in developments.every():
        for day in (opening.start_day for opening in development.openings):
            assert sum(o.start_day <= day < o.open_day for o in development.openings) <= 2
    summary, wells = run_flow(result.best_deck), {well.well: well for well in result.wells}
    assert result.simulator == "flow"
    assert first_flow(summary, "WWIR:I1") == wells["I1"].open_day
    assert first_flow(summary, "WLPR:P2") == wells["P2"].open_day
    costs = sum(paid([w.open_day], 3e5 if name == "P2" else 1e5) for name, w in wells.items())
    assert result.best_npv == pytest.approx(npv_of(summary, PRICES) - costs, rel=1e-6)


NEW_WELL = """WELSPECS
 'P3' 'G' 1 5 1* 'OIL' /
/
COMPDAT
 'P3' 2* 1 1 'OPEN' 2* 0.2 /
/
WEFAC
 'P3' 0.5 /
/
WCONPROD
 'P3' 'OPEN' 'LRAT' 3* 12 1* 100 /
/
"""
SEGMENTS = """WELSEGS
 'P3' 2000 0 1* INC HF- /
 2 2 1 1 10 10 0.2 0.0001 /
/
COMPSEGS
 'P3' /
 1 5 1 1 0 10 /
/
WEFAC"""


@BOTH_FLOWS
@pytest.mark.parametrize(
    "schedule",
    [
        f"TSTEP\n 5*90 /\n{NEW_WELL}TSTEP\n 3*90 /\n",
        f"TSTEP\n 5*90 /\n{NEW_WELL.replace('WEFAC', SEGMENTS)}TSTEP\n 3*90 /\n",
        NEW_WELL.replace("'OPEN' 'LRAT'", "'SHUT' 'LRAT'") + TINY_STEPS,
        f"{NEW_WELL}TSTEP\n 30 /\nWELOPEN\n 'P*' OPEN /\n/\nTSTEP\n 60 7*90 /\n",
    ],
    ids=["late", "segments", "shut", "reopened"],
)
def test_a_well_opens_when_its_drilling_ends_whatever_the_deck_does(tmp_path, schedule, simulator):
    text = edited(
        TINY, TINY_STEPS, schedule, "WELLDIMS\n", "WSEGDIMS\n 1 5 2 /\nWELLDIMS\n 9 9 9 9 /\n--"
    )
    config = {"drilling": {"wells": "P3", "days": 100}}
    series = resopt.evaluate(
        write_deck(tmp_path, text), config=config, simulator=simulator
    ).time_series
    liquid = (series["WOPR:P3"] + series["WWPR:P3"])[1:]
    assert (liquid > 0).tolist() == (series["day"][1:] > 100).tolist()
    assert (series["WOPT:P3"] + series["WWPT:P3"]).max() == pytest.approx(6 * 620, rel=0.05)


def test_constraints_hold_and_count_only_the_wells_that_are_drilled(tmp_path, brief_search):
    config = TINY_CONFIG + DRILLING + '[[constraints]]\ncontrol = "liquid_rate"\nmax = 35\n'
    config += '[[constraints]]\nvector = "FWIR"\nmax = 25\n'
    result = resopt.optimize(write_deck(tmp_path, config=config), report=False, budget=14)
    series = result.time_series
    assert series["FWIR"].max() <= 25.03
    assert 25 < (series["FOPR"] + series["FWPR"]).max() <= 35.04
    assert json.loads((result.folder / "result.json").read_text())["feasible"]


def test_one_development_serves_an_ensemble(tmp_path):
    decks = write_realizations(tmp_path, 3, KEPT + DRILLING)
    result = resopt.optimize(decks[:2], report=False, hold_out=decks[2], budget=10)
    days = [well.open_day for well in result.wells if well.drilled]
    for own in result.realizations:
        assert own.best_npv == pytest.approx(
            npv_of(run_flow(own.best_deck), PRICES) - paid(days), 1e-6
        )
    assert all(later > earlier for earlier, later in pairwise(days))
    assert result.best_npv > result.base_npv


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("[schedule]\nkeep_rates = true", "keep_rates: that leaves nothing to decide"),
        ('[schedule]\nkeep_rates = "yes"', "expected true or false"),
        ('[drilling]\nwells = ["P9"]\ndays = 9', "no well matches 'P9'"),
        ('[drilling]\nwells = ["P1"]', "days: this key is required"),
        ('[drilling]\nwells = "P*"\ndays = 400', "cannot all be drilled before 2026-12-22"),
        ('[drilling]\nwells = "P*"\ndays = { P1 = 9 }', "days: the table has no P2"),
        ('[drilling]\nwells = "P*"\ndays = 9\ncost = { I1 = 1 }', "'I1' is not among its wells"),
        ('[drilling]\nwells = "P*"\ndays = 9\noptional = ["P7"]', "'P7' is not among its wells"),
        ('[drilling]\nwells = "P*"\ndays = 9\nrigs = 0', "rigs: Input should be greater"),
        ('[drilling]\nwells = "P*"\ndays = -1', "days: Input should be greater"),
        ('[drilling]\nwells = "P*"\ndays = 9\nstart = 2030-01-01', "start: optimization runs from"),
        ('[schedule]\nstart = 2025-06-01\n[drilling]\nwells = "P*"\ndays = 9', "already drilled"),
    ],
)
def test_bad_drilling_is_refused(tmp_path, config, message):
    with pytest.raises(resopt.InputError, match=r"FIELD\.toml") as error:
        resopt.optimize(write_deck(tmp_path, config=config), report=False)
    assert message in str(error.value)
