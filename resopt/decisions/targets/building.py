"""Turns the configuration's [[controls]], or the deck's own controls, into variables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

from resopt.config.control_names import controls_named
from resopt.config.loading import LoadedConfig
from resopt.config.models import ControlEntry
from resopt.decisions.development.developments import configured_developments
from resopt.decisions.naming import configured_groups, configured_wells
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.fitting import misfits
from resopt.decisions.targets.intervals import MAX_INTERVALS, constrained_days, interval_boundaries
from resopt.decisions.targets.ranges import NoRangeError, choking_controls, range_in
from resopt.decisions.targets.variable import Piece, Slot, Variable, parts_within
from resopt.decisions.zones import zone_variables
from resopt.deck.model import Deck
from resopt.deck.wells.groups import Group
from resopt.deck.wells.states import UNDER_LIFTOPT, Controlled
from resopt.domain.controls import CONTROLS, PRESSURES, RATES, Control, Kind
from resopt.domain.schedule import Target, days_of, split_off_zones
from resopt.errors import InputError


@dataclass(frozen=True)
class Controls:
    space: DecisionSpace
    left_out: dict[str, str]
    """The reason, for each well that has no variable."""
    open_ended: frozenset[Slot]
    """The controls whose `max` the configuration leaves open."""
    under_liftopt: tuple[str, ...] = ()
    """The wells whose lift gas the configuration asks for, and that the deck's LIFTOPT decides."""


