"""How the deck controls each well over time.

opm's Schedule says which wells are open, but its Python side shows neither the control mode nor
whether a limit is zero or absent, so those are followed here from the records.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from resopt.deck.scanner import Block, Record, parse_number
from resopt.deck.timeline import Timeline
from resopt.schedule import Control, Kind

Limit = float | str
"""A number, or the name of a UDQ."""

MNEMONICS: dict[Control, str] = {
    "oil_rate": "ORAT",
    "water_rate": "WRAT",
    "gas_rate": "GRAT",
    "liquid_rate": "LRAT",
    "reservoir_rate": "RESV",
    "bhp": "BHP",
}
PRODUCER_ITEMS = ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP", "THP", "VFP")
INJECTED_RATE = {"WAT": "WRAT", "GAS": "GRAT", "OIL": "ORAT"}
CONTROL_KEYWORDS = {"WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH", "WELTARG", "WELCNTL", "WTMULT"}
ACTION_KEYWORDS = CONTROL_KEYWORDS | {"WELOPEN", "WELSPECS"}


@dataclass(frozen=True)
class WellState:
    kind: Kind = "producer"
    mode: str = ""
    """The controlling limit's mnemonic, or GRUP, or HIST for history, or empty if not yet set."""
    limits: Mapping[str, Limit] = field(default_factory=dict)
    fluid: str = ""
    trailing_items: tuple[str | None, ...] = ()
    """WCONINJE's items after the VFP table."""
    is_open: bool = False
    defined_at: int = -1
    """The step of the last record that set all the well's controls."""
    changed_at: int = -1
    """The step of the last record that set any of them."""

    @property
    def injected_rate(self) -> str:
        return INJECTED_RATE.get(self.fluid[:3], "RATE")

    @property
    def control(self) -> Control | None:
        return next((name for name, mnemonic in MNEMONICS.items() if mnemonic == self.mode), None)

    def limit(self, control: Control) -> float | None:
        value = self.limits.get(MNEMONICS[control])
        return value if isinstance(value, float) else None

    def accepts(self, control: Control) -> bool:
        if self.kind == "injector":
            return MNEMONICS[control] in (self.injected_rate, "RESV", "BHP")
        return True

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
class Well:
    name: str
    periods: tuple[Period, ...]
    driven_by: str | None
    """The keyword that may change the well while the simulation runs."""
    has_economic_limits: bool

    def periods_within(self, start_day: float, end_day: float) -> list[Period]:
        return [
            Period(max(period.start_day, start_day), min(period.end_day, end_day), period.state)
            for period in self.periods
            if min(period.end_day, end_day) > max(period.start_day, start_day)
        ]

    def obstacle(self, state: WellState, control: Control | None) -> str | None:
        return f"driven by {self.driven_by}" if self.driven_by else state.obstacle(control)


def match_wells(pattern: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if name == pattern or fnmatchcase(name, pattern)]


def read_wells(
    schedule: list[Block], timeline: Timeline, open_at: Callable[[int], Mapping[str, bool]]
) -> dict[str, Well]:
    """`open_at` gives, for a step, whether each well that exists then is open."""
    follower = _Follower()
    changes: dict[str, list[tuple[float, WellState]]] = {}
    previous_block = -1
    for index, step in enumerate(timeline.steps):
        if step.block <= previous_block + 1 and index and step.start_day != timeline.first_day:
            previous_block = step.block
            continue
        is_open = open_at(index)
        follower.states |= {name: WellState() for name in is_open if name not in follower.states}
        for block in schedule[previous_block + 1 : step.block]:
            follower.apply(block, index)
        previous_block = step.block
        for name, state in follower.states.items():
            state = replace(state, is_open=is_open.get(name, False))
            history = changes.setdefault(name, [])
            if not history or history[-1][1] != state:
                history.append((step.start_day, state))
    driven_by = follower.driven_wells()
    economic = {name for pattern in follower.economic for name in follower.ever_matched(pattern)}
    wells = {}
    for name, history in changes.items():
        ends = [day for day, _ in history[1:]] + [timeline.end_day]
        periods = (Period(day, end, state) for (day, state), end in zip(history, ends, strict=True))
        lasting = tuple(period for period in periods if period.end_day > period.start_day)
        wells[name] = Well(name, lasting, driven_by.get(name), name in economic)
    return wells


