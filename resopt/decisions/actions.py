"""The changes that an operator makes to carry out a schedule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.variable import Slot
from resopt.deck.model import Deck
from resopt.domain.controls import Control, Kind
from resopt.domain.development import Development
from resopt.domain.schedule import Target, days_of, split_off_zones
from resopt.domain.zones import OPEN, Zone

Setting = tuple[float, float | None, float | None]
"""A day, with the deck's limit and the schedule's limit from that day on. None means no limit."""


@dataclass(frozen=True)
class Action:
    day: float
    name: str
    control: Control
    before: float | None
    after: float | None
    is_extra: bool
    """The deck itself does not change this target on this day."""
    zone: Zone | None = None
    kind: Kind = "injector"
    """That of the well or group from this day on. It says nothing for a zone."""


def actions_at(
    space: DecisionSpace, point: Floats | None, development: Development | None
) -> list[Action]:
    """List the actions in order of time. A first target counts if it differs from the deck's."""
    settings: dict[Slot, list[Setting]] = defaultdict(list)
    active = space.under(development)
    for index, variable in enumerate(active.target_variables):
        for piece in variable.pieces:
            value = piece.base if point is None else piece.value_at(float(point[index]))
            settings[variable.slot].append((piece.start_day, piece.base, value))
    # A conversion is paid for as capital, so it does not count as an extra change.
    conversions = [
        Action(conversion.day, conversion.well, "water_rate", None, conversion.water_rate, False)
        for conversion in (development.conversions if development else ())
    ]
    of_zones = _zone_actions(active.targets(point)) if space.zones else []
    return sorted([*_in_order(settings), *conversions, *of_zones], key=lambda action: action.day)


def _zone_actions(targets: Sequence[Target]) -> list[Action]:
    """The targets of each zone are in order of time."""
    latest: dict[Zone, float] = {}
    actions = []
    for target in targets:
        if zone := target.zone:
            before = latest.get(zone, OPEN)
            if target.value != before:
                change = target.start_day, zone.well, target.control, before, target.value
                actions.append(Action(*change, is_extra=True, zone=zone))
            latest[zone] = target.value
    return actions


def actions_for(deck: Deck, targets: Sequence[Target]) -> list[Action]:
    """List the actions for any targets. Where a target ends, the deck's limit comes back."""
    by_control: dict[tuple[str, Control], list[Target]] = defaultdict(list)
    targets, openings = split_off_zones(targets)
    for target in targets:
        by_control[target.well, target.control].append(target)
    settings: dict[Slot, list[Setting]] = defaultdict(list)
    for (name, control), control_targets in by_control.items():
        owner = deck.controlled[name]
        edges = days_of(control_targets)
        for period in owner.periods_within(min(edges), deck.timeline.end_day):
            state = period.state
            if owner.obstacle(state, control):
                continue
            inside = sorted(day for day in edges if period.start_day < day < period.end_day)
            for day in (period.start_day, *inside):
                values = [t.value for t in control_targets if t.start_day <= day < t.end_day]
                if values or day > period.start_day:
                    limit = state.limit(control)
                    value = values[0] if values else limit
                    settings[name, control, state.kind].append((day, limit, value))
    return sorted([*_in_order(settings), *_zone_actions(openings)], key=lambda action: action.day)


def _in_order(settings: dict[Slot, list[Setting]]) -> list[Action]:
    actions: list[Action] = []
    for slot, slot_settings in settings.items():
        actions += _actions(slot, slot_settings)
    return sorted(actions, key=lambda action: action.day)


def _actions(slot: Slot, settings: list[Setting]) -> Iterator[Action]:
    name, control, kind = slot
    first_day, first_limit, _ = settings[0]
    untouched = first_day, first_limit, first_limit
    for (_, earlier_limit, before), (day, limit, after) in pairwise([untouched, *settings]):
        if after != before:
            yield Action(
                day, name, control, before, after, is_extra=limit == earlier_limit, kind=kind
            )