def build_controls(
    deck: Deck,
    config: LoadedConfig,
    start_day: float,
    most_variables: int,
    start: Sequence[Target] = (),
) -> Controls:
    """Build the variables, and derive from the deck whatever the configuration leaves open.

    Derived intervals aim at no more than `most_variables` variables. Derived bounds and intervals
    are then extended so that they can express the starting schedule, `start`.
    """
    if deck.forecast_start() is None and config.values.schedule.start is None:
        raise InputError(
            f"{deck.path} has nothing to optimize: its wells follow history (WCONHIST or WCONINJH) "
            "to the end. Add a forecast with WCONPROD or WCONINJE."
        )
    valves = sum(zone.action == "valve" for zone in deck.zones)
    if config.values.schedule.keep_rates:
        if not (config.values.decides_wells or deck.zones):
            raise config.error(
                "schedule, keep_rates",
                "that leaves nothing to decide. Remove it, or add [[zones]], [drilling], "
                "[[locations]] or [[conversions]].",
            )
        most_intervals = most_variables // valves if valves else MAX_INTERVALS
        boundaries = interval_boundaries(deck, config, start_day, most_intervals)
        return _with_wells(deck, config, Controls(DecisionSpace(boundaries, ()), {}, frozenset()))
    start, _ = split_off_zones(start)
    finder = _Finder(deck, start_day)
    if config.values.controls:
        for number, entry in enumerate(config.values.controls, start=1):
            finder.add_configured(entry, config, f"controls entry {number}")
    else:
        for well in deck.wells.values():
            usual = choking_controls(deck, well)
            controls = [control for control in CONTROLS if control in usual]
            if not controls:
                # Trying any control records the reason why the well has no variable.
                controls = [RATES[0]]
            for control in controls:
                finder.add(well, control, ControlEntry(wells=(well.name,), control=control))
        finder.make_room_for(start)
    controlled = {name for name, _, _ in finder.pieces}
    left_out = {name: finder.reason(name) for name in deck.wells if name not in controlled}
    if not controlled:
        raise InputError(
            f"{deck.path} has nothing to optimize: {describe_left_out(left_out) or 'no wells'}. "
            "A well needs to be open, with controls from WCONPROD or WCONINJE."
        )
    per_interval = len(controlled) + valves
    boundaries = interval_boundaries(deck, config, start_day, most_variables // per_interval)
    order = {name: index for index, name in enumerate(deck.controlled)}
    slots = sorted(finder.pieces, key=lambda slot: order[slot[0]])
    open_ended = frozenset(slot for slot in slots if finder.entries[slot].max is None)
    under_liftopt = tuple(name for name, why in finder.reasons.items() if UNDER_LIFTOPT in why)
    space = finder.space(slots, boundaries)
    if start and config.values.schedule.interval_days is None and misfits(deck, space, start):
        inside = {day for day in days_of(start) if boundaries[0] < day < boundaries[-1]}
        if len(inside) <= MAX_INTERVALS:
            space = finder.space(slots, tuple(sorted(inside.union(boundaries))))
    return _with_wells(deck, config, Controls(space, left_out, open_ended, under_liftopt))


def _with_wells(deck: Deck, config: LoadedConfig, controls: Controls) -> Controls:
    boundaries = controls.space.boundaries
    space = replace(
        controls.space,
        variables=(*controls.space.variables, *zone_variables(deck, boundaries)),
        developments=configured_developments(deck, config, boundaries),
        marked_days=constrained_days(deck, config, boundaries[0]),
    )
    return replace(controls, space=space)


def describe_left_out(left_out: dict[str, str]) -> str:
    by_reason = defaultdict(list)
    for name, reason in left_out.items():
        by_reason[reason].append(name)
    return "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())


def _groups_of(entry: ControlEntry, deck: Deck, config: LoadedConfig, key: str) -> list[str]:
    """Give the labels of the production and injection that the entry may mean."""
    labels = configured_groups(entry.groups or (), deck, config, key)
    labels = [label for label in labels if entry.fluid in (None, deck.groups[label].fluid)]
    if not labels:
        raise config.error(key, f"none has a GCONINJE for {entry.fluid}. Add one, or remove fluid.")
    return labels


def _is_within(target: Target, pieces: list[Piece]) -> bool:
    during = [p for p in pieces if p.start_day < target.end_day and target.start_day < p.end_day]
    return bool(during) and all(piece.low <= target.value <= piece.high for piece in during)


class _Finder:
    """Collects the ranges of the wells' and groups' controls, and the reasons for missing ones."""

    def __init__(self, deck: Deck, start_day: float) -> None:
        self.deck = deck
        self.start_day = start_day
        self.pieces: dict[Slot, list[Piece]] = {}
        self.entries: dict[Slot, ControlEntry] = {}
        self.reasons: dict[str, list[str]] = defaultdict(list)
        self.minor_reasons: set[str] = set()

    def space(self, slots: list[Slot], boundaries: tuple[float, ...]) -> DecisionSpace:
        variables = (variable for slot in slots for variable in self._variables(slot, boundaries))
        return DecisionSpace(boundaries, tuple(variables))

    def make_room_for(self, targets: Sequence[Target]) -> None:
        """Widen the derived bounds, or add the control, wherever a target lies outside them."""
        by_slot: dict[Slot, list[Target]] = defaultdict(list)
        for target in targets:
            if owner := self.deck.controlled.get(target.well):
                is_group = isinstance(owner, Group)
                state = owner.periods[0].state if is_group else owner.state_on(target.start_day)
                by_slot[owner.name, target.control, state.kind].append(target)
        for (name, control, kind), slot_targets in by_slot.items():
            pieces = self.pieces.get((name, control, kind), [])
            if all(_is_within(target, pieces) for target in slot_targets):
                continue
            values = [target.value for target in slot_targets]
            values += [bound for piece in pieces for bound in (piece.low, piece.high)]
            owner = self.deck.controlled[name]
            periods = owner.periods_within(self.start_day, self.deck.timeline.end_day)
            deck_limits = [p.state.limit(control) for p in periods if p.state.kind == kind]
            values += [limit for limit in deck_limits if limit]
            low = min(values) if control in PRESSURES else 0.0
            # These bounds are derived, so the checks on what users type do not apply.
            entry = ControlEntry.model_construct(
                control=control, kind=kind, min=low, max=max(values)
            )
            self.add(owner, control, entry)

    def _variables(self, slot: Slot, boundaries: tuple[float, ...]) -> Iterator[Variable]:
        for interval, (start, end) in enumerate(pairwise(boundaries)):
            inside = parts_within(self.pieces[slot], start, end)
            if any(piece.high > piece.low for piece in inside):
                variable = Variable(*slot, interval, inside, self.entries[slot].max_change)
                if group := self.deck.groups.get(slot[0]):
                    variable = replace(
                        variable, well=group.plain_name, is_group=True, fluid=group.fluid
                    )
                yield variable

    def add_configured(self, entry: ControlEntry, config: LoadedConfig, key: str) -> None:
        if entry.min is not None and entry.min == entry.max:
            raise config.error(key, "min equals max. Widen them, or set that value in the deck.")
        if entry.wells:
            names = configured_wells(entry.wells, self.deck, config, f"{key}, wells")
        else:
            names = _groups_of(entry, self.deck, config, f"{key}, groups")
        controls = controls_named(entry.control)
        # The reasons up to these counts come from earlier entries.
        earlier = {name: len(self.reasons[name]) for name in names}
        added = []
        for name in names:
            for control in controls:
                if self.add(self.deck.controlled[name], control, entry):
                    added.append(name)
        is_left_to_flow = any(
            UNDER_LIFTOPT in self.reasons[name][earlier[name] :] for name in names
        )
        if not (added or is_left_to_flow):
            reasons = describe_left_out({name: self.reason(name, earlier[name]) for name in names})
            raise config.error(
                key,
                f"no {'well' if entry.wells else 'group'} can take {entry.control}: {reasons}. "
                "Change or remove the entry.",
            )
        groups = [self.deck.groups[name] for name in added] if entry.groups else []
        for one, other in combinations(groups, 2):
            if one.plain_name == other.plain_name:
                choice = "fluid" if one.kind == other.kind else "kind"
                raise config.error(
                    key,
                    f"{entry.control} fits both {one.name} and {other.name}. Add {choice} = "
                    f'"{getattr(one, choice)}" or "{getattr(other, choice)}".',
                )

    def add(self, owner: Controlled, control: Control, entry: ControlEntry) -> bool:
        """Give the well or group this control, and say whether it has any room to vary.

        The entry's bounds replace those of an earlier entry.
        """
        by_kind: dict[Kind, list[Piece]] = defaultdict(list)
        reasons = self.reasons[owner.name]
        for period in owner.periods_within(self.start_day, self.deck.timeline.end_day):
            try:
                piece = range_in(self.deck, owner, period, control, entry)
            except NoRangeError as error:
                reasons.append(str(error))
                if error.is_minor:
                    self.minor_reasons.add(str(error))
            else:
                by_kind[period.state.kind].append(piece)
        found = False
        for kind, pieces in by_kind.items():
            if any(piece.high > piece.low for piece in pieces):
                self.pieces[owner.name, control, kind] = pieces
                self.entries[owner.name, control, kind] = entry
                found = True
            elif entry.step or entry.min_flowing:
                reasons.append("its step or min_flowing leaves no room; give min and max")
            else:
                reasons.append("the deck's target leaves no room; give min and max")
        return found

    def reason(self, name: str, first: int = 0) -> str:
        """Say why the well or group has no variable, from its reason number `first` on."""
        reasons = list(dict.fromkeys(self.reasons[name][first:]))
        major = [each for each in reasons if each not in self.minor_reasons]
        return ", then ".join(major or reasons[-1:]) or "no [[controls]] entry matches"
