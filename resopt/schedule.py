"""What a schedule is made of."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

Control = Literal[
    "water_rate",
    "liquid_rate",
    "oil_rate",
    "gas_rate",
    "reservoir_rate",
    "bhp",
    "thp",
    "voidage_fraction",
    "reinjection_fraction",
]
PRESSURES: tuple[Control, ...] = ("bhp", "thp")
FRACTIONS: tuple[Control, ...] = ("voidage_fraction", "reinjection_fraction")
"""Only a group's injection has these."""
LARGEST_FRACTION = 10
"""A group may inject a few times what it produces. More is a percentage."""
CONTROLS: tuple[Control, ...] = get_args(Control)
RATES = tuple(control for control in CONTROLS if control not in PRESSURES + FRACTIONS)
MNEMONICS: dict[Control, str] = {
    "oil_rate": "ORAT",
    "water_rate": "WRAT",
    "gas_rate": "GRAT",
    "liquid_rate": "LRAT",
    "reservoir_rate": "RESV",
    "bhp": "BHP",
    "thp": "THP",
    "voidage_fraction": "VREP",
    "reinjection_fraction": "REIN",
}
Kind = Literal["producer", "injector"]
Cause = Literal["inoperable", "unconverged", "economic"]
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
class Closure:
    """Days on which the simulator kept a well shut of its own accord."""

    well: str
    cause: Cause
    start_day: float
    end_day: float


def group_label(name: str, fluid: str) -> str:
    """Name a group's injection of this fluid, or with none its production, apart from any well."""
    return f"group {name} {fluid} injection" if fluid else f"group {name}"


def is_floor(kind: Kind, control: Control) -> bool:
    """Whether the limit holds the well from below, so that a higher one chokes it."""
    return kind == "producer" and control in PRESSURES


def days_of(targets: Iterable[Target]) -> set[float]:
    """Give the days on which the targets begin or end."""
    return {day for target in targets for day in (target.start_day, target.end_day)}
