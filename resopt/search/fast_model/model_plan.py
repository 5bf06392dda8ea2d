"""The uniform schedule and the plan, found on the fast model and confirmed by the simulator."""

from dataclasses import replace
from functools import partial

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.targets.uniform import UniformSchedules
from resopt.models.linearization import Linearization
from resopt.runs.candidates import Candidate
from resopt.runs.plan import UNIFORM, least_npv
from resopt.search.fast_model.model_search import ModelSearch
from resopt.search.fast_model.repair import MARGINS
from resopt.search.simplify.simplifying import Simplifier, can_simplify, confirm
from resopt.search.task.simulating import simulate
from resopt.search.task.task import Task
from resopt.search.uniform import best_settings, store_best_uniform, wants_uniform

SCHEDULES_PER_UNIFORM = 4
"""A uniform schedule that breaks a constraint is tried again, within a quarter of the budget."""
SIMPLIFYING_WORK = 2e7
"""It is counted in cell-steps, as the search's own effort is."""
LEAST_TRIALS, MOST_TRIALS = 5, 10
CAUTIONS = (1.25, 3.0, 10.0)
"""Each attempt divides the allowed loss by one of these. The first leaves a fifth for error."""


def find_uniform_on_model(search: ModelSearch) -> None:
    task = search.task
    schedules = UniformSchedules(task.problem.space)

    def propose() -> Floats | None:
        task.messages.show_activity("trying uniform schedules on the fast model", 0.0)
        box = schedules.low, schedules.high
        return best_settings(task, schedules, search.score, box, search.should_stop)

    if not wants_uniform(task):
        return
    attempts = max(1, task.budget.schedules_left // SCHEDULES_PER_UNIFORM)
    for margin in MARGINS[1:][:attempts]:
        point = task.checkpoints.remembered_point(f"uniform within {margin}", propose)
        if point is None:
            break
        tried = (
            task.already_simulated(point) or simulate(task, point[None], UNIFORM, search.npvs)[0]
        )
        if tried.is_feasible or not tried.is_whole:
            break
        search.align(tried, margin)
    store_best_uniform(task, schedules)
    search.align(task.candidates()[0])


def simplify_on_model(search: ModelSearch) -> None:
    task = search.task
    best = task.best()
    if not can_simplify(task):
        return
    for caution in CAUTIONS[: task.budget.schedules_left]:
        trial = confirm(task, partial(_simplified, search, best, caution), search.npvs)
        if not (trial and task.budget.schedules_left) or _is_good_enough(task, trial, best):
            return


def _is_good_enough(task: Task, simpler: Candidate, best: Candidate) -> bool:
    npv, best_npv = (each.npv - task.change_costs(each.point) for each in (simpler, best))
    least = least_npv(best_npv, task.history.base.npv, task.plan_facts.promised_npv())
    return simpler.is_deliverable and npv >= least


def _simplified(search: ModelSearch, best: Candidate, caution: float) -> Floats | None:
    search.task.messages.show_activity("simplifying on the fast model", 0.0)
    start = search.linearize(best)

    def matched(linearization: Linearization) -> Linearization:
        """Shift the model's NPV by its error at the best schedule."""
        return replace(linearization, npv=linearization.npv + best.npv - start.npv)

    simplifier = Simplifier(search.task, matched(start), caution)
    for left in range(search.affordable(SIMPLIFYING_WORK, LEAST_TRIALS, MOST_TRIALS), 0, -1):
        point = None if search.should_stop() else simplifier.proposal(is_last=left == 1)
        if point is None:
            break
        simplifier.observe(point, matched(search.linearize_at(point)))
    simplest = simplifier.plan.point
    return None if np.array_equal(simplest, start.point) else simplest
