"""What a record of WCONPROD, WELTARG and the like does to a well, as Flow takes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from resopt.deck.scanner import Record, parse_number
from resopt.deck.wells import CONTROL_OF_MNEMONIC, Limit, WellState
from resopt.schedule import PRESSURES, RATES, Control, Kind
from resopt.units import ATMOSPHERE_IN_PASCAL, BAR_IN_PASCAL, UNIT_SYSTEMS, Units

CONTROL_KEYWORDS = {"WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH", "WELTARG", "WELCNTL", "WTMULT"}
DEFAULT_BHP_IN_PASCAL: dict[Kind, float] = {"producer": ATMOSPHERE_IN_PASCAL, "injector": 6895e5}


@dataclass
class ControlReader:
    units: Units
    knows_fbhpdef: bool
    """Flow before 2024.04 ignores FBHPDEF, and keeps a defaulted BHP in bar."""
    field_bhp: dict[Kind, float] = field(default_factory=dict)
    producer_modes: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)
    """The first of each kind."""

    def read_fbhpdef(self, record: Record) -> None:
        if not self.knows_fbhpdef:
            self.warnings.setdefault(
                "FBHPDEF",
                f"{record.where}: this Flow ignores FBHPDEF. Give the BHP limits in WCONPROD and "
                "WCONINJE, or use Flow 2024.04 or later.",
            )
            return
        kinds = enumerate(DEFAULT_BHP_IN_PASCAL)
        self.field_bhp = {kind: record.number(item) for item, kind in kinds if record[item]}

    def after(
        self, well: str, state: WellState, keyword: str, record: Record, step: int
    ) -> WellState:
        if keyword in ("WCONPROD", "WCONHIST") and record[2]:
            self.producer_modes[well] = record.word(2)
        if keyword in ("WCONHIST", "WCONINJH"):
            new = WellState("producer" if keyword == "WCONHIST" else "injector", "HIST")
        elif keyword == "WCONPROD":
            new = self._defined(WellState("producer", self.producer_modes.get(well, "")), record)
        elif keyword == "WCONINJE":
            new = WellState("injector", fluid=record.word(1))
            mode = new.injected_rate if record.word(3) == "RATE" else record.word(3)
            new = self._defined(replace(new, mode=mode), record)
        elif state.mode == "HIST":
            return state
        else:
            mode = record.word(1) if keyword == "WELCNTL" else state.mode
            limits = {**state.limits, **self._changed_limit(well, state, keyword, record)}
            return replace(state, mode=mode, limits=limits, changed_at=step)
        return replace(new, defined_at=step, changed_at=step, wtest=state.wtest)

    def _defined(self, state: WellState, record: Record) -> WellState:
        items = {name: record[position] for name, position in state.item_positions.items()}
        limits = {name: read_limit(item) for name, item in items.items() if item}
        defaulted = frozenset(items.keys() - limits.keys())
        if state.control in RATES:
            # A mode that carries over to a record without its rate holds the well at zero.
            limits.setdefault(state.mode, 0.0)
        default_bhp = DEFAULT_BHP_IN_PASCAL[state.kind] / self.units.pressure_in_pascal
        if state.kind in self.field_bhp:
            limits.setdefault("BHP", self.field_bhp[state.kind])
        return replace(state, limits=limits, defaulted=defaulted, default_bhp=default_bhp)

    def _changed_limit(
        self, well: str, state: WellState, keyword: str, record: Record
    ) -> Mapping[str, Limit]:
        mnemonic, control = record.word(1), CONTROL_OF_MNEMONIC.get(record.word(1))
        if keyword == "WTMULT":
            current = state.limits.get(mnemonic, state.default_bhp if control == "bhp" else None)
            return {mnemonic: current * record.number(2)} if isinstance(current, float) else {}
        if not record[2]:
            return {}
        value = read_limit(record[2] or "")
        if control is None or mnemonic not in state.defaulted:
            return {mnemonic: value}
        if state.kind == "injector" and control != "bhp":
            self.warnings.setdefault(
                "ignored",
                f"{record.where}: Flow ignores this {keyword}, because WCONINJE left the "
                f"{mnemonic} of {well} defaulted. Give it a value there.",
            )
            return {}
        scale = self._metric_unit(control)
        if isinstance(value, str) or scale == 1 or (control == "bhp" and self.knows_fbhpdef):
            return {mnemonic: value}
        self.warnings.setdefault(
            "metric",
            f"{record.where}: Flow takes this {keyword} as {value:g} "
            f"{UNIT_SYSTEMS['METRIC'].of_control(control)}, or {value * scale:.4g} "
            f"{self.units.of_control(control)}, because the {mnemonic} of {well} was defaulted "
            "before. Give it a value in WCONPROD or WCONINJE.",
        )
        return {mnemonic: value * scale}

    def _metric_unit(self, control: Control) -> float:
        """In deck units."""
        if control in PRESSURES:
            return BAR_IN_PASCAL / self.units.pressure_in_pascal
        volume = self.units.gas_in_m3 if control == "gas_rate" else self.units.liquid_in_m3
        return self.units.time_in_days / volume


def read_limit(item: str) -> Limit:
    number = parse_number(item)
    return item if number is None else number
