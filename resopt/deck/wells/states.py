"""How the deck controls each well over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import Item
from resopt.domain.controls import (
    CONTROL_OF_MNEMONIC,
    CONTROLS,
    FRACTIONS,
    MNEMONICS,
    Control,
    Kind,
    is_floor,
    item_positions,
)

Limit = float | str
"""A number, or the name of a UDQ."""

VFP_TABLE_ITEMS: dict[Kind, int] = {"producer": 10, "injector": 8}
INJECTED_RATE = {"WAT": "WRAT", "GAS": "GRAT", "OIL": "ORAT"}
UNLIMITED_RATE = 1e20
UNDER_LIFTOPT = "given its lift gas by the deck's LIFTOPT"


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
    wtest: tuple[Item, ...] = ()
    """The items of the WTEST record in force, after the well's name."""
    is_switched: bool = False
    """An action may have opened or shut the well, so `is_open` is only what the deck says."""
    may_be_opened: bool = False
    """An action may open the well."""
    groups: tuple[str, ...] = ()
    """The well's group, and then the groups above that."""
    is_in_network: bool = False
    """Its group is a node, whose pressure Flow then takes for a producer's THP limit."""
    has_gas_lift_table: bool = False
    """The artificial lift of its VFP table is a rate of gas, and has more than one value."""
    is_under_liftopt: bool = False
    """Flow's own optimization decides its lift gas."""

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
    def item_positions(self) -> Mapping[str, int]:
        """Where each limit, and the lift table, stands in this well's WCONPROD or WCONINJE."""
        positions = item_positions(self.kind, self.injected_rate, is_group=False)
        return {**positions, "VFP": VFP_TABLE_ITEMS[self.kind]}

    @property
    def has_vfp_table(self) -> bool:
        """Flow takes no THP limit without one, though an earlier record may have named it."""
        return bool(self.limits.get("VFP") or self.limits.get("THP"))

    @property
    def test_reasons(self) -> str:
        """The shut-ins that WTEST may undo: P for physical, E for economic."""
        return str(self.wtest[1] or "").upper() if len(self.wtest) > 1 else ""

    def limit(self, control: Control) -> float | None:
        value = self.limits.get(MNEMONICS[control])
        if CONTROLS[control].is_supply:
            if self.is_under_liftopt or not self.accepts(control):
                return None
            if value is None:
                value = 0.0
        if not isinstance(value, float) or value >= UNLIMITED_RATE:
            return None
        return None if control == "thp" and value in (0, self._loosest_thp) else value

    @property
    def _loosest_thp(self) -> float:
        return 0.0 if self.kind == "producer" else float(round(self.default_bhp))

    def limit_in_force(self, control: Control) -> float:
        """The deck's limit, or else what its absence means."""
        value = self.limit(control)
        if value is not None:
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
        if control == "lift_gas" and self.is_under_liftopt:
            return UNDER_LIFTOPT
        if control == "lift_gas" and not self.has_gas_lift_table:
            return "without a VFP table that has GRAT as its artificial lift, at several rates"
        if control == "thp" and self.is_in_network and self.kind == "producer":
            return "in a network, which sets its THP"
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

    event: Event
    after: WellState
    resets_well: bool
    """Flow takes it as a change: it resets the well's mode, and may reopen a well that it shut."""

    @property
    def day(self) -> float:
        return self.event.day

    @property
    def defines(self) -> bool:
        return self.event.keyword in ("WCONPROD", "WCONINJE")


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
