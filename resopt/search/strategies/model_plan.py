"""The uniform schedule and the plan, found on the fast model and confirmed by the simulator."""

from dataclasses import replace
from functools import partial

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.uniform import UniformSchedules
from resopt.models.outlook import Outlook
from resopt.runs.candidates import Candidate
from resopt.runs.plan import UNIFORM, least_npv
from resopt.search.context import Context
from resopt.search.strategies.model_search import ModelSearch
from resopt.search.strategies.repair import MARGINS
from resopt.search.strategies.simplifying import Simplifier, can_simplify, confirm
from resopt.search.strategies.uniform import best_settings, finding_uniform

SCHEDULES_PER_UNIFORM = 4
"""One that breaks a constraint is tried again, within a quarter of the budget."""
SIMPLIFYING_WORK = 2e7
"""In cell-steps, as the search's own effort is."""
LEAST_TRIALS, MOST_TRIALS = 5, 10
CAUTIONS = (1.25, 3.0, 10.0)
"""For each attempt. The first leaves a fifth of the allowed loss to the model's error."""


def find_uniform_on_model(context: Context, search: ModelSearch) -> None:
    schedules = UniformSchedules(context.space)

    def propose() -> Floats:
        context.report_progress("trying uniform schedules on the fast model", 0.0)
        box = schedules.low, schedules.high
        return best_settings(context, schedules, search.score, box, search.should_stop)

    with finding_uniform(context, schedules) as is_wanted:
        attempts = max(1, context.schedules_left // SCHEDULES_PER_UNIFORM)
        for margin in MARGINS[1:][: attempts * is_wanted]:
            points = context.stored(f"uniform within {margin}", propose)
            if not len(points):
                break
            tried = (
                context.simulated(points[0]) or context.evaluate(points, UNIFORM, search.npvs)[0]
            )
            if tried.is_feasible or not tried.is_whole:
                break
            search.align(tried, margin)
    search.align(context.reached[0])


def simplify_on_model(context: Context, search: ModelSearch) -> None:
    best = context.best()
    if not can_simplify(context):
        return
    context.round_to(None)
    for caution in CAUTIONS[: context.schedules_left]:
        trial = confirm(context, partial(_simplified, context, search, best, caution), search.npvs)
        if not (trial and context.schedules_left) or _is_good_enough(context, trial, best):
            return


def _is_good_enough(context: Context, simpler: Candidate, best: Candidate) -> bool:
    own, other = (each.npv - context.change_costs(each.point) for each in (simpler, best))
    least = least_npv(other, context.base.npv, context.plan_facts.promised_npv())
    return simpler.is_deliverable and own >= least


def _simplified(context: Context, search: ModelSearch, best: Candidate, caution: float) -> Floats:
    context.report_progress("simplifying on the fast model", 0.0)
    start = search.outlook_of(best)

    def matched(outlook: Outlook) -> Outlook:
        return replace(outlook, npv=outlook.npv + best.npv - start.npv)

    simplifier = Simplifier(context, matched(start), caution)
    for left in range(search.affordable(SIMPLIFYING_WORK, LEAST_TRIALS, MOST_TRIALS), 0, -1):
        if search.should_stop() or not len(points := simplifier.proposal(left == 1)):
            break
        simplifier.observe(points[0], matched(search.outlook(points[0])))
    point = simplifier.plan.point
    return point[None][: int(not np.array_equal(point, start.point))]
