"""No simulation is wasted: a larger budget, --start, and runs that are cut short."""

import json
import shlex
from pathlib import Path

import pytest

import resopt
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import (
    TINY,
    TINY_CONFIG,
    cli,
    cli_here,
    contents,
    edited,
    history,
    metric_prices,
    npv_of,
    record_of,
    run_flow,
    schedule_rows,
    write_deck,
    write_realizations,
)

SEARCH = {"fast_model": False, "budget": 12}
HEADER = "well,control,start_day,end_day,value\n"


@pytest.fixture
def counted(tmp_path):
    """Writes the tiny deck with edits to its configuration. Its simulations are counted."""
    simulator = faulty_simulator(tmp_path)

    def write(*edits, more="", text=TINY):
        return write_deck(tmp_path, text, edited(TINY_CONFIG, *edits) + more + "\n" + simulator)

    return write


@pytest.mark.parametrize("algorithm", ["auto", "rdfoa"])
def test_a_larger_budget_goes_on_from_what_is_stored(tmp_path, counted, algorithm):
    deck, options = counted(), {"algorithm": algorithm, "fast_model": False}
    first = resopt.optimize(deck, report=False, budget=3, **options)
    before = history(first.folder)
    for _ in range(2):
        second = resopt.optimize(deck, report=False, budget=20, **options)
        assert (second.simulations, runs_started(tmp_path), second.finished) == (20, 20, True)
    assert history(second.folder)[:3] == before
    assert second.best_npv > first.best_npv
    with pytest.raises(resopt.InputError, match="--budget was 20 and is now 10"):
        resopt.optimize(deck, report=False, budget=10, **options)


def test_a_larger_budget_on_the_fast_model_and_with_held_out_decks(tmp_path, brief_search):
    decks = write_realizations(tmp_path, 3, TINY_CONFIG + faulty_simulator(tmp_path))
    first = resopt.optimize(decks, report=False, hold_out=decks[2], budget=6)
    second = resopt.optimize(decks, report=False, hold_out=decks[2], budget=16)
    assert first.simulations < second.simulations == runs_started(tmp_path) <= 16
    assert second.best_npv >= first.best_npv
    assert second.held_out_best_npv is not None


def test_new_prices_value_the_stored_simulations_again(tmp_path, counted):
    first = resopt.optimize(counted(), report=False, **SEARCH)
    before = contents(first.folder)
    deck = counted("oil_price = 80", "oil_price = 30")
    second = resopt.optimize(
        deck, report=False, fast_model=False, budget=2, start=first.folder, out="cheap"
    )
    assert (second.reused_simulations, second.simulations, runs_started(tmp_path)) == (11, 2, 14)
    assert contents(first.folder) == before
    number = record_of(first.folder).best.number
    (old_best,) = (each for each in record_of(second.folder).candidates if each.number == number)
    plain = npv_of(run_flow(first.best_deck, tmp_path / "plain"), metric_prices(30, 15, 10))
    assert old_best.npv == pytest.approx(plain, rel=1e-6)
    assert second.best_npv >= old_best.npv
    assert second.base_npv == resopt.evaluate(deck).npv
    assert (
        resopt.optimize(
            deck, report=False, fast_model=False, budget=2, start=first.folder, out="cheap"
        )
        == second
    )


@pytest.mark.parametrize(("vector", "limit"), [("FWPR", 12), ("FWCT", 0.75), ("WLPR:P1", 25)])
def test_new_constraints_judge_the_stored_simulations(tmp_path, counted, vector, limit):
    first = resopt.optimize(counted(), report=False, algorithm="rdfoa", fast_model=False, budget=20)
    deck = counted(more=f'[[constraints]]\nvector = "{vector}"\nmax = {limit}')
    second = resopt.optimize(
        deck, report=False, fast_model=False, budget=1, start=first.folder, out="capped"
    )
    assert (second.reused_simulations, runs_started(tmp_path)) == (20, 21)
    assert 0 < sum(c.is_feasible for c in record_of(second.folder).candidates) < 20
    reached = run_flow(second.best_deck).numpy_vector(vector).max()
    assert reached == pytest.approx(second.constraints[0].reached, rel=1e-5)


def test_the_fast_model_is_built_from_a_reused_base_case(tmp_path, counted, brief_search):
    first = resopt.optimize(counted(), report=False, budget=4)
    deck = counted("oil_price = 80", "oil_price = 120")
    second = resopt.optimize(deck, report=False, budget=4, start=first.folder, out="dear")
    # Reactive control has other limits at the new price.
    assert second.reused_simulations == first.simulations - 1
    assert "refine" in [stage.name for stage in second.stages]


def test_wider_bounds_keep_the_stored_simulations(tmp_path, counted):
    first = resopt.optimize(counted(), report=False, **SEARCH)
    deck = counted("max = 80", "max = 160")
    second = resopt.optimize(
        deck, report=False, fast_model=False, budget=1, start=first.folder, out="wide"
    )
    assert second.reused_simulations == 12
    assert second.best_npv >= first.best_npv
    assert resopt.evaluate(deck, schedule=second.folder / "schedule.csv").npv == second.best_npv


