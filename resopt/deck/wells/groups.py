"""How the deck controls each group's production, and its injection of each fluid, over time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from resopt.deck.schedule.events import Event
from resopt.deck.wells.states import Controlled, WellState
from resopt.domain.controls import MNEMONICS, Control, Kind, item_positions

SOURCE_GROUP_ITEMS = {"REIN": "REINJECT_GROUP", "VREP": "VOIDAGE_GROUP"}
"""In GCONINJE: the group whose production is put back."""
KEYWORDS: dict[Kind, str] = {"producer": "GCONPROD", "injector": "GCONINJE"}


@dataclass(frozen=True)
class GroupState(WellState):
    """A group has a mode and limits as a well does. `mode` may also be FLD or NONE."""

    unenforced: frozenset[str] = frozenset()
    """The limits that GCONPROD does not ask Flow to meet by cutting rates."""
    overridden_by: str = ""
    """A later keyword that has taken over this injection. Stating GCONINJE again would undo it."""

    @property
    def item_positions(self) -> Mapping[str, int]:
        return item_positions(self.kind, self.injected_rate, is_group=True)

    def obstacle(self, control: Control | None) -> str | None:
        keyword = KEYWORDS[self.kind]
        if self.overridden_by:
            return f"set by {self.overridden_by}"
        if control is None:
            return f"on {self.mode} control"
        if not self.accepts(control):
            return f"set by {keyword}, which has no {control} for it"
        if isinstance(self.limits.get(MNEMONICS[control]), str):
            return "on a UDQ target"
        if MNEMONICS[control] in self.unenforced:
            return f"not held to its {control} unless item 7 of {keyword} is RATE"
        return None


@dataclass(frozen=True)
class Group(Controlled):
    """One group's production, or its injection of one fluid. `name` says which."""

    plain_name: str
    kind: Kind
    fluid: str
    """Empty for production."""
    events: dict[int, Event] = field(compare=False)
    """The GCONPROD or GCONINJE record behind each of its states, by the state's `defined_at`."""
