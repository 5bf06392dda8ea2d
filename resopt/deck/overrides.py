"""Decides which records put a list of targets into force, and on which days.

WELTARG changes one limit and leaves the well's status and its other limits alone, so it is the
first choice. Two cases need more:
- Flow ignores WELTARG for an injection rate that the deck defaulted. WCONINJE is restated.
- Flow 2022.10 reopens a well shut by WECON at any change of its controls. Such a well's limit is
  tied to a UDQ where the deck sets its controls anyway, and only the UDQ changes afterwards.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from resopt.bundled import format_number
from resopt.deck.model import Deck
from resopt.deck.wells import MNEMONICS, Limit, Well, WellState
from resopt.schedule import Control, Target
from resopt.units import ATMOSPHERE_IN_PASCAL

UNLIMITED_RATE = 1e20
DEFAULT_BHP_IN_PASCAL = {"producer": ATMOSPHERE_IN_PASCAL, "injector": 6895e5}


@dataclass
class Records:
    """What to write on one day, after the deck's own keywords."""

    wconinje: dict[str, list[str]] = field(default_factory=dict)
    udq: list[tuple[str, str]] = field(default_factory=list)
    weltarg: list[tuple[str, str, str]] = field(default_factory=list)


def plan_records(deck: Deck, targets: Sequence[Target]) -> dict[float, Records]:
    by_well: dict[str, list[Target]] = defaultdict(list)
    for target in targets:
        by_well[target.well].append(target)
    by_day: dict[float, Records] = defaultdict(Records)
    for number, (name, own_targets) in enumerate(by_well.items(), start=1):
        planner = _WellPlanner(deck, deck.wells[name], own_targets, by_day)
        for control in planner.controls:
            planner.plan(control, udq_name=f"FU{MNEMONICS[control][0]}{number:05d}")
    return dict(by_day)


@dataclass(frozen=True)
class _WellPlanner:
    deck: Deck
    well: Well
    targets: list[Target]
    by_day: dict[float, Records]

    @property
    def controls(self) -> list[Control]:
        return list(dict.fromkeys(target.control for target in self.targets))

    def plan(self, control: Control, udq_name: str) -> None:
        overridden = False
        previous = WellState()
        for day, state in self._moments():
            overridden &= state.defined_at == previous.defined_at
            deck_changed_it = state.changed_at != previous.changed_at
            previous = state
            wanted = self._wanted(control, day, state)
            value = _item(self._own_value(control, state) if wanted is None else wanted)
            if self.well.has_economic_limits and state.kind == "producer":
                if replace(state, is_open=True).obstacle(control) is None:
                    self.by_day[day].udq.append((udq_name, value))
                    if deck_changed_it:
                        self._set(day, state, control, udq_name)
            elif state.is_open and (wanted is not None or overridden):
                self._set(day, state, control, value)
                overridden = wanted is not None

    def _moments(self) -> Iterator[tuple[float, WellState]]:
        """Each day on which the deck's state or one of our targets changes.

        They begin where the deck last set the well's controls before our first target.
        """
        timeline = self.deck.timeline
        edges = sorted({day for t in self.targets for day in (t.start_day, t.end_day)})
        periods = self.well.periods_within(timeline.first_day, timeline.end_day)
        earlier = [period.state.changed_at for period in periods if period.start_day <= edges[0]]
        for period in periods:
            if not earlier or period.state.changed_at >= earlier[-1]:
                inside = [day for day in edges if period.start_day < day < period.end_day]
                yield from ((day, period.state) for day in (period.start_day, *inside))

    def _wanted(self, control: Control, day: float, state: WellState) -> float | None:
        if self.well.obstacle(state, control):
            return None
        current = (t for t in self.targets if t.start_day <= day < t.end_day)
        return next((target.value for target in current if target.control == control), None)

    def _own_value(self, control: Control, state: WellState) -> Limit:
        absent = UNLIMITED_RATE
        if control == "bhp":
            absent = DEFAULT_BHP_IN_PASCAL[state.kind] / self.deck.units.pressure_in_pascal
        return state.limits.get(MNEMONICS[control], absent)

    def _set(self, day: float, state: WellState, control: Control, value: str) -> None:
        mnemonic, records = MNEMONICS[control], self.by_day[day]
        if state.kind == "injector" and mnemonic not in (*state.limits, "BHP"):
            records.wconinje[self.well.name] = self._restated_injector(state)
        records.weltarg.append((self.well.name, mnemonic, value))

    def _restated_injector(self, state: WellState) -> list[str]:
        """The deck's record with our rates present but unlimited, for WELTARG to change."""
        ours = {MNEMONICS[control]: self._own_value(control, state) for control in self.controls}
        limits = {**ours, **state.limits}
        mode = "RATE" if state.mode == state.injected_rate else state.mode
        order = (state.injected_rate, "RESV", "BHP", "THP", "VFP")
        values = [*(limits.get(mnemonic) for mnemonic in order), *state.trailing_items]
        return [f"'{state.fluid}'", "'OPEN'", f"'{mode}'", *map(_item, values)]


def _item(value: Limit | None) -> str:
    if value is None:
        return "1*"
    return value if isinstance(value, str) else format_number(value)
