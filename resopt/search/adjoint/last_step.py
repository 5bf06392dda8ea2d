"""Simplifies a climb's last step, where a small budget has no simulation to spare for that."""

import numpy as np

from resopt.common.arrays import Floats
from resopt.models.linearization import Linearization, Terms
from resopt.runs.plan import SHARE_TO_GIVE_UP
from resopt.search.adjoint.climb import Climb
from resopt.search.simplify.simpler_schedule import Allowance, simpler_schedule
from resopt.search.simplify.simplifying import LEAST_MARGIN
from resopt.search.task.task import Task

SHARE_OF_STEP = 0.15
"""The step gives up this share of what it is predicted to gain, in return for fewer changes."""


def simplified_step(task: Task, climb: Climb) -> Floats | None:
    """Give the simplest point near the climb's own that its model allows, if there is one."""
    step, point, history = climb.step, climb.point, task.history
    if step is None:
        return None
    latest = list(climb.linearizations.values())
    move = point - step.start
    slopes = step.slopes - step.hessian.times(move)
    gain = history.turnover * float((step.slopes + slopes) @ move) / 2
    so_far = abs(task.best().npv - history.base.npv)
    allowed = max(SHARE_OF_STEP * gain, SHARE_TO_GIVE_UP * so_far / 2, 1e-9 * history.turnover)
    directions = latest[0].directions
    loosest = directions * np.max([directions * each.tightened(point) for each in latest], axis=0)
    binding = np.where(directions * (point - loosest) > 0, loosest, np.nan)
    rows = np.vstack([history.turnover * slopes, *(e.slopes_once_binding[1:] for e in latest)])
    expected = Linearization(
        point=point,
        npv=task.best().npv + gain,
        violation=0.0,
        directions=directions,
        terms=Terms.of_whole_variables(point, rows, binding),
        excesses=np.concatenate([each.excesses_at(point) for each in latest]),
    )
    curvature = history.turnover * step.hessian.diagonal / 2
    allowance = Allowance(allowed, allowed, 0.0, allowed, LEAST_MARGIN, seeks_gain=False)
    return simpler_schedule(
        task.problem.region, expected, curvature, allowance, task.problem.cost_of_change
    )