def test_on_another_deck_only_the_best_schedule_carries_over(tmp_path, counted):
    first = resopt.optimize(counted(), report=False, **SEARCH)
    deck = counted(text=edited(TINY, "25*0.2", "25*0.22"))
    second = resopt.optimize(
        deck, report=False, fast_model=False, budget=2, start=first.folder, out="other"
    )
    assert (second.reused_simulations, [s.name for s in second.stages]) == (0, ["base", "start"])
    assert second.best_npv == resopt.evaluate(deck, schedule=first.folder / "schedule.csv").npv
    with pytest.raises(resopt.InputError, match=r"leaves none for the start\. Give 2"):
        resopt.optimize(deck, report=False, budget=1, start=first.folder, out="short")


def test_derived_bounds_and_intervals_make_room_for_a_schedule(tmp_path):
    deck = write_deck(tmp_path)
    rows = "I1,WRAT,0,180,70\nI1,WRAT,180,720,35\nP1,LRAT,180,720,3\nP2,LRAT,0,720,38\n"
    plan = write_deck(tmp_path, HEADER + rows, name="plan.csv")
    result = resopt.optimize(deck, report=False, fast_model=False, budget=2, start=plan)
    assert result.best_npv == resopt.evaluate(deck, schedule=plan).npv > result.base_npv
    assert result.warnings == ()


def test_configured_bounds_hold_against_a_schedule_with_a_warning(tiny, tmp_path):
    plan = write_deck(tmp_path, HEADER + "I1,WRAT,0,720,500\n", name="plan.csv")
    result = resopt.optimize(tiny, report=False, fast_model=False, budget=2, start=plan)
    assert "does not fit the controls, bounds or intervals of I1" in result.warnings[0]
    assert max(row["value"] for row in schedule_rows(result.folder / "schedule.csv")) <= 80
    plan.write_text(HEADER + "I1,WRAT,0,720,50\n")
    with pytest.raises(resopt.InputError, match="another --start"):
        resopt.optimize(tiny, report=False, fast_model=False, budget=2, start=plan)


@pytest.mark.parametrize(
    ("start", "message"),
    [("none.csv", "does not exist"), (".", "has no store.sqlite"), ("FIELD.DATA", "is a deck")],
)
@pytest.mark.quick
def test_a_wrong_start_is_refused(tiny, start, message):
    with pytest.raises(resopt.InputError, match=message):
        resopt.optimize(tiny, report=False, start=start)


def test_a_changed_configuration_is_refused_with_the_command_that_builds_on_it(counted):
    deck = counted()
    resopt.optimize(deck, report=False, fast_model=False, budget=3, seed=5, out="my run")
    counted("oil_price = 80", "oil_price = 70")
    with pytest.raises(resopt.InputError) as refusal:
        resopt.optimize(deck, report=False, fast_model=False, budget=3, seed=5, out="my run")
    cli_here(*shlex.split(str(refusal.value).splitlines()[-1])[1:])
    result = json.loads(Path("my run_2/result.json").read_text())
    assert (result["reused_simulations"], result["simulations"], result["seed"]) == (2, 3, 5)


def test_the_best_so_far_is_delivered_during_a_run_and_after_ctrl_c(tiny, tmp_path):
    folder, seen = Path("run"), []

    def look_and_stop(progress):
        if progress.simulations == 9:
            seen.append(cli("report", folder).stdout)
            seen.append(json.loads((folder / "result.json").read_text())["best_npv"])
            (folder / "report.html").unlink()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        resopt.optimize(tiny, **SEARCH, workers=1, out=folder, on_progress=look_and_stop)
    result = json.loads((folder / "result.json").read_text())
    deck = folder / result["best_deck"]
    assert f"unfinished. Best deck so far: {deck}" in seen[0]
    assert (result["finished"], result["stop_reason"], result["simulations"]) == (
        False,
        "unfinished",
        9,
    )
    assert result["base_npv"] < result["best_npv"] == seen[1]
    plain = npv_of(run_flow(deck, tmp_path / "plain"), metric_prices(80, 15, 10))
    assert plain == pytest.approx(result["best_npv"], rel=1e-6)
    assert all("unfinished" in path.read_text() for path in (deck, folder / "report.html"))

    assert resopt.optimize(tiny, **SEARCH, out=folder).finished
    assert not any("unfinished" in path.read_text() for path in (deck, folder / "report.html"))


def test_a_start_holds_on_a_deck_of_placeholders(tmp_path):
    deck = write_deck(tmp_path, edited(TINY, "60 1* 400", "1E9 1* 260", "3* 30", "3* 1E9"))
    plan = write_deck(tmp_path, HEADER + "I1,WRAT,0,720,35\nP1,LRAT,0,720,4\n", name="plan.csv")
    result = resopt.optimize(deck, report=False, fast_model=False, budget=2, start=plan)
    assert result.best_npv == resopt.evaluate(deck, schedule=plan).npv
    unbeaten = resopt.optimize(deck, report=False, fast_model=False, budget=1, out="own")
    again = resopt.optimize(
        deck, report=False, fast_model=False, budget=1, start=unbeaten.folder, out="again"
    )
    assert not any("does not fit" in warning for warning in result.warnings + again.warnings)


def test_evaluate_values_a_plan_on_the_flow_that_found_it(tiny):
    options = {"budget": 3, "fast_model": False, "report": False}
    result = resopt.optimize(tiny, simulator="embedded", **options)
    assert resopt.evaluate(tiny, schedule=result.folder).npv == pytest.approx(result.best_npv)
