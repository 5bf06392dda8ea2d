"""What a schedule pays on single days: for changes of targets, for zones and for wells."""

from collections.abc import Iterable

from resopt.common.arrays import Floats
from resopt.decisions.actions import Action, actions_at
from resopt.decisions.development.developments import Developments
from resopt.decisions.space import DecisionSpace
from resopt.domain.development import Development
from resopt.problem.economics.valuation import CAPITAL, CHANGES, ZONES, Payment


def payments_at(
    space: DecisionSpace, point: Floats | None, development: Development | None
) -> list[Payment]:
    actions = actions_at(space, point, development)
    of_zones = zone_payments(actions, space.boundaries[0])
    return change_payments(actions) + of_zones + capital_payments(space.developments, development)


def zone_payments(actions: Iterable[Action], start_day: float) -> list[Payment]:
    """A shut-off is paid on its day. A well's valves are paid at the start, if any is ever used."""
    payments = {}
    for action in actions:
        if action.zone and action.zone.action == "shut_off":
            payments[action.zone.label] = Payment(ZONES, action.day, action.zone.cost)
        elif action.zone:
            payments[action.zone.well] = Payment(ZONES, start_day, action.zone.cost)
    return list(payments.values())


def change_payments(actions: Iterable[Action]) -> list[Payment]:
    return [Payment(CHANGES, action.day, 1.0) for action in actions if action.is_extra]


def capital_payments(
    developments: Developments | None, development: Development | None
) -> list[Payment]:
    if not developments:
        return []
    expenses = developments.expenses(development or developments.base)
    return [Payment(CAPITAL, expense.day, expense.cost) for expense in expenses]
