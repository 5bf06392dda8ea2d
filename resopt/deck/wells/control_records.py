"""What a record of WCONPROD, WELTARG and the like does to a well, as Flow takes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import Item
from resopt.deck.wells.states import Limit, WellState
from resopt.domain.controls import CONTROL_OF_MNEMONIC, CONTROLS, PRESSURES, RATES, Control, Kind
from resopt.domain.units import ATMOSPHERE_IN_PASCAL, BAR_IN_PASCAL, UNIT_SYSTEMS, Units

CONTROL_KEYWORDS = {"WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH", "WELTARG", "WTMULT"}
DEFAULT_BHP_IN_PASCAL: dict[Kind, float] = {"producer": ATMOSPHERE_IN_PASCAL, "injector": 6895e5}


@dataclass
class ControlReader:
    units: Units
    knows_fbhpdef: bool
    """Flow before 2024.04 ignores FBHPDEF, and keeps a defaulted BHP in bar."""
    field_bhp: dict[Kind, float] = field(default_factory=dict)
    producer_modes: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)
    """The first warning of each kind."""

    def read_fbhpdef(self, event: Event) -> None:
        if not self.knows_fbhpdef:
            self.warnings.setdefault(
                "FBHPDEF",
                f"{event.where}: this Flow ignores FBHPDEF. Give the BHP limits in WCONPROD and "
                "WCONINJE, or use Flow 2024.04 or later.",
            )
            return
        self.field_bhp = {}
        for position, kind in enumerate(DEFAULT_BHP_IN_PASCAL):
            if value := event[position]:
                self.field_bhp[kind] = float(value)

    def after(self, well: str, state: WellState, event: Event, step: int) -> WellState:
        keyword = event.keyword
        if keyword in ("WCONPROD", "WCONHIST") and event[2]:
            self.producer_modes[well] = event.word(2)
        if keyword in ("WCONHIST", "WCONINJH"):
            new = WellState("producer" if keyword == "WCONHIST" else "injector", "HIST")
        elif keyword == "WCONPROD":
            new = self._defined(WellState("producer", self.producer_modes.get(well, "")), event)
        elif keyword == "WCONINJE":
            new = WellState("injector", fluid=event.word(1))
            mode = new.injected_rate if event.word(3) == "RATE" else event.word(3)
            new = self._defined(replace(new, mode=mode), event)
        elif state.mode == "HIST":
            return state
        else:
            limits = {**state.limits, **self._changed_limit(well, state, event)}
            return replace(state, limits=limits, changed_at=step)
        return replace(new, defined_at=step, changed_at=step, wtest=state.wtest)

    def _defined(self, state: WellState, event: Event) -> WellState:
        limits = limits_in(event, state.item_positions)
        defaulted = frozenset(state.item_positions.keys() - limits.keys())
        if state.control in RATES:
            # A mode that carries over to a record without its rate holds the well at zero.
            limits.setdefault(state.mode, 0.0)
        default_bhp = DEFAULT_BHP_IN_PASCAL[state.kind] / self.units.pressure_in_pascal
        if state.kind in self.field_bhp:
            limits.setdefault("BHP", self.field_bhp[state.kind])
        return replace(state, limits=limits, defaulted=defaulted, default_bhp=default_bhp)

    def _changed_limit(self, well: str, state: WellState, event: Event) -> Mapping[str, Limit]:
        keyword = event.keyword
        mnemonic = event.word(1)
        value = _limit(event[2])
        control = CONTROL_OF_MNEMONIC.get(mnemonic)
        if keyword == "WTMULT":
            current = state.limits.get(mnemonic, state.default_bhp if control == "bhp" else None)
            if isinstance(current, float) and isinstance(value, float):
                return {mnemonic: current * value}
            return {mnemonic: value} if isinstance(value, str) else {}
        if value is None:
            return {}
        if control is None or mnemonic not in state.defaulted or CONTROLS[control].is_supply:
            return {mnemonic: value}
        if state.kind == "injector" and control != "bhp":
            self.warnings.setdefault(
                "ignored",
                f"{event.where}: Flow ignores this {keyword}, because WCONINJE left the "
                f"{mnemonic} of {well} defaulted. Give it a value there.",
            )
            return {}
        scale = self._metric_unit(control)
        if isinstance(value, str) or scale == 1 or (control == "bhp" and self.knows_fbhpdef):
            return {mnemonic: value}
        self.warnings.setdefault(
            "metric",
            f"{event.where}: Flow takes this {keyword} as {value:g} "
            f"{UNIT_SYSTEMS['METRIC'].of_control(control)}, or {value * scale:.4g} "
            f"{self.units.of_control(control)}, because the {mnemonic} of {well} was defaulted "
            "before. Give it a value in WCONPROD or WCONINJE.",
        )
        return {mnemonic: value * scale}

    def _metric_unit(self, control: Control) -> float:
        """Give the size of the control's metric unit in the deck's units."""
        if control in PRESSURES:
            return BAR_IN_PASCAL / self.units.pressure_in_pascal
        return 1 / self.units.rate_in_m3_per_day(control)


def limits_in(event: Event, positions: Mapping[str, int]) -> dict[str, Limit]:
    """Give the record's limits that are not defaulted, by mnemonic."""
    limits = {name: _limit(event[position]) for name, position in positions.items()}
    return {name: limit for name, limit in limits.items() if limit is not None}


def _limit(item: Item) -> Limit | None:
    return item if item is None or isinstance(item, str) else float(item)
