"""How the deck controls each well over time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from resopt.schedule import FRACTIONS, MNEMONICS, Control, Kind, is_floor

Limit = float | str
"""A number, or the name of a UDQ."""

CONTROL_OF_MNEMONIC = {mnemonic: control for control, mnemonic in MNEMONICS.items()}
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
    is_switched: bool = False
    """An action may have opened or shut the well, so `is_open` is only what the deck says."""
    may_be_opened: bool = False
    """By an action."""
    groups: tuple[str, ...] = ()
    """Its own, and then those above it."""

    @property
    def can_flow(self) -> bool:
        return self.is_open or self.may_be_opened

    @property
    def injected_rate(self) -> str:
        return INJECTED_RATE.get(self.fluid[:3].upper(), "RATE")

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
    def has_vfp_table(self) -> bool:
        """Flow takes no THP limit without one, though an earlier record may have named it."""
        return bool(self.limits.get("VFP") or self.limits.get("THP"))

    @property
    def test_reasons(self) -> str:
        """The closures that WTEST may undo: P for physical, E for economic."""
        return (self.wtest[1] or "").upper() if len(self.wtest) > 1 else ""

    def limit(self, control: Control) -> float | None:
        value = self.limits.get(MNEMONICS[control])
        if not isinstance(value, float) or value >= UNLIMITED_RATE:
            return None
        return None if control == "thp" and value in (0, self._loosest_thp) else value

    @property
    def _loosest_thp(self) -> float:
        return 0.0 if self.kind == "producer" else float(round(self.default_bhp))

    def limit_in_force(self, control: Control) -> float:
        """The deck's limit, or else what its absence means."""
        if (value := self.limit(control)) is not None:
            return value
        return {"bhp": self.default_bhp, "thp": self._loosest_thp}.get(control, UNLIMITED_RATE)

    def accepts(self, control: Control) -> bool:
        return MNEMONICS[control] in self.item_positions

    def is_tighter(self, control: Control, value: float, other: float) -> bool:
        return value > other if is_floor(self.kind, control) else value < other

    def obstacle(self, control: Control | None) -> str | None:
        """Why this control cannot be set now."""
        if not self.can_flow:
            return "shut"
        if self.mode in ("HIST", ""):
            return "on history control" if self.mode else "given no control in the SCHEDULE section"
        targets = (self.limits.get(self.mode), self.limits.get(MNEMONICS[control or "bhp"]))
        if any(isinstance(target, str) for target in targets):
            return "on a UDQ target"
        if control is None:
            return "under group control" if self.mode == "GRUP" else f"on {self.mode} control"
        if control in FRACTIONS:
            return "a well, and only a group's injection has that"
        if not self.accepts(control):
            return f"injecting {self.fluid.lower()}"
        if control == "thp" and not self.has_vfp_table:
            item = "11 of WCONPROD" if self.kind == "producer" else "9 of WCONINJE"
            return f"without a VFP table, which item {item} names"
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
class Controlled:
    """A well or a group: what a target can be set on."""

    name: str
    periods: tuple[Period, ...]
    driven_by: str | None
    """The keyword that may rewrite its controls while the simulation runs."""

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


@dataclass(frozen=True)
class Well(Controlled):
    head: tuple[int, int]
    """I and J, from 1."""
    mentions: tuple[Mention, ...]
    allows_crossflow: bool


def periods_of(changes: Sequence[tuple[float, WellState]], end_day: float) -> tuple[Period, ...]:
    """Each state holds from its day until the next."""
    ends = [day for day, _ in changes[1:]] + [end_day]
    spans = zip(changes, ends, strict=True)
    return tuple(Period(day, end, state) for (day, state), end in spans if end > day)


def match_wells(pattern: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if name == pattern or fnmatchcase(name, pattern)]
