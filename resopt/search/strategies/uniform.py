"""Finds the best uniform schedule: what an engineer could get by trying a few constant rates."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from math import ceil, floor, sqrt

import numpy as np
from scipy.optimize import Bounds, minimize

from resopt.arrays import Floats
from resopt.decisions.roundness import COARSE, FINE, STEPS_IN_VALUE, round_step
from resopt.decisions.uniform import UniformSchedules
from resopt.models.blackoil.gradient import Tangent
from resopt.problem.constraints.kinds import PENALTY_SLOPE, worst
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.plan import UNIFORM
from resopt.search.context import Context

SAMPLES_PER_KIND, STEPS_PER_KIND = 8, 20
"""The samples find the slope between plateaus, and Nelder and Mead's steps climb it."""
FIRST_RADIUS = 0.35
"""Of each range, or for choking a rate, of that rate."""
MARGIN = 0.02
"""Times the radius, it is kept clear of each constraint."""


def trials_for(schedules: int) -> int:
    """Give how many of these schedules to spend on uniform ones."""
    return round(0.65 * sqrt(schedules)) if schedules > 1 else 0


@contextmanager
def finding_uniform(context: Context, schedules: UniformSchedules) -> Iterator[bool]:
    """Yield whether to look for it, and then store the best of those that were simulated."""
    is_due = context.simplifies and not context.is_brief and context.plan_facts.lacks_uniform()
    is_wanted = is_due and trials_for(context.schedules_left) > 0
    context.round_to(None)
    yield is_wanted
    if is_wanted:
        found = [c for c in _uniform_among(context, schedules) if c.is_comparable]
        context.plan_facts.set_uniform(max(found, key=lambda c: c.npv, default=None))


def _uniform_among(context: Context, schedules: UniformSchedules) -> list[Candidate]:
    space = context.space
    is_base_uniform = space.holds_base() and schedules.holds(space.base_point())
    whole = (c for c in context.reached if c.is_whole and not c.has_breach)
    return [c for c in whole if (is_base_uniform if c.point is None else schedules.holds(c.point))]


def best_settings(
    context: Context,
    schedules: UniformSchedules,
    score: Callable[[Floats], float],
    box: tuple[Floats, Floats],
    should_stop: Callable[[], bool] = lambda: False,
) -> Floats:
    """Give the point of the best round settings in a box, or none if none is allowed."""
    region, (low, high), kinds = context.region, box, len(box[0])

    point_at = schedules.point if context.space.has_steps else schedules.fractions

    def cost(point: Floats) -> float:
        beyond = worst(region.matrix @ point - region.room)
        value = -np.inf if should_stop() else score(point)
        return float(np.fmin(PENALTY_SLOPE * beyond - value / context.turnover, 1e9))

    def cost_of(shares: Floats) -> float:
        return cost(point_at(low + shares * (high - low)))

    # A Latin hypercube, the same for every seed.
    count, rng = SAMPLES_PER_KIND * kinds, np.random.default_rng(0)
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
    return point[None][: int(region.allows(point))]


def find_uniform_on_simulator(context: Context, trials: int) -> None:
    """Each trial is the peak of the lowest of the tangents so far, near the best."""
    schedules, radius = UniformSchedules(context.space), FIRST_RADIUS
    with finding_uniform(context, schedules) as is_wanted:
        for turn in range(trials * is_wanted):
            known = _uniform_among(context, schedules)
            centre = best_of(known) if known else context.reached[0]
            propose = partial(_proposal, context, schedules, centre, radius, turn)
            points = context.stored(f"uniform {turn}", propose)
            if len(points) and not context.simulated(points[0]):
                tried = context.evaluate(points, UNIFORM)
                if tried and tried[0].is_whole:
                    is_better = not known or tried[0].rank > centre.rank
                    # A miss's tangent rules it out. A smaller radius would slow every setting.
                    if is_better or (tried[0].is_feasible and context.gradients.tangents(tried[0])):
                        continue
            radius /= 2


def _proposal(
    context: Context, schedules: UniformSchedules, centre: Candidate, radius: float, turn: int
) -> Floats:
    own, point = context.gradients.tangents(centre), context.point_of(centre)
    opening, span = context.space.openings(), schedules.high - schedules.low
    onset = opening * np.max([opening * t.onset for t in own.values()] or [opening * point], axis=0)
    middle = schedules.settings_of(onset)
    down = np.where(schedules.are_floors, span, middle - schedules.low)
    low = np.maximum(middle - radius * down, schedules.low)
    high = np.minimum(middle + radius * span, schedules.high)
    if not own:
        kind, side = turn % len(span), (low, high)[turn // len(span) % 2]
        settings = np.where(np.arange(len(span)) == kind, side, middle)
        return best_settings(context, schedules, lambda _: 0.0, (settings, settings))
    others = (c for c in _uniform_among(context, schedules) if c.number != centre.number)
    cuts = [own, *filter(None, map(context.gradients.tangents, others))]

    def predicted(tangents: dict[int, Tangent], other: Floats) -> float:
        npvs = [tangent.npv + tangent.gain_to(other) for tangent in tangents.values()]
        return context.objective.value(np.array(npvs))

    # The NPV is not concave everywhere, so a far tangent may pass below the centre.
    lifts = [max(0.0, centre.npv - predicted(cut, point)) for cut in cuts]

    def score(other: Floats) -> float:
        npv = min(predicted(cut, other) + lift for cut, lift in zip(cuts, lifts, strict=True))
        excess = max(worst(t.excesses_at(other) + MARGIN * radius) for t in own.values())
        return npv - PENALTY_SLOPE * context.turnover * excess

    return best_settings(context, schedules, score, (low, high))
