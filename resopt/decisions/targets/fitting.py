"""Finds the point that stands for a given schedule."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import isclose

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.domain.controls import Control
from resopt.domain.schedule import Target, days_of, opening_on

SAME_VALUE = 1e-6
"""A variable's values have seven digits."""

ByControl = dict[tuple[str, Control], list[Target]]


def nearest_point(space: DecisionSpace, targets: Sequence[Target]) -> Floats:
    """Give the point nearest to the targets. On days without one, the deck's values count."""
    by_control = _by_control(targets)
    return np.array([v.fraction_of(by_control[v.name, v.control]) for v in space.variables])


def misfits(deck: Deck, space: DecisionSpace, targets: Sequence[Target]) -> list[str]:
    """Name the wells, groups and zones whose targets no point gives."""
    wanted = _by_control(targets)
    nearest = _by_control(space.targets(nearest_point(space, targets)))
    names = [
        name
        for name, control in {**wanted, **nearest}
        if not _agree(deck, name, control, wanted[name, control], nearest[name, control])
    ]
    return list(dict.fromkeys(names))


def _agree(
    deck: Deck, name: str, control: Control, ones: list[Target], others: list[Target]
) -> bool:
    if control == "opening":
        # A zone is known by its connections, as another configuration may use the same label.
        zones = {target.zone for target in (*ones, *others) if target.zone}
        return all(
            opening_on(day, zone, ones) == opening_on(day, zone, others)
            for day in days_of((*ones, *others))
            for zone in zones
        )
    if (well := deck.controlled.get(name)) is None:
        return False
    days = days_of((*ones, *others))
    days |= {day for period in well.periods for day in (period.start_day, period.end_day)}
    for day, _ in pairwise(sorted(days)):
        state = well.state_on(day)
        deck_limit = state.limit_in_force(control)
        one = _value_on(day, ones, deck_limit)
        other = _value_on(day, others, deck_limit)
        if not well.obstacle(state, control) and not isclose(one, other, rel_tol=SAME_VALUE):
            return False
    return True


def _value_on(day: float, targets: list[Target], default: float) -> float:
    return next((t.value for t in targets if t.start_day <= day < t.end_day), default)


def _by_control(targets: Sequence[Target]) -> ByControl:
    grouped: ByControl = defaultdict(list)
    for target in targets:
        grouped[target.well, target.control].append(target)
    return grouped
