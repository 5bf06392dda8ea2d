"""The controls that resopt can optimize. All that differs between them is described here.

To add one, give it a name in `Control` and a description in `CONTROLS`. A model that has no
derivative for it declines it, and the search then goes on without that model.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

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
    "lift_gas",
    "opening",
]
Kind = Literal["producer", "injector"]
Quantity = Literal["liquid", "gas", "reservoir", "pressure", "fraction"]
Role = Literal["rate", "pressure", "fraction", "supply", "opening"]
"""The first three are limits, which a well need not reach. A supply is given to it in full.

An opening belongs to a zone. It is set under [[zones]], and is in no schedule file.
"""
DefaultRange = Literal[
    "up to the deck's limit", "to the reservoir's pressure", "the table's THP", "the table's lift"
]

LARGEST_FRACTION = 10
"""A group may inject a few times what it produces. A larger value must be meant as a percentage."""


@dataclass(frozen=True)
class ControlDescription:
    mnemonic: str
    """Its name in WELTARG, and as a control mode."""
    role: Role
    quantity: Quantity
    """It decides the unit."""
    well_items: Mapping[Kind, int] = field(default_factory=dict)
    """Its place in WCONPROD or WCONINJE, from 0, for each kind of well that has it."""
    group_items: Mapping[Kind, int] = field(default_factory=dict)
    """Its place in GCONPROD or GCONINJE, from 0, for each kind of group that has it."""
    is_of_one_fluid: bool = False
    """An injector has it only while it injects that fluid."""
    vectors: Mapping[Kind, str] = field(default_factory=dict)
    """The summary keyword of what a well achieves. A group's has a G in place of the W."""
    well_mode: int | None = None
    """What WMCTL says while it controls a well. GMCTP has the same numbers for rates."""
    is_floor_for: Kind | None = None
    """The kind of well for which this is a lower limit. For any other, it is an upper limit."""
    default_range: DefaultRange = "up to the deck's limit"
    udq_letter: str = ""
    """The letter in the names of the UDQs that hold its targets. Without one, WELTARG is used."""
    other_names: tuple[str, ...] = ()
    """Users may type these too."""

    @property
    def is_rate(self) -> bool:
        return self.role == "rate"

    @property
    def is_pressure(self) -> bool:
        return self.role == "pressure"

    @property
    def is_fraction(self) -> bool:
        return self.role == "fraction"

    @property
    def is_supply(self) -> bool:
        return self.role == "supply"


CONTROLS: dict[Control, ControlDescription] = {
    "water_rate": ControlDescription(
        mnemonic="WRAT",
        role="rate",
        quantity="liquid",
        well_items={"producer": 4, "injector": 4},
        group_items={"producer": 3, "injector": 3},
        is_of_one_fluid=True,
        vectors={"producer": "WWPR", "injector": "WWIR"},
        well_mode=2,
        udq_letter="W",
    ),
    "liquid_rate": ControlDescription(
        mnemonic="LRAT",
        role="rate",
        quantity="liquid",
        well_items={"producer": 6},
        group_items={"producer": 5},
        vectors={"producer": "WLPR"},
        well_mode=4,
        udq_letter="L",
    ),
    "oil_rate": ControlDescription(
        mnemonic="ORAT",
        role="rate",
        quantity="liquid",
        well_items={"producer": 3, "injector": 4},
        group_items={"producer": 2, "injector": 3},
        is_of_one_fluid=True,
        vectors={"producer": "WOPR", "injector": "WOIR"},
        well_mode=1,
        udq_letter="O",
    ),
    "gas_rate": ControlDescription(
        mnemonic="GRAT",
        role="rate",
        quantity="gas",
        well_items={"producer": 5, "injector": 4},
        group_items={"producer": 4, "injector": 3},
        is_of_one_fluid=True,
        vectors={"producer": "WGPR", "injector": "WGIR"},
        well_mode=3,
        udq_letter="G",
    ),
    "reservoir_rate": ControlDescription(
        mnemonic="RESV",
        role="rate",
        quantity="reservoir",
        well_items={"producer": 7, "injector": 5},
        group_items={"producer": 13, "injector": 4},
        vectors={"producer": "WVPR", "injector": "WVIR"},
        well_mode=5,
        udq_letter="R",
    ),
    "bhp": ControlDescription(
        mnemonic="BHP",
        role="pressure",
        quantity="pressure",
        well_items={"producer": 8, "injector": 6},
        vectors={"producer": "WBHP", "injector": "WBHP"},
        well_mode=7,
        is_floor_for="producer",
        default_range="to the reservoir's pressure",
        udq_letter="B",
    ),
    "thp": ControlDescription(
        mnemonic="THP",
        role="pressure",
        quantity="pressure",
        well_items={"producer": 9, "injector": 7},
        vectors={"producer": "WTHP", "injector": "WTHP"},
        well_mode=6,
        is_floor_for="producer",
        default_range="the table's THP",
        udq_letter="T",
    ),
    "voidage_fraction": ControlDescription(
        mnemonic="VREP", role="fraction", quantity="fraction", group_items={"injector": 6}
    ),
    "reinjection_fraction": ControlDescription(
        mnemonic="REIN", role="fraction", quantity="fraction", group_items={"injector": 5}
    ),
    # Flow 2022.10 takes no UDQ for it.
    "lift_gas": ControlDescription(
        mnemonic="LIFT",
        role="supply",
        quantity="gas",
        well_items={"producer": 11},
        vectors={"producer": "WGLIR"},
        default_range="the table's lift",
        other_names=("ALQ",),
    ),
    "opening": ControlDescription(mnemonic="WPIMULT", role="opening", quantity="fraction"),
}
RATES = tuple(name for name, control in CONTROLS.items() if control.is_rate)
PRESSURES = tuple(name for name, control in CONTROLS.items() if control.is_pressure)
FRACTIONS = tuple(name for name, control in CONTROLS.items() if control.is_fraction)
OF_WELLS_AND_GROUPS = {name: each for name, each in CONTROLS.items() if each.role != "opening"}
MNEMONICS = {name: control.mnemonic for name, control in OF_WELLS_AND_GROUPS.items()}
CONTROL_OF_MNEMONIC = {mnemonic: name for name, mnemonic in MNEMONICS.items()}
CONTROL_OF_MODE = {
    control.well_mode: name for name, control in CONTROLS.items() if control.well_mode
}


def is_floor(kind: Kind, control: Control) -> bool:
    """Whether this is a lower limit, so that raising it chokes the well."""
    return CONTROLS[control].is_floor_for == kind


@cache
def item_positions(kind: Kind, injected_rate: str, is_group: bool) -> Mapping[str, int]:
    """Give the place of each limit in a well's or a group's record, by mnemonic and in order."""
    positions = {}
    for control in CONTROLS.values():
        place = (control.group_items if is_group else control.well_items).get(kind)
        if place is None:
            continue
        is_injected_rate = kind == "injector" and control.is_of_one_fluid
        positions[injected_rate if is_injected_rate else control.mnemonic] = place
    return dict(sorted(positions.items(), key=lambda item: item[1]))
