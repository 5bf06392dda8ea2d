"""The changes that an operator makes to carry out a schedule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from resopt.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.decisions.variable import Slot
from resopt.deck.model import Deck
from resopt.development import Development
from resopt.schedule import Control, Target, days_of

Setting = tuple[float, float | None, float | None]
"""A day, and from then on the deck's own limit and the schedule's. None is no limit."""


@dataclass(frozen=True)
class Action:
    day: float
    name: str
    control: Control
    before: float | None
    after: float | None
    is_extra: bool
    """The deck itself does not change this target on this day."""


def actions_at(
    space: DecisionSpace, point: Floats | None, development: Development | None
) -> list[Action]:
    """In order of time. On the first day, a target changes from the deck's."""
    settings: dict[Slot, list[Setting]] = defaultdict(list)
    for index, variable in enumerate(space.under(development).variables):
        for piece in variable.pieces:
            value = piece.base if point is None else piece.value_at(float(point[index]))
            settings[variable.slot].append((piece.start_day, piece.base, value))
    # A conversion has a cost of its own.
    conversions = [
        Action(conversion.day, conversion.well, "water_rate", None, conversion.water_rate, False)
        for conversion in (development.conversions if development else ())
    ]
    return sorted([*_in_order(settings), *conversions], key=lambda action: action.day)


def actions_for(deck: Deck, targets: Sequence[Target]) -> list[Action]:
    """The same for any targets. Where one ends, the deck's limit comes back."""
    by_control: dict[tuple[str, Control], list[Target]] = defaultdict(list)
    for target in targets:
        by_control[target.well, target.control].append(target)
    settings: dict[Slot, list[Setting]] = defaultdict(list)
    for (name, control), own in by_control.items():
        owner, edges = deck.controlled[name], days_of(own)
        for period in owner.periods_within(min(edges), deck.timeline.end_day):
            if owner.obstacle(state := period.state, control):
                continue
            inside = sorted(day for day in edges if period.start_day < day < period.end_day)
            for day in (period.start_day, *inside):
                values = [t.value for t in own if t.start_day <= day < t.end_day]
                if values or day > period.start_day:
                    limit = state.limit(control)
                    settings[name, control, state.kind].append((day, limit, [*values, limit][0]))
    return _in_order(settings)


def _in_order(settings: dict[Slot, list[Setting]]) -> list[Action]:
    actions = (action for slot, own in settings.items() for action in _actions(slot, own))
    return sorted(actions, key=lambda action: action.day)


def _actions(slot: Slot, settings: list[Setting]) -> Iterator[Action]:
    first_day, first_limit, _ = settings[0]
    untouched = first_day, first_limit, first_limit
    for (_, earlier_limit, before), (day, limit, after) in pairwise([untouched, *settings]):
        if after != before:
            yield Action(day, slot[0], slot[1], before, after, limit == earlier_limit)
