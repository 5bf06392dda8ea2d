"""What a schedule pays on single days: for changes of targets, and for its wells."""

from collections.abc import Iterable

from resopt.common.arrays import Floats
from resopt.decisions.actions import Action, actions_at
from resopt.decisions.development.developments import Developments
from resopt.decisions.space import DecisionSpace
from resopt.domain.development import Development
from resopt.problem.economics.valuation import CAPITAL, CHANGES, Payment


def payments_at(
    space: DecisionSpace, point: Floats | None, development: Development | None
) -> list[Payment]:
    changes = change_payments(actions_at(space, point, development))
    return changes + capital_payments(space.developments, development)


def change_payments(actions: Iterable[Action]) -> list[Payment]:
    return [Payment(CHANGES, action.day, 1.0) for action in actions if action.is_extra]


def capital_payments(
    developments: Developments | None, development: Development | None
) -> list[Payment]:
    if not developments:
        return []
    expenses = developments.expenses(development or developments.base)
    return [Payment(CAPITAL, expense.day, expense.cost) for expense in expenses]
