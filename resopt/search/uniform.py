"""Finds the best uniform schedule: what an engineer could get by trying a few constant rates."""

from collections.abc import Callable
from functools import partial
from math import ceil, floor, sqrt

import numpy as np
from scipy.optimize import Bounds, minimize

from resopt.common.arrays import Floats
from resopt.decisions.targets.roundness import COARSE, FINE, STEPS_IN_VALUE, round_step
from resopt.decisions.targets.uniform import UniformSchedules
from resopt.domain.controls import CONTROLS
from resopt.models.linearization import Linearization
from resopt.problem.constraints.kinds import PENALTY_SLOPE, worst
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.plan import UNIFORM
from resopt.search.adjoint.model import AdjointModel
from resopt.search.task.simulating import simulate
from resopt.search.task.task import Task

SAMPLES_PER_KIND, STEPS_PER_KIND = 8, 20
"""The samples find the slope between plateaus, and Nelder and Mead's steps climb it."""
FIRST_RADIUS = 0.35
"""How far a trial may move, as a share of each range, or of the rate itself if that is choked."""
MARGIN = 0.02
"""A trial aims inside each constraint by this much times the radius."""


def uniform_trials(schedules: int) -> int:
    """Give how many of these schedules to spend on uniform ones."""
    return max(1, floor(0.6 * sqrt(schedules))) if schedules > 1 else 0


def wants_uniform(task: Task) -> bool:
    is_due = task.simplifies and not task.is_brief and task.plan_facts.lacks_uniform()
    has_rates = bool(task.problem.space.target_variables)
    return is_due and has_rates and uniform_trials(task.budget.schedules_left) > 0


def store_best_uniform(task: Task, schedules: UniformSchedules) -> None:
    found = [each for each in _uniform_among(task, schedules) if each.is_comparable]
    task.plan_facts.set_uniform(max(found, key=lambda candidate: candidate.npv, default=None))


def _uniform_among(task: Task, schedules: UniformSchedules) -> list[Candidate]:
    space = task.problem.space
    is_base_uniform = space.holds_base() and schedules.holds(space.base_point())
    whole = (c for c in task.candidates() if c.is_whole and not c.has_breach)

    def is_uniform(candidate: Candidate) -> bool:
        return is_base_uniform if candidate.point is None else schedules.holds(candidate.point)

    return [candidate for candidate in whole if is_uniform(candidate)]


def best_settings(
    task: Task,
    schedules: UniformSchedules,
    score: Callable[[Floats], float],
    box: tuple[Floats, Floats],
    should_stop: Callable[[], bool] = lambda: False,
) -> Floats | None:
    """Give the point of the best round settings in a box, or None if it is not allowed."""
    region = task.problem.region
    low, high = box
    kinds = len(low)
    point_at = schedules.point if task.problem.space.has_steps else schedules.fractions

    def cost(point: Floats) -> float:
        beyond = worst(region.matrix @ point - region.room)
        value = -np.inf if should_stop() else score(point)
        return float(np.fmin(PENALTY_SLOPE * beyond - value / task.history.turnover, 1e9))

    def cost_of(shares: Floats) -> float:
        return cost(point_at(low + shares * (high - low)))

    # A Latin hypercube, the same for every seed.
    count = SAMPLES_PER_KIND * kinds
    rng = np.random.default_rng(0)
    samples = np.transpose([rng.permutation(count) + 0.5 for _ in range(kinds)]) / count
    start = min([np.ones(kinds), *samples], key=cost_of)
    simplex = start + np.eye(kinds + 1, kinds) * np.where(start > 0.5, -0.15, 0.15)
    effort = {"maxfev": STEPS_PER_KIND * kinds, "initial_simplex": simplex, "xatol": 1 / FINE}
    found = minimize(cost_of, start, method="Nelder-Mead", bounds=Bounds(0, 1), options=effort)
    settings = low + found.x * (high - low)
    for kind, span in enumerate(schedules.high - schedules.low):
        step = round_step(np.clip(settings[kind] / STEPS_IN_VALUE, span / FINE, span / COARSE))
        near = [side(settings[kind] / step) * step for side in (floor, ceil)]
        tried = [np.where(np.arange(kinds) == kind, value, settings) for value in near]
        settings = min(tried, key=lambda each: cost(schedules.point(each)))
    point = schedules.point(settings)
    return point if region.allows(point) else None


