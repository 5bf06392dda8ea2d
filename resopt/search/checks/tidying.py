"""Takes trickles and reopenings out of a plan, unless they earn more than the simulator's error."""

from itertools import groupby

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.roundness import is_trickle
from resopt.domain.controls import RATES
from resopt.runs.candidates import Candidate
from resopt.runs.plan import TIDY
from resopt.search.checks.checker import Checker
from resopt.search.task.task import Task


def tidied(checker: Checker, task: Task, plan: Candidate, least_npv: float) -> Candidate:
    """Try it for all wells, and for the half that it moves least. Give the plan if both lose."""
    if plan.point is None:
        return plan
    problem = task.problem.under(plan.development)
    moves = sorted(tidying_moves(problem.active_space, plan.point), key=lambda m: np.abs(m).sum())
    counts = dict.fromkeys(filter(None, (len(moves), len(moves) // 2)))
    points = [plan.point + np.sum(moves[:count], axis=0) for count in counts]
    schedules = [(point, plan.development) for point in points if problem.region.allows(point)]
    trials = checker.added(TIDY, plan, schedules)
    return next((each for each in trials if each.is_deliverable and each.npv >= least_npv), plan)


def tidying_moves(space: DecisionSpace, point: Floats) -> list[Floats]:
    """Give a move of the point for each well that trickles, or that closes and opens again."""
    rates = [(i, v) for i, v in enumerate(space.variables) if v.control in RATES and v.pieces]
    moves = []
    for _, members in groupby(rates, lambda pair: pair[1].slot):
        indices, variables = zip(*members, strict=True)
        pieces = [variable.widest for variable in variables]
        values = np.array([p.value_at(point[i]) for p, i in zip(pieces, indices, strict=True)])
        tidy = np.where(list(map(is_trickle, variables, values)), 0.0, values)
        tidy = _without_reopening(tidy, np.array([p.end_day - p.start_day for p in pieces]))
        move = np.zeros(len(point))
        for place in np.flatnonzero(tidy != values):
            move[indices[place]] = (
                pieces[place].nearest_fraction(tidy[place]) - point[indices[place]]
            )
        if move.any():
            moves.append(move)
    return moves


def _without_reopening(rates: Floats, days: Floats) -> Floats:
    """Keep the well shut once it has closed, or keep it flowing, whichever moves less fluid."""
    flowing = np.flatnonzero(rates)
    if not len(flowing):
        return rates
    bridged = rates.copy()
    for gap in np.setdiff1d(np.arange(flowing[0], flowing[-1]), flowing):
        bridged[gap] = min(rates[flowing[flowing < gap][-1]], rates[flowing[flowing > gap][0]])
    has_closed = np.cumsum((rates == 0) & (np.arange(len(rates)) > flowing[0])) > 0
    options = bridged, np.where(has_closed, 0.0, rates)
    return min(options, key=lambda option: np.abs(option - rates) @ days)
