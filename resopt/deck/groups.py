"""How the deck controls each group's production, and its injection of each fluid, over time."""

from dataclasses import dataclass, field

from resopt.deck.scanner import Record
from resopt.deck.wells import Controlled, WellState
from resopt.schedule import MNEMONICS, Control, Kind

PRODUCTION_ITEMS = {"ORAT": 2, "WRAT": 3, "GRAT": 4, "LRAT": 5, "RESV": 13}
"""Where each limit stands in GCONPROD, from 0."""
INJECTION_ITEMS = ("RESV", "REIN", "VREP")
"""Those after the surface rate in GCONINJE."""
KEYWORDS: dict[Kind, str] = {"producer": "GCONPROD", "injector": "GCONINJE"}


@dataclass(frozen=True)
class GroupState(WellState):
    """A group has a mode and limits as a well does. `mode` may also be FLD or NONE."""

    unenforced: frozenset[str] = frozenset()
    """The limits that GCONPROD does not ask Flow to meet by cutting rates."""

    @property
    def item_positions(self) -> dict[str, int]:
        if self.kind == "producer":
            return PRODUCTION_ITEMS
        return {name: i for i, name in enumerate([self.injected_rate, *INJECTION_ITEMS], 3)}

    def obstacle(self, control: Control | None) -> str | None:
        keyword = KEYWORDS[self.kind]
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
    records: dict[int, Record] = field(compare=False)
    """The one in force, for each `defined_at` of its states."""
