"""A search runs the history once, and what it delivers is what plain Flow gives on whole decks."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import resfo

import resopt
from resopt.report.figures.convergence import convergence
from resopt.runs.store import open_for_reading
from resopt.search.preparation import shortcuts as choosing
from resopt.simulators.processes import Processes
from tests.support import faults
from tests.support.faults import runs_started
from tests.support.helpers import BOTH_FLOWS, edited, history, metric_prices, npv_of, record_of
from tests.support.history_decks import START_DAY, layered_with_history
from tests.support.layered_field import PLAIN_FLOWS, action, keyword, producing

SEARCH = {"budget": 10, "fast_model": False, "report": False}
STEPPING = 0.01
"""A restart takes other time steps, which on so coarse a grid can move an NPV by this share."""
IS_RESTART = "-e RESOPT_HISTORY.UNRST"
faulty_simulator = partial(faults.faulty_simulator, name="flow")


def optimized(deck, **options):
    heard = []
    result = resopt.optimize(deck, on_message=heard.append, **SEARCH | options)
    return result, " ".join(heard)


def plain_npv(deck, output, simulator="flow"):
    output.mkdir()
    return npv_of(PLAIN_FLOWS[simulator](deck, output), metric_prices(), start_day=START_DAY)


def with_porosity(porosity):
    return f"sed -i 's/ 50\\*0.2 / 50*{porosity} /' $2"


def whole_runs(result):
    return {s.number for s in record_of(result.folder).simulations if not s.takes_shortcuts}


@BOTH_FLOWS
def test_only_the_base_case_the_baseline_and_the_plan_run_the_history(tmp_path, simulator):
    deck = layered_with_history(tmp_path)
    result, said = optimized(deck, simulator=simulator, budget=16)
    record = record_of(result.folder)
    assert "a restart from 2027-06-20 (day 900)" in said
    assert whole_runs(result) == {0, record.baseline.candidate.number, record.best.number}
    assert result.simulations <= 16
    assert result.best_npv > 1.02 * result.baseline_npv
    assert "RESOPT_HISTORY" not in result.best_deck.read_text()
    for path, npv in ((deck, result.base_npv), (result.best_deck, result.best_npv)):
        plain = plain_npv(path, tmp_path / f"plain {npv}", simulator)
        assert npv == pytest.approx(plain, rel=1e-6)
    assert not [warning for warning in result.warnings if "shortcuts" in warning]
    lines = {line.get_label(): line for line in convergence(record).axes[0].lines}
    assert lines["On the whole deck"].get_xdata()[-1] == result.simulations
    assert result.best_npv in lines["On the whole deck"].get_ydata()


@BOTH_FLOWS
def test_a_restarted_run_has_the_totals_and_the_gradient_of_a_whole_one(tmp_path, simulator):
    deck = layered_with_history(tmp_path)
    options = {"simulator": simulator, "algorithm": "adjoint"}
    quick, _ = optimized(deck, out="quick", **options)
    deck.with_suffix(".toml").write_text(
        deck.with_suffix(".toml").read_text() + "[simulator]\nshortcuts = false\n"
    )
    whole, said = optimized(deck, out="whole", **options | {"budget": 8})
    assert "a restart" not in said
    assert len(whole_runs(whole)) == whole.simulations
    with open_for_reading(quick.folder) as one, open_for_reading(whole.folder) as other:
        restarted = {s.number: s for s in one.simulations()}
        first_step = next(s for s in other.simulations() if s.stage == "adjoint")
        number = first_step.number
        assert restarted[number].takes_shortcuts
        assert restarted[number].point == pytest.approx(first_step.point)
        assert restarted[number].npv == pytest.approx(first_step.npv, rel=2e-3)
        for key in ("FOPT", "FWPT", "FWIT"):
            totals = [one.vectors(*restarted[number].key)[key][-1], other.vectors(number)[key][-1]]
            assert totals[0] == pytest.approx(totals[1], rel=2e-3)
        slopes = [store.checkpoint(f"gradient {number} 0") for store in (one, other)]
        sums = [np.nansum(each["marginals"][0] * each["binds"], axis=0) for each in slopes]
        assert np.abs(sums[0] - sums[1]).max() < 0.03 * np.abs(sums[1]).max()


def test_no_simulation_writes_a_state_of_the_history(tmp_path):
    keeping = f'flow "$@" && cp *.UNRST "{tmp_path}/$count.UNRST"; exit 0'
    deck = layered_with_history(tmp_path, config=faulty_simulator(tmp_path, "1 = 1", keeping))
    optimized(deck, budget=3)
    for path in (tmp_path / f"{count}.UNRST" for count in (1, 2, 3)):
        days = [array[0] for name, array in resfo.read(path) if name == "DOUBHEAD"]
        assert min(day for day in days if day > 0) == START_DAY
        assert max(days) > START_DAY


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("echo 'Error: no such record'; exit 1", "fails (Error: no such record)"),
        (with_porosity(0.22), "has an income and costs that are"),
    ],
    ids=["fails", "differs"],
)
def test_a_restart_that_is_not_faithful_gives_way_to_whole_runs(tmp_path, fault, reason):
    deck = layered_with_history(tmp_path, config=faulty_simulator(tmp_path, IS_RESTART, fault))
    result, said = optimized(deck)
    assert "Every schedule is simulated on the whole deck, because with a restart" in said
    assert reason in said
    assert len(whole_runs(result)) == result.simulations - 1
    assert runs_started(tmp_path) == result.simulations == SEARCH["budget"]
    assert not [warning for warning in result.warnings if "failed" in warning]
    assert result.best_npv == pytest.approx(plain_npv(result.best_deck, tmp_path / "plain"))


def test_an_action_that_ran_in_the_history_leaves_the_plan_true(tmp_path):
    choking = action("FOPT > 3000", keyword("WPIMULT", "I1 0.02"))
    deck = layered_with_history(tmp_path, before_history=choking)
    result, _ = optimized(deck, budget=16)
    record = record_of(result.folder)
    assert result.best_npv == pytest.approx(plain_npv(result.best_deck, tmp_path / "plain"))
    searched = next(each for each in record.searched if each.number == record.best.number)
    assert searched.npv == pytest.approx(result.best_npv, rel=STEPPING)


def test_a_short_history_is_not_worth_a_restart(tmp_path):
    result, said = optimized(layered_with_history(tmp_path, history_steps=3))
    assert "because a restart would save little: history is" in said
    assert len(whole_runs(result)) == result.simulations


def test_a_search_whose_restart_is_contradicted_goes_on_without_it(tmp_path):
    simulator = faulty_simulator(tmp_path, f"{IS_RESTART} -a $count -ge 5", with_porosity(0.3))
    deck = layered_with_history(tmp_path, config=simulator)
    result, _ = optimized(deck)
    assert result.best_npv == pytest.approx(plain_npv(result.best_deck, tmp_path / "plain"))
    assert any("went on without them" in each for each in result.warnings)
    assert result.best_npv > 1.02 * result.baseline_npv
    assert len(whole_runs(result)) == SEARCH["budget"]
    before = runs_started(tmp_path)
    assert (optimized(deck)[0], runs_started(tmp_path)) == (result, before)


@pytest.mark.parametrize("stop_at", [2, 6, 9])
def test_a_stopped_run_resumes_from_its_restart_point(tmp_path, stop_at):
    deck = layered_with_history(tmp_path, config=faulty_simulator(tmp_path))
    unbroken, _ = optimized(deck, out="unbroken", workers=2)
    before = runs_started(tmp_path)

    def stop(progress):
        if progress.simulations >= stop_at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimized(deck, out="run", on_progress=stop, workers=1)
    resumed, _ = optimized(deck, out="run", workers=1)
    assert history(resumed.folder) == history(unbroken.folder)
    assert runs_started(tmp_path) - before <= unbroken.simulations + 1


def test_the_best_so_far_says_that_it_is_of_a_restart(tmp_path):
    def stop(progress):
        if progress.simulations >= 7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimized(layered_with_history(tmp_path), out="run", on_progress=stop)
    result = resopt.load("run")
    assert result.best_npv > result.base_npv
    assert any("This NPV is of a run with shortcuts" in each for each in result.warnings)
    plain = plain_npv(result.best_deck, tmp_path / "plain")
    assert result.best_npv == pytest.approx(plain, rel=STEPPING)


def test_a_run_that_builds_on_another_runs_the_history_only_to_confirm(tmp_path):
    counting = faulty_simulator(tmp_path, f"! {IS_RESTART}", f"echo >> {tmp_path}/whole")
    deck = layered_with_history(tmp_path, config=counting)
    first, _ = optimized(deck, out="first")
    (tmp_path / "whole").write_text("")
    second, said = optimized(deck, out="second", start="first", budget=5)
    assert "a restart from" in said
    assert second.reused_simulations == first.simulations
    assert len((tmp_path / "whole").read_text()) <= 1
    assert second.best_npv >= 0.999 * first.best_npv
    assert second.best_npv == pytest.approx(plain_npv(second.best_deck, tmp_path / "plain"))


def test_a_larger_budget_goes_on_with_the_restart(tmp_path):
    deck = layered_with_history(tmp_path)
    first, _ = optimized(deck, out="run")
    second, _ = optimized(deck, out="run", budget=15)
    assert first.simulations < second.simulations <= 15
    assert len(whole_runs(second)) <= len(whole_runs(first)) + 1
    assert second.best_npv >= 0.999 * first.best_npv
    assert optimized(deck, out="run", budget=15)[0] == second


def test_each_realization_restarts_from_its_own_history(tmp_path):
    decks = [
        layered_with_history(tmp_path, "5*1000", f"5*{permeability}", name=f"R{permeability}.DATA")
        for permeability in (1000, 200, 500)
    ]
    result, said = optimized(decks[:2], hold_out=decks[2:], budget=24)
    assert "a restart from" in said
    assert result.simulations <= 24
    assert result.best_npv > result.base_npv
    for index, each in enumerate(result.realizations):
        plain = plain_npv(each.best_deck, tmp_path / f"plain {index}")
        assert each.best_npv == pytest.approx(plain, rel=1e-6)


def test_wells_are_decided_on_restarts(tmp_path):
    config = '[[conversions]]\nwell = "P1"\nwater_rate = 10\nbhp = 300\n'
    result, said = optimized(layered_with_history(tmp_path, config=config), budget=14)
    record = record_of(result.folder)
    developed = [s for s in record.simulations if s.development and s.takes_shortcuts]
    assert "a restart from" in said
    assert developed
    assert all(s.npv for s in developed)
    assert result.best_npv == pytest.approx(plain_npv(result.best_deck, tmp_path / "plain"))


def test_a_limit_holds_on_the_whole_deck(tmp_path):
    config = '[[constraints]]\nvector = "FWPR"\nmax = 12\n'
    result, said = optimized(layered_with_history(tmp_path, config=config), budget=16)
    summary = PLAIN_FLOWS["flow"](result.best_deck, tmp_path / "plain")
    in_forecast = summary.numpy_vector("TIME") > START_DAY
    assert "a restart from" in said
    assert result.feasible
    assert summary.numpy_vector("FWPR")[in_forecast].max() <= 12 * 1.001


def test_the_faster_solver_is_for_the_search_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(choosing, "LEAST_CELLS_FOR_SOLVER", 0)
    monkeypatch.setattr(choosing, "SOLVER_SAVING", 0.6)
    deck = layered_with_history(tmp_path, history_steps=1)
    started = []
    run = Processes.run

    def noting_run(processes, arguments, *others, **options):
        started.append(arguments)
        return run(processes, arguments, *others, **options)

    monkeypatch.setattr(Processes, "run", noting_run)
    result, said = optimized(deck, simulator="flow")
    assert "--linear-solver=cprw, which moves the base case's income and costs by" in said
    with_solver = sum("--linear-solver=cprw" in arguments for arguments in started)
    assert with_solver == result.simulations - len(whole_runs(result)) > 0
    assert result.best_npv == pytest.approx(plain_npv(result.best_deck, tmp_path / "plain"))


def test_a_command_that_is_not_flow_gets_no_restart(tmp_path):
    deck = layered_with_history(tmp_path, config=faults.faulty_simulator(tmp_path))
    result, said = optimized(deck)
    assert "a restart needs options of Flow" in said
    assert len(whole_runs(result)) == result.simulations


def test_a_well_may_be_in_prediction_throughout_the_history(tmp_path):
    deck = layered_with_history(tmp_path)
    observed = keyword("WCONHIST", "'P*' OPEN LRAT 10 0 0")
    deck.write_text(edited(deck.read_text(), observed, observed + producing("P2", 10)))
    assert "a restart from" in optimized(deck)[1]


def test_a_laboratory_deck_restarts_and_its_gains_are_plain_flows(tmp_path):
    """Flow cuts a step to whole seconds, so one that is written a hair short would lose one."""
    deck = layered_with_history(tmp_path, "METRIC", "LAB")
    deck.write_text(edited(deck.read_text(), "45*20.0", "45*0.2", "12*30", "8*0.5"))
    said = []
    options = {"only": ["shut_well"], "budget": 6, "fast_model": False, "on_message": said.append}
    best = resopt.opportunities(deck, out="run", **options).iloc[0]
    assert "a restart from" in " ".join(said)
    npvs = [
        resopt.evaluate(each, config=deck.with_suffix(".toml")).npv
        for each in (Path("run", best["deck"]), deck)
    ]
    assert best["confirmed_gain"] == pytest.approx(npvs[0] - npvs[1], rel=1e-4)
