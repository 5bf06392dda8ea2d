"""The controls in which the adjoint differentiates."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

from resopt.decisions.targets.variable import Slot, Variable
from resopt.deck.model import Deck
from resopt.deck.wells.groups import Group
from resopt.domain.controls import FRACTIONS, PRESSURES, RATES, Control, Kind
from resopt.domain.schedule import group_label

LIMITS = (*RATES, *PRESSURES, *FRACTIONS)
DIFFERENTIATED = (*LIMITS, "lift_gas", "opening")
"""The adjoint declines any other control."""


@dataclass(frozen=True)
class WellControl:
    """One control of one well, group or zone, in all intervals."""

    name: str
    control: Control
    kind: Kind
    is_group: bool = False
    fluid: str = ""
    is_varied: bool = field(default=True, compare=False)
    """If not, it is a limit of the deck's, and matters only while it binds."""

    @property
    def label(self) -> str:
        """It names the control's column in a stored gradient."""
        return f"{self.name} {self.control} {self.kind} {self.is_group:d} {self.fluid}"


def slot_labelled(label: str) -> Slot:
    name, control, kind, is_group, fluid = label.rsplit(" ", 4)
    return cast(Slot, (group_label(name, fluid) if int(is_group) else name, control, kind))


def deck_limits(deck: Deck, start_day: float) -> Iterator[WellControl]:
    for owner in deck.controlled.values():
        for period in owner.periods_within(start_day, deck.timeline.end_day):
            state = period.state
            for control in LIMITS:
                if not state.accepts(control):
                    continue
                if control == "thp" and state.is_in_network:
                    continue
                if isinstance(owner, Group) and state.limit(control) is not None:
                    yield WellControl(
                        owner.plain_name,
                        control,
                        state.kind,
                        is_group=True,
                        fluid=owner.fluid,
                        is_varied=False,
                    )
                elif control == "bhp" or state.limit(control) is not None:
                    yield WellControl(owner.name, control, state.kind, is_varied=False)


def control_of(variable: Variable) -> WellControl:
    name = variable.name if variable.zone else variable.well
    return WellControl(name, variable.control, variable.kind, variable.is_group, variable.fluid)
