"""The default search on the rates of one development, on the fast model."""

from resopt.models.interface import ModelRejectedError
from resopt.problem.problem import Problem
from resopt.search.fast_model.automatic import search_automatically
from resopt.search.fast_model.model_check import TOLERANCE, model_error
from resopt.search.fast_model.model_plan import find_uniform_on_model, simplify_on_model
from resopt.search.fast_model.model_search import ModelSearch
from resopt.search.shadow_prices import store_shadow_prices
from resopt.search.task.task import Task


def before_simplifying(task: Task) -> Task:
    """Give the task with one schedule kept back for the plan, if the budget can spare it."""
    if task.simplifies and task.budget.schedules_left > 2:
        return task.with_budget(task.budget.keeping(1))
    return task


def search_rates(search: ModelSearch) -> str:
    """Raises ModelRejectedError if the simulator then disagrees, and budget is left."""
    task = search.task
    search.align(task.candidates()[0])
    find_uniform_on_model(search)
    stop_reason = search_automatically(search)
    error = model_error(search, task.best())
    if error > TOLERANCE and task.budget.schedules_left:
        raise ModelRejectedError(f"it is {error:.1%} off at the best schedule")
    return stop_reason


def finish(search: ModelSearch, problem: Problem) -> None:
    """Make the best schedule into a plan, and store what its limits cost."""
    simplify_on_model(search)
    store_shadow_prices(search.task.checkpoints.store, problem, search)
