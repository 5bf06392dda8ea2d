"""`auto` where wells are decided too, and there is no fast model."""

from resopt.search.adjoint.model import with_gradient_if_possible
from resopt.search.adjoint.strategy import search_on_gradient, simplify_and_go_on
from resopt.search.development.rounds import combined_stop_reason, leading_rates, under_leader
from resopt.search.development.screening import Screening
from resopt.search.simplify.simplifying import simplifying_trials
from resopt.search.task.task import Task
from resopt.search.uniform import find_uniform_on_simulator, uniform_trials

ROUNDS = 2
SHARE_FOR_DEVELOPMENT, SHARE_FOR_RATES = 0.4, 0.5
"""These are shares of the schedules left at the time. The last round's rates get all of them."""


def search_developments(task: Task) -> str:
    """Take turns at the development and at its rates, and simplify the best."""
    task.messages.say("Searching the developments on the simulator")
    space = task.problem.space
    if space.dimension or space.decided_developments.locations:
        task = with_gradient_if_possible(task)
    if not space.dimension:
        return Screening(task, None, None).run()
    schedules = task.schedules_in_time()
    beyond_time = task.budget.schedules_left - schedules
    budget = task.budget.keeping(simplifying_trials(task, schedules) if task.simplifies else 0)
    screening = None
    for number in range(ROUNDS):
        task = task.in_round(f"round {number} on the simulator")
        count = round(SHARE_FOR_DEVELOPMENT * (budget.schedules_left - beyond_time))
        for_development = task.with_budget(budget.limited_to(count))
        screening = Screening(for_development, None, leading_rates(task), screening)
        of_development = screening.run()

        count = budget.schedules_left
        if number + 1 < ROUNDS:
            count = round(SHARE_FOR_RATES * (count - beyond_time))
        for_rates = under_leader(task).with_budget(budget.limited_to(count))
        if number == 0:
            find_uniform_on_simulator(for_rates, uniform_trials(count))
        of_rates = search_on_gradient(for_rates)
    return combined_stop_reason(of_development, simplify_and_go_on(under_leader(task), of_rates))
