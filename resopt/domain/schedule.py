"""What a schedule is made of."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from resopt.domain.controls import Control

Cause = Literal["inoperable", "unconverged", "economic", "unexplained"]
FIELD = "FIELD"
"""The group above all others."""


@dataclass(frozen=True)
class Target:
    """One limit, in deck units, between two times in days since the deck's START."""

    well: str
    """A well's name, or a `group_label`."""
    control: Control
    start_day: float
    end_day: float
    value: float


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


def days_of(targets: Iterable[Target]) -> set[float]:
    """Give the days on which the targets begin or end."""
    return {day for target in targets for day in (target.start_day, target.end_day)}
