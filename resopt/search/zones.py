"""`auto` where zones are decided: on the adjoint, after the fast model if there is one."""

import numpy as np

from resopt.common.arrays import Floats
from resopt.runs.candidates import Candidate
from resopt.search.adjoint.model import AdjointModel, with_gradient_if_possible
from resopt.search.adjoint.shut_offs import search_shut_offs
from resopt.search.adjoint.strategy import search_on_gradient, simplify_and_go_on
from resopt.search.simplify.simplifying import simplifying_trials
from resopt.search.task.simulating import simulate
from resopt.search.task.task import Task
from resopt.search.uniform import find_uniform_on_simulator, uniform_trials

SHARE_FOR_MODEL, LEAST_FOR_MODEL = 0.25, 3
SHARE_FOR_SHUT_OFFS = 0.5
REACH_OF_FOUND = 0.4
"""Variables that an earlier stage has searched move by this share of the others' steps."""
WITHOUT_VALVES = "fewer valves"
SCHEDULES_PER_REMOVAL = 5
CLEAR_RETURN = 2.0
"""A well is tried without its valves unless they should earn this many times their cost."""


def for_fast_model(task: Task) -> Task:
    """Give the task with the schedules that may go to the fast model's results."""
    schedules = task.schedules_in_time()
    share = max(min(schedules, LEAST_FOR_MODEL), round(SHARE_FOR_MODEL * schedules))
    return task.with_budget(task.budget.limited_to(share))


def plan_with_zones(task: Task, is_on_model: bool) -> str:
    """Climb on all variables, give up the valves that do not pay, and simplify the best.

    `is_on_model` says that the fast model has searched first.
    """
    task = with_gradient_if_possible(task)
    space = task.problem.space
    schedules = task.schedules_in_time()
    reach = np.ones(space.dimension)
    if is_on_model:
        first_zone = len(space.target_variables)
        reach[:first_zone] = REACH_OF_FOUND
        has_searched_zones = (task.point_of(task.best())[first_zone:] < 1).any()
        if has_searched_zones:
            reach[first_zone:] = REACH_OF_FOUND
    else:
        find_uniform_on_simulator(task, uniform_trials(schedules))
    wells = {zone.well for zone in space.zones if zone.cost and zone.action == "valve"}
    removals = min(len(wells), schedules // SCHEDULES_PER_REMOVAL)
    for_search = task.budget.keeping(simplifying_trials(task, schedules) + removals)
    is_shut_off = np.array([variable.is_shut_off for variable in space.variables])
    if is_shut_off.any() and task.with_gradient:
        share = 1.0 if is_shut_off.all() else SHARE_FOR_SHUT_OFFS
        count = round(share * min(for_search.schedules_left, schedules))
        search_shut_offs(task.with_budget(for_search.limited_to(count)))
        reach[is_shut_off] = REACH_OF_FOUND
    stop_reason = search_on_gradient(task.with_budget(for_search), reach)
    _remove_valves(task, sorted(wells), removals)
    return simplify_and_go_on(task, stop_reason)


def _remove_valves(task: Task, wells: list[str], trials: int) -> None:
    """No slope shows the cost of a well's valves, which is saved only when all stay fully open."""
    for _ in range(min(trials, task.budget.schedules_left)):
        best = task.best()
        ratios = {well: _gain_over_cost(task, best, well) for well in wells}
        weakest = min(wells, key=lambda well: ratios[well])
        if ratios[weakest] > CLEAR_RETURN:
            return
        wells.remove(weakest)
        simulate(task, _without_valves(task, best, weakest)[None], WITHOUT_VALVES)


def _without_valves(task: Task, candidate: Candidate, well: str) -> Floats:
    is_of_well = [bool(v.zone) and v.well == well for v in task.problem.space.variables]
    return np.where(is_of_well, 1.0, task.point_of(candidate))


def _gain_over_cost(task: Task, best: Candidate, well: str) -> float:
    """Predict what the well's valves earn, from the slopes where they are used and where not."""
    space, point = task.problem.space, task.point_of(best)
    opened = _without_valves(task, best, well)
    if space.targets(opened) == space.targets(point):
        return np.inf
    adjoint = AdjointModel(task)
    first = next((each for each in task.candidates() if adjoint.by_realization(each)), best)
    slopes = np.mean([adjoint.linearize(each).slopes[0] for each in (first, best)], axis=0)
    cost = next(zone.cost for zone in space.zones if zone.well == well)
    return float(slopes @ (point - opened)) / cost
