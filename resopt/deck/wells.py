"""How the deck controls each well over time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from resopt.schedule import CONTROLS, MNEMONICS, Control, Kind, is_floor

Limit = float | str
"""A number, or the name of a UDQ."""

CONTROL_OF_MNEMONIC = {MNEMONICS[control]: control for control in CONTROLS}
INJECTED_RATE = {"WAT": "WRAT", "GAS": "GRAT", "OIL": "ORAT"}
UNLIMITED_RATE = 1e20


@dataclass(frozen=True)
class WellState:
    kind: Kind = "producer"
    mode: str = ""
    """The controlling limit's mnemonic, or GRUP, or HIST for history, or empty if not yet set."""
    limits: Mapping[str, Limit] = field(default_factory=dict)
    """As the simulator takes them, in deck units."""
    defaulted: frozenset[str] = frozenset()
    """The limits that the last WCONPROD or WCONINJE left out."""
    default_bhp: float = 0.0
    fluid: str = ""
    is_open: bool = False
    defined_at: int = -1
    """The step of the last record that set all the well's controls."""
    changed_at: int = -1
    """The step of the last record that set any of them."""
    wtest: tuple[str | None, ...] = ()
    """The items of the WTEST record in force, after the well's name."""

    @property
    def injected_rate(self) -> str:
        return INJECTED_RATE.get(self.fluid[:3], "RATE")

    @property
    def control(self) -> Control | None:
        return CONTROL_OF_MNEMONIC.get(self.mode)

    @property
    def item_positions(self) -> dict[str, int]:
        """Where each limit stands in this kind of well's WCONPROD or WCONINJE record."""
        if self.kind == "producer":
            first, order = 3, ["ORAT", "WRAT", "GRAT", "LRAT"]
        else:
            first, order = 4, [self.injected_rate]
        return {name: i for i, name in enumerate([*order, "RESV", "BHP", "THP", "VFP"], first)}

    @property
    def test_reasons(self) -> str:
        """The closures that WTEST may undo: P for physical, E for economic."""
        return (self.wtest[1] or "").upper() if len(self.wtest) > 1 else ""

    def limit(self, control: Control) -> float | None:
        value = self.limits.get(MNEMONICS[control])
        return value if isinstance(value, float) else None

    def limit_in_force(self, control: Control) -> float:
        """The deck's limit, or else what its absence means."""
        if (value := self.limit(control)) is not None:
            return value
        return self.default_bhp if control == "bhp" else UNLIMITED_RATE

    def accepts(self, control: Control) -> bool:
        return MNEMONICS[control] in self.item_positions

    def is_tighter(self, control: Control, value: float, other: float) -> bool:
        return value > other if is_floor(self.kind, control) else value < other

    def obstacle(self, control: Control | None) -> str | None:
        """Why this control cannot be set now."""
        if not self.is_open:
            return "shut"
        if self.mode in ("HIST", "GRUP", ""):
            reasons = {"HIST": "on history control", "GRUP": "under group control"}
            return reasons.get(self.mode, "given no control in the SCHEDULE section")
        targets = (self.limits.get(self.mode), self.limits.get(MNEMONICS[control or "bhp"]))
        if any(isinstance(target, str) for target in targets):
            return "on a UDQ target"
        if control is None:
            return f"on {self.mode} control"
        if not self.accepts(control):
            return f"injecting {self.fluid.lower()}"
        return None


@dataclass(frozen=True)
class Period:
    start_day: float
    end_day: float
    state: WellState


@dataclass(frozen=True)
class Mention:
    """One record's effect on one well."""

    keyword: str
    place: tuple[int, int] | None
    """The block in the SCHEDULE section and its record. None is the restart file."""
    day: float
    after: WellState
    is_news: bool
    """Flow takes it as an event: it resets the well's mode, and may reopen a well that it shut."""

    @property
    def defines(self) -> bool:
        return self.keyword in ("WCONPROD", "WCONINJE")


@dataclass(frozen=True)
class Well:
    name: str
    head: tuple[int, int]
    """I and J, from 1."""
    periods: tuple[Period, ...]
    mentions: tuple[Mention, ...]
    driven_by: str | None
    """The keyword that may change the well while the simulation runs."""
    allows_crossflow: bool

    def periods_within(self, start_day: float, end_day: float) -> list[Period]:
        return [
            Period(max(period.start_day, start_day), min(period.end_day, end_day), period.state)
            for period in self.periods
            if min(period.end_day, end_day) > max(period.start_day, start_day)
        ]

    def state_on(self, day: float) -> WellState:
        begun = (period.state for period in reversed(self.periods) if period.start_day <= day)
        return next(begun, WellState())

    def obstacle(self, state: WellState, control: Control | None) -> str | None:
        return f"driven by {self.driven_by}" if self.driven_by else state.obstacle(control)


def match_wells(pattern: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if name == pattern or fnmatchcase(name, pattern)]
