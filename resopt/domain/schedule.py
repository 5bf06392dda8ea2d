"""What a schedule is made of."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from resopt.domain.controls import Control
from resopt.domain.zones import OPEN, Zone

Cause = Literal["inoperable", "unconverged", "economic", "unexplained"]
FIELD = "FIELD"
"""The group above all others."""


@dataclass(frozen=True)
class Target:
    """One limit, in deck units, between two times in days since the deck's START."""

    well: str
    """A well's name, a `group_label`, or a zone's label."""
    control: Control
    start_day: float
    end_day: float
    value: float
    zone: Zone | None = None
    """The zone whose opening this is."""


@dataclass(frozen=True)
class ShutIn:
    """Days on which the simulator kept a well shut of its own accord."""

    well: str
    cause: Cause
    start_day: float
    end_day: float


def group_label(name: str, fluid: str) -> str:
    """Name a group's injection of `fluid`, or its production if `fluid` is empty.

    The label cannot be mistaken for a well's name.
    """
    return f"group {name} {fluid} injection" if fluid else f"group {name}"


def split_off_zones(targets: Iterable[Target]) -> tuple[list[Target], list[Target]]:
    """Give the targets of wells and groups, and the openings of zones."""
    targets = list(targets)
    return [each for each in targets if not each.zone], [each for each in targets if each.zone]


def opening_on(day: float, zone: Zone, targets: Iterable[Target]) -> float:
    in_force = (t.value for t in targets if t.start_day <= day < t.end_day and t.zone == zone)
    return next(in_force, OPEN)


def days_of(targets: Iterable[Target]) -> set[float]:
    """Give the days on which the targets begin or end."""
    return {day for target in targets for day in (target.start_day, target.end_day)}
