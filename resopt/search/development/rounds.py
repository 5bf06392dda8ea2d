"""What the searches that take turns at the development and at the rates have in common."""

from resopt.common.arrays import Floats
from resopt.search.task.budget import GAIN_STOPPED
from resopt.search.task.task import Task


def under_leader(task: Task) -> Task:
    """Give the task for the rates of the best development so far."""
    return task.under(task.history.leader().development)


def leading_rates(task: Task) -> Floats | None:
    """Give the rates of the best schedule so far. None stands for the deck's own."""
    leader = task.history.leader()
    task = under_leader(task)
    if leader.point is not None or task.problem.region.allows(None):
        return leader.point
    return task.nearest_allowed(task.point_of(leader))


def combined_stop_reason(of_development: str, of_rates: str) -> str:
    """The gain has stopped only if it has for both."""
    return of_rates if of_development == GAIN_STOPPED else of_development
