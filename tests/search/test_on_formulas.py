"""The strategies' logic, on formulas whose best schedule is known."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from resopt.decisions.development.developments import Developments
from resopt.decisions.development.drilling import CandidateWell, Drilling
from resopt.optimizers import FROM_THE_PAPER
from resopt.problem.constraints.kinds import Constraints, LinearConstraint, Row, Term
from resopt.problem.objective import Objective
from resopt.runs.plan import START, simplest, uniform_number
from resopt.runs.store import open_for_run
from resopt.search.strategies import run_on_simulator
from resopt.search.task.simulating import simulate
from tests.support.formulas import (
    TURNOVER,
    Bowl,
    FormulaProblem,
    FormulaSimulations,
    formula_task,
    rate_space,
)

pytestmark = pytest.mark.quick

BEST = [[70, 52, 30, 12], [20, 40, 64, 86]]
WELL_VALUES = {"A": 1.0, "B": 4.0, "C": -2.0, "D": 2.5}
DRILLING = Developments(
    Drilling(tuple(CandidateWell(name, 20, 0, True) for name in WELL_VALUES), end_day=100)
)


class Drilled(Bowl):
    """Each well earns its value for every day that it is open, so C should not be drilled."""

    def npv(self, rates, development):
        earned = sum(
            WELL_VALUES[each.well] * (100 - each.open_day) for each in development.openings
        )
        return 300 * earned + (super().npv(rates, development) if rates.size else 0)


@pytest.fixture
def search(tmp_path):
    with open_for_run(tmp_path / "run") as store:

        def run(algorithm, budget, formulas, developments=None, constraints=()):
            space = rate_space(*formulas[0].best.shape, developments)
            objective = Objective((1 / len(formulas),) * len(formulas))
            problem = FormulaProblem(space, Constraints(tuple(constraints)), objective)
            simulations = FormulaSimulations(problem, formulas, store)
            task = formula_task(simulations, budget, simplifies=algorithm == "auto")
            return task, run_on_simulator(task, algorithm)

        yield run


def best_targets(task):
    return task.history.simulations.targets_of(task.history.leader().point)


def delivered(task):
    promised = task.plan_facts.promised_npv()
    return simplest(task.problem.space, task.history.candidates, promised)


def test_a_climb_reaches_the_peak(search):
    task, _ = search("adjoint", 25, [Bowl(BEST)])
    assert best_targets(task) == pytest.approx(np.array(BEST), abs=2)


def test_a_climb_starts_from_what_a_well_achieves_and_not_from_its_inactive_target(search):
    task, _ = search("adjoint", 4, [Bowl([[4.0]], capacity=10)])
    first_step = task.history.simulations.targets_of(task.history.candidates[1].point)
    assert first_step < 10


def test_a_climb_ends_at_the_peak_within_a_sum(search):
    rows = tuple(Row(0, (Term(number, 0), Term(4 + number, 0))) for number in range(4))
    limit = LinearConstraint("sum", "max", 80, "", rows)
    task, _ = search("adjoint", 25, [Bowl(BEST)], constraints=[limit])
    expected = BEST - (np.sum(BEST, axis=0) - 80) / 2
    assert best_targets(task) == pytest.approx(expected, abs=2)


def test_on_realizations_it_reaches_the_peak_of_their_mean_and_samples_some(search):
    shifts = (-9, -3, 3, 9)
    task, _ = search("adjoint", 80, [Bowl(np.add(BEST, shift)) for shift in shifts])
    assert best_targets(task) == pytest.approx(np.array(BEST), abs=3)
    assert {len(each.simulations) for each in task.history.candidates} == {2, 4}


@pytest.mark.parametrize(("algorithm", "best"), [("auto", 42), ("adjoint", 130)])
def test_a_schedule_that_stops_moving_runs_on_all_realizations_at_once(search, algorithm, best):
    task, _ = search(algorithm, 90, [Bowl([[best + shift, -30]]) for shift in range(-4, 5)])
    steps = [each for each in task.history.candidates if each.stage == "adjoint"]
    repeats = [new for old, new in pairwise(steps) if np.allclose(old.point, new.point)]
    assert repeats
    assert all(each.is_whole for each in repeats)


def test_it_goes_round_schedules_that_fail(search):
    class Fragile(Bowl):
        def npv(self, rates, development):
            return None if 55 < rates[0, 0] < 65 else super().npv(rates, development)

    task, _ = search("adjoint", 25, [Fragile(BEST)])
    assert any(each.simulations[0].failure for each in task.history.candidates)
    assert task.history.leader().npv > 0.99 * TURNOVER


def test_a_gradient_that_misleads_gives_way_to_stosag(search):
    class Misleading(Bowl):
        def slopes(self, rates):
            return np.full_like(rates, -1e4)

    task, _ = search("adjoint", 60, [Misleading(np.full((2, 4), 85))])
    assert any("it misleads on this deck" in message for message in task.messages.heard)
    assert task.history.candidates[-1].stage == "stosag"
    assert task.history.leader().npv > task.history.base.npv


def test_a_change_with_a_slight_slope_is_undone_once_the_climb_is_at_rest(search):
    class WithHiddenLoss(Bowl):
        """Choking the second well seems to earn a little, but any choking costs far more."""

        def npv(self, rates, development):
            return TURNOVER + np.sum(self.slopes(rates) * rates) - 2000 * (rates[1, 0] < 100)

        def slopes(self, rates):
            return np.array([[-1000.0], [-10.0]])

    task, _ = search("adjoint", 10, [WithHiddenLoss([[0], [0]])])
    assert best_targets(task).tolist() == [[0], [100]]


def test_the_uniform_schedule_is_near_the_best_single_rate(search):
    task, _ = search("auto", 60, [Bowl(BEST)])
    uniform = task.history.candidates[uniform_number(task.checkpoints.store)]
    (rate,) = np.unique(task.history.simulations.targets_of(uniform.point))
    assert rate == pytest.approx(np.mean(BEST), abs=5)


def test_the_plan_makes_no_change_that_earns_next_to_nothing(search):
    task, _ = search("auto", 40, [Bowl([[61, 59, 60.5, 59.5], [20.4, 19.6, 80.5, 79.5]])])
    plan, history = delivered(task), task.history
    targets = history.simulations.targets_of(plan.point)
    assert sum(one != other for row in targets for one, other in pairwise(row)) == 1
    assert plan.npv - history.base.npv > 0.999 * (history.leader().npv - history.base.npv)


@pytest.mark.parametrize("algorithm", ["auto", "adjoint", "stosag", "rdfoa"])
@pytest.mark.parametrize("budget", [2, 3, 7, 16])
def test_no_strategy_spends_more_than_its_budget(search, algorithm, budget):
    task, stop_reason = search(algorithm, 2 * budget + 1, [Bowl(BEST), Bowl(np.add(BEST, 5))])
    assert 2 * budget - 2 <= len(task.history.simulations.done) <= 2 * budget + 1
    assert stop_reason == "budget spent"


def test_a_replay_simulates_nothing_and_ends_alike(search):
    first, _ = search("auto", 20, [Bowl(BEST)])
    simulations = first.history.simulations
    simulations.formulas[0].npv = None  # It would fail if it were called.
    again = formula_task(simulations, 20, simplifies=True)
    run_on_simulator(again, "auto")
    assert [each.npv for each in again.history.candidates] == [
        each.npv for each in first.history.candidates
    ]


def test_a_smaller_budget_leaves_the_whole_one_as_it_is(search):
    task, _ = search("adjoint", 1, [Bowl(BEST)])
    whole = task.budget.limited_to(10)
    assert (whole.keeping(3).schedules_left, whole.schedules_left) == (7, 10)
    run_on_simulator(task.with_budget(whole.keeping(3)), "adjoint")
    assert whole.schedules_left == 3


def test_screening_finds_the_best_development_in_half_of_all(search):
    task, _ = search("auto", 65, [Drilled(np.empty((0, 1)))], DRILLING)
    assert [each.well for each in task.history.leader().development.openings] == ["B", "D", "A"]
    assert len(task.history.candidates) <= DRILLING.count / 2


def test_developments_and_rates_are_both_found(search):
    task, _ = search("auto", 70, [Drilled([[30.0], [70.0]])], DRILLING)
    assert task.history.leader().development.undrilled == ("C",)
    assert best_targets(task).ravel() == pytest.approx([30, 70], abs=4)


@pytest.mark.parametrize("algorithm", [*FROM_THE_PAPER, "de", "pso", "stosag", "cmaes"])
def test_every_algorithm_improves_the_development(search, algorithm):
    task, _ = search(algorithm, 40, [Drilled(np.empty((0, 1)))], DRILLING)
    history = task.history
    assert history.leader().npv > 1.2 * history.base.npv
    assert len({each.development for each in history.candidates}) == len(history.candidates)


def test_a_climb_from_a_given_start_begins_with_short_steps_that_grow(tmp_path):
    with open_for_run(tmp_path / "run") as store:
        problem = FormulaProblem(rate_space(1, 1))
        task = formula_task(FormulaSimulations(problem, [Bowl([[10.0]])], store), 12)
        simulate(replace(task, with_gradient=True), np.array([[0.8]]), START)
        run_on_simulator(task, "adjoint")
    first, second = -np.diff([each.point[0] for each in task.history.candidates[1:4]])
    assert 0 < first < 0.1
    assert second > 1.5 * first
    assert best_targets(task) == pytest.approx(10, abs=2)