class _Follower:
    def __init__(self) -> None:
        self.states: dict[str, WellState] = {}
        self.lists: dict[str, list[str]] = {}
        self.ever_listed: dict[str, list[str]] = {}
        self.economic: list[str] = []
        self.driven: list[tuple[str, str]] = []
        self.action: Block | None = None

    def apply(self, block: Block, step: int) -> None:
        if block.keyword in ("ACTIONX", "ENDACTIO"):
            self.action = block if block.keyword == "ACTIONX" else None
        elif block.keyword == "PYACTION":
            self.driven.append(("*", "PYACTION"))
        elif block.keyword in ("WECON", "CECON", "GECON"):
            is_group = block.keyword == "GECON"
            self.economic += ["*" if is_group else record[0] or "*" for record in block.records]
        elif block.keyword == "WLIST":
            for record in block.records:
                self._edit_list(record)
        elif self.action:
            for record in block.records if block.keyword in ACTION_KEYWORDS else ():
                self.driven += [(name, "ACTIONX") for name in _acted_on(record, self.action)]
        elif block.keyword in ("WELSPECS", "WELSPECL"):
            for record in block.records:
                if not any(wildcard in record.word(0) for wildcard in "*?"):
                    self.states.setdefault(record[0] or "", WellState())
        elif block.keyword in CONTROL_KEYWORDS:
            for record in block.records:
                for name in self._matched(record[0] or "*", self.lists):
                    state = _after(self.states[name], block.keyword, record, step)
                    self.states[name] = replace(state, changed_at=step)

    def driven_wells(self) -> dict[str, str]:
        return {name: by for pattern, by in self.driven for name in self.ever_matched(pattern)}

    def ever_matched(self, pattern: str) -> list[str]:
        return self._matched(pattern, self.ever_listed)

    def _matched(self, pattern: str, lists: Mapping[str, list[str]]) -> list[str]:
        if pattern in self.states:
            return [pattern]
        if pattern.startswith("*") and len(pattern) > 1:
            named = [name for name in lists if fnmatchcase(name[1:], pattern[1:])]
            return list(dict.fromkeys(well for name in named for well in lists[name]))
        return match_wells(pattern.removeprefix("\\"), self.states)

    def _edit_list(self, record: Record) -> None:
        name, operation = record[0] or "", record.word(1)
        patterns = filter(None, record.items[2:])
        wells = [well for pattern in patterns for well in self._matched(pattern, self.lists)]
        self.ever_listed.setdefault(name, []).extend(wells)
        if self.action:
            return
        for emptied in {"MOV": list(self.lists), "DEL": [name]}.get(operation, []):
            self.lists[emptied] = [w for w in self.lists.get(emptied, []) if w not in wells]
        if operation != "DEL":
            self.lists[name] = wells + ([] if operation == "NEW" else self.lists.get(name, []))


def _acted_on(record: Record, action: Block) -> list[str]:
    """Patterns for the wells that a record inside ACTIONX may change."""
    if record[0] != "?":
        return [record[0] or "*"]
    return [
        condition[index + 1] or "*"
        for condition in action.records[1:]
        for index in range(min(2, len(condition.items)))
        if condition.word(index).lstrip("(").startswith("W")
    ] or ["*"]


def _limit(item: str) -> Limit:
    number = parse_number(item)
    return item if number is None else number


def _limits(mnemonics: Iterable[str], items: Iterable[str | None]) -> dict[str, Limit]:
    return {name: _limit(item) for name, item in zip(mnemonics, items, strict=False) if item}


def _after(state: WellState, keyword: str, record: Record, step: int) -> WellState:
    if keyword in ("WCONHIST", "WCONINJH"):
        kind: Kind = "producer" if keyword == "WCONHIST" else "injector"
        return WellState(kind, "HIST", defined_at=step)
    if keyword == "WCONPROD":
        limits = _limits(PRODUCER_ITEMS, record.items[3:])
        return WellState("producer", record.word(2), limits, defined_at=step)
    if keyword == "WCONINJE":
        state = WellState("injector", fluid=record.word(1), defined_at=step)
        return replace(
            state,
            mode=state.injected_rate if record.word(3) == "RATE" else record.word(3),
            limits=_limits((state.injected_rate, "RESV", "BHP", "THP", "VFP"), record.items[4:]),
            trailing_items=record.items[9:],
        )
    if state.mode == "HIST":
        return state
    mnemonic, limits = record.word(1), dict(state.limits)
    if keyword == "WTMULT":
        if isinstance(current := limits.get(mnemonic), float):
            limits[mnemonic] = current * record.number(2)
    # Flow ignores WELTARG for an injection rate that WCONINJE left defaulted.
    elif record[2] and (state.kind == "producer" or mnemonic in (*limits, "BHP", "THP", "VFP")):
        limits[mnemonic] = _limit(record[2] or "")
    return replace(state, limits=limits, mode=mnemonic if keyword == "WELCNTL" else state.mode)