def find_uniform_on_simulator(task: Task, trials: int) -> None:
    """Look for the best uniform schedule with so many trials on the simulator.

    Each uniform schedule so far gives a linear prediction of the NPV. The next trial is the point
    near the best one at which the lowest of those predictions is highest.
    """
    if not wants_uniform(task):
        return
    schedules = UniformSchedules(task.problem.space)
    radius = FIRST_RADIUS
    for turn in range(trials):
        point = _trial_point(task, schedules, radius, turn)
        trial = None if point is None else task.already_simulated(point)
        others = [each for each in _uniform_among(task, schedules) if each is not trial]
        if trial and (turn or trial.stage != UNIFORM):
            trial = None  # Only the first trial may have run early, beside reactive control.
        elif point is not None and not trial:
            trial = next(iter(simulate(task, point[None], UNIFORM)), None)
        if not (trial and _is_informative(task, trial, best_of(others) if others else None)):
            radius /= 2
    store_best_uniform(task, schedules)


def first_uniform_trial(task: Task) -> Floats | None:
    """Give the point that `find_uniform_on_simulator` would try first, if that is a new one."""
    if not wants_uniform(task):
        return None
    point = _trial_point(task, UniformSchedules(task.problem.space), FIRST_RADIUS, 0)
    return None if point is None or task.already_simulated(point) else task.nearest_allowed(point)


def _trial_point(
    task: Task, schedules: UniformSchedules, radius: float, turn: int
) -> Floats | None:
    known = _uniform_among(task, schedules)
    centre = best_of(known) if known else task.candidates()[0]
    propose = partial(_proposal, task, schedules, centre, radius, turn)
    return task.checkpoints.remembered_point(f"uniform {turn}", propose)


def _is_informative(task: Task, trial: Candidate, best: Candidate | None) -> bool:
    """A trial that loses is ruled out by its own gradient, so the radius need not shrink for it."""
    if not trial.is_whole:
        return False
    if best is None or trial.rank > best.rank:
        return True
    return trial.is_feasible and bool(AdjointModel(task).by_realization(trial))


def _has_lost_a_supplied_well(task: Task, candidate: Candidate) -> bool:
    variables = task.problem.space.variables
    supplied = {variable.name for variable in variables if CONTROLS[variable.control].is_supply}
    shut_ins = (each for run in candidate.simulations for each in run.audit.shut_ins)
    return any(each.well in supplied and each.cause != "economic" for each in shut_ins)


def _with_shared_supply(task: Task, schedules: UniformSchedules, present: Floats) -> Floats | None:
    """Raise a supply such as lift gas to the middle of its range, or as far as it may go.

    No gradient shows what it would earn in a well that has died without it.
    """
    middle = (schedules.low + schedules.high) / 2
    most = np.where(schedules.are_supplies, np.maximum(present, middle), present)

    def score(point: Floats) -> float:
        return task.history.turnover * float(point.mean())

    return best_settings(task, schedules, score, (present, most))


def _proposal(
    task: Task, schedules: UniformSchedules, centre: Candidate, radius: float, turn: int
) -> Floats | None:
    adjoint = AdjointModel(task)
    point = task.point_of(centre)
    at_centre = list(adjoint.by_realization(centre).values())
    directions = task.problem.space.open_directions()
    span = schedules.high - schedules.low
    tightened = [each.tightened() for each in at_centre] or [point]
    middle = schedules.settings_of(directions * np.max(directions * tightened, axis=0))
    if turn == 0 and _has_lost_a_supplied_well(task, centre):
        return _with_shared_supply(task, schedules, middle)
    down = np.where(schedules.are_floors, span, middle - schedules.low)
    low = np.maximum(middle - radius * down, schedules.low)
    high = np.minimum(middle + radius * span, schedules.high)
    if not at_centre:
        # With no gradient, each setting in turn goes to one side of the box.
        sweep, kind = divmod(turn, len(span))
        side = high if sweep % 2 else low
        settings = np.where(np.arange(len(span)) == kind, side, middle)
        return best_settings(task, schedules, lambda _: 0.0, (settings, settings))
    others = (each for each in _uniform_among(task, schedules) if each.number != centre.number)
    at_others = (list(adjoint.by_realization(each).values()) for each in others)
    planes = [at_centre, *filter(None, at_others)]

    def predicted(plane: list[Linearization], other: Floats) -> float:
        npvs = [each.npv + each.gain_to(other) for each in plane]
        return task.problem.objective.value(np.array(npvs))

    # The NPV is not concave everywhere, so a far schedule's plane may pass below the centre.
    lifts = [max(0.0, centre.npv - predicted(plane, point)) for plane in planes]

    def score(other: Floats) -> float:
        npv = min(predicted(plane, other) + lift for plane, lift in zip(planes, lifts, strict=True))
        excess = max(worst(each.excesses_at(other) + MARGIN * radius) for each in at_centre)
        return npv - PENALTY_SLOPE * task.history.turnover * excess

    return best_settings(task, schedules, score, (low, high))
