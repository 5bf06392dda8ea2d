"""Turns the configuration's [[controls]], or the deck's own controls, into variables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from resopt.config.control_names import controls_named
from resopt.config.loading import LoadedConfig
from resopt.config.models import ControlEntry
from resopt.decisions.fitting import misfits
from resopt.decisions.intervals import MAX_INTERVALS, interval_boundaries
from resopt.decisions.space import DecisionSpace
from resopt.decisions.variable import Piece, Slot, Variable
from resopt.deck.model import Deck
from resopt.deck.wells import Period, Well, WellState, match_wells
from resopt.errors import InputError, suggest
from resopt.schedule import CONTROLS, Control, Kind, Target, days_of

NEEDS_BOUNDS = "so another control needs min and max"


@dataclass(frozen=True)
class Controls:
    space: DecisionSpace
    left_out: dict[str, str]
    """The reason, for each well that has no variable."""
    open_ended: frozenset[Slot]
    """Those whose `max` the configuration leaves open."""


def build_controls(
    deck: Deck,
    config: LoadedConfig,
    start_day: float,
    most_variables: int,
    start: Sequence[Target] = (),
) -> Controls:
    """What the configuration leaves open is derived, within `most_variables`, to fit `start`."""
    if deck.forecast_start() is None and config.values.schedule.start is None:
        raise InputError(
            f"{deck.path} has nothing to optimize: its wells follow history (WCONHIST or WCONINJH) "
            "to the end. Add a forecast with WCONPROD or WCONINJE."
        )
    finder = _Finder(deck, start_day)
    if config.values.controls:
        for number, entry in enumerate(config.values.controls, start=1):
            finder.add_configured(entry, config, f"controls entry {number}")
    else:
        for well in deck.wells.values():
            for control in CONTROLS:
                finder.add(well, control, ControlEntry(wells=(well.name,), control=control))
        finder.make_room_for(start)
    controlled = {name for name, _, _ in finder.pieces}
    left_out = {name: finder.reason(name) for name in deck.wells if name not in controlled}
    if not controlled:
        raise InputError(
            f"{deck.path} has nothing to optimize: {describe_left_out(left_out) or 'no wells'}. "
            "A well needs its own rate or BHP target, from WCONPROD or WCONINJE."
        )
    boundaries = interval_boundaries(deck, config, start_day, most_variables // len(controlled))
    order = {name: index for index, name in enumerate(deck.wells)}
    slots = sorted(finder.pieces, key=lambda slot: order[slot[0]])
    open_ended = frozenset(slot for slot in slots if finder.entries[slot].max is None)
    space = finder.space(slots, boundaries)
    if start and config.values.schedule.interval_days is None and misfits(deck, space, start):
        inside = {day for day in days_of(start) if boundaries[0] < day < boundaries[-1]}
        if len(inside) <= MAX_INTERVALS:
            space = finder.space(slots, tuple(sorted(inside.union(boundaries))))
    return Controls(space, left_out, open_ended)


def describe_left_out(left_out: dict[str, str]) -> str:
    by_reason = defaultdict(list)
    for name, reason in left_out.items():
        by_reason[reason].append(name)
    return "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())


def configured_wells(
    patterns: tuple[str, ...], deck: Deck, config: LoadedConfig, key: str
) -> list[str]:
    names: list[str] = []
    for pattern in patterns:
        if not (matched := match_wells(pattern.strip(), deck.wells)):
            raise config.error(key, f"no well matches '{pattern}'. {suggest(pattern, deck.wells)}")
        names += matched
    return list(dict.fromkeys(names))


def _is_within(target: Target, pieces: list[Piece]) -> bool:
    during = [p for p in pieces if p.start_day < target.end_day and target.start_day < p.end_day]
    return bool(during) and all(piece.low <= target.value <= piece.high for piece in during)


class _Finder:
    def __init__(self, deck: Deck, start_day: float) -> None:
        self.deck = deck
        self.start_day = start_day
        self.pieces: dict[Slot, list[Piece]] = {}
        self.entries: dict[Slot, ControlEntry] = {}
        self.reasons: dict[str, list[str]] = defaultdict(list)

    def space(self, slots: list[Slot], boundaries: tuple[float, ...]) -> DecisionSpace:
        variables = (variable for slot in slots for variable in self._variables(slot, boundaries))
        return DecisionSpace(boundaries, tuple(variables))

    def make_room_for(self, targets: Sequence[Target]) -> None:
        """Widen the derived bounds, or add the control, wherever a target lies outside them."""
        by_slot: dict[Slot, list[Target]] = defaultdict(list)
        for target in targets:
            if well := self.deck.wells.get(target.well):
                by_slot[well.name, target.control, well.state_on(target.start_day).kind].append(
                    target
                )
        for (name, control, kind), own in by_slot.items():
            pieces = self.pieces.get((name, control, kind), [])
            if all(_is_within(target, pieces) for target in own):
                continue
            values = [target.value for target in own]
            values += [bound for piece in pieces for bound in (piece.low, piece.high)]
            periods = self.deck.wells[name].periods_within(
                self.start_day, self.deck.timeline.end_day
            )
            values += filter(
                None, (p.state.limit(control) for p in periods if p.state.kind == kind)
            )
            low = min(values) if control == "bhp" else 0.0
            entry = ControlEntry(
                wells=(name,), control=control, kind=kind, min=low, max=max(values)
            )
            self.add(self.deck.wells[name], control, entry)

    def _variables(self, slot: Slot, boundaries: tuple[float, ...]) -> Iterator[Variable]:
        for interval, (start, end) in enumerate(pairwise(boundaries)):
            inside = tuple(
                Piece(max(p.start_day, start), min(p.end_day, end), p.low, p.high, p.base)
                for p in self.pieces[slot]
                if p.start_day < end and p.end_day > start
            )
            if any(piece.high > piece.low for piece in inside):
                yield Variable(*slot, interval, inside, self.entries[slot].max_change)

    def add_configured(self, entry: ControlEntry, config: LoadedConfig, key: str) -> None:
        if entry.min is not None and entry.min == entry.max:
            raise config.error(key, "min equals max. Widen them, or set that value in the deck.")
        names = configured_wells(entry.wells, self.deck, config, f"{key}, wells")
        controls = controls_named(entry.control)
        added = [self.add(self.deck.wells[n], c, entry) for n in names for c in controls]
        if not any(added):
            reasons = describe_left_out({name: self.reason(name) for name in names})
            raise config.error(
                key, f"no well can take {entry.control}: {reasons}. Change or remove the entry."
            )

    def add(self, well: Well, control: Control, entry: ControlEntry) -> bool:
        """Give the well this control with the entry's bounds, in place of an earlier entry's."""
        by_kind: dict[Kind, list[Piece]] = defaultdict(list)
        reasons = self.reasons[well.name]
        for period in well.periods_within(self.start_day, self.deck.timeline.end_day):
            piece = self._piece(well, period, control, entry)
            if isinstance(piece, str):
                reasons.append(piece)
            else:
                by_kind[period.state.kind].append(piece)
        found = False
        for kind, pieces in by_kind.items():
            if any(piece.high > piece.low for piece in pieces):
                self.pieces[well.name, control, kind] = pieces
                self.entries[well.name, control, kind] = entry
                found = True
            else:
                reasons.append("the deck's target leaves no room; give min and max")
        return found

    def reason(self, name: str) -> str:
        reasons = list(dict.fromkeys(self.reasons[name]))
        # Being shut, or on another control, explains least.
        telling = [r for r in reasons if r != "shut" and not r.endswith(NEEDS_BOUNDS)]
        return ", then ".join(telling or reasons[-1:]) or "no [[controls]] entry matches"

    def _piece(
        self, well: Well, period: Period, control: Control, entry: ControlEntry
    ) -> Piece | str:
        """The bounds in this period, or the reason that there are none."""
        state = period.state
        only_chokes = entry.min is None and entry.max is None
        if obstacle := well.obstacle(state, state.control if only_chokes else control):
            return obstacle
        if only_chokes and state.control != control:
            return f"controlled by {state.control}, {NEEDS_BOUNDS}"
        if entry.well_kind not in (None, state.kind):
            return f"not a {entry.well_kind}".replace("a i", "an i")
        if (control, state.kind) == ("water_rate", "producer") and not (
            entry.kind or state.control == control
        ):
            return 'a producer; kind = "producer" would limit its water'
        own_low, own_high = self._choking_range(state, control)
        low = own_low if entry.min is None else entry.min
        high = own_high if entry.max is None else entry.max
        if low is None or high is None:
            return f"the deck gives no range for {control}; give min and max"
        base = state.limit(control)
        if low > high:
            low = high = base if base is not None else high
        return Piece(period.start_day, period.end_day, low, high, base)

    def _choking_range(
        self, state: WellState, control: Control
    ) -> tuple[float | None, float | None]:
        own = state.limit(control)
        if control != "bhp":
            return 0.0, own
        pressure = self.deck.reservoir_pressure
        pressure = None if pressure is None else float(f"{pressure:.6g}")
        return (own, pressure) if state.kind == "producer" else (pressure, own)
