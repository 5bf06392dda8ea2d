"""Turns the configuration's [[controls]], or the deck's own controls, into variables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

from resopt.config.control_names import controls_named
from resopt.config.loading import LoadedConfig
from resopt.config.models import ControlEntry
from resopt.decisions.development_building import build_developments
from resopt.decisions.fitting import misfits
from resopt.decisions.intervals import MAX_INTERVALS, constrained_days, interval_boundaries
from resopt.decisions.naming import configured_wells
from resopt.decisions.ranges import NEEDS_BOUNDS, choking_controls, range_in
from resopt.decisions.space import DecisionSpace
from resopt.decisions.variable import Piece, Slot, Variable, parts_within
from resopt.deck.groups import Group
from resopt.deck.model import Deck
from resopt.deck.wells import Controlled, match_wells
from resopt.errors import InputError, suggest
from resopt.schedule import CONTROLS, PRESSURES, Control, Kind, Target, days_of

OWN_TARGET = "the deck's target"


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
    if config.values.schedule.keep_rates:
        if not config.values.decides_wells:
            raise config.error(
                "schedule, keep_rates",
                "that leaves nothing to decide. Remove it, or add [drilling], [[locations]] or "
                "[[conversions]].",
            )
        boundaries = interval_boundaries(deck, config, start_day, MAX_INTERVALS)
        return _with_wells(deck, config, Controls(DecisionSpace(boundaries, ()), {}, frozenset()))
    finder = _Finder(deck, start_day)
    if config.values.controls:
        for number, entry in enumerate(config.values.controls, start=1):
            finder.add_configured(entry, config, f"controls entry {number}")
    else:
        for well in deck.wells.values():
            usual = choking_controls(deck, well)
            # With none, any control serves to find the reason.
            for control in [control for control in CONTROLS if control in usual] or CONTROLS[:1]:
                finder.add(well, control, ControlEntry(wells=(well.name,), control=control))
        finder.make_room_for(start)
    controlled = {name for name, _, _ in finder.pieces}
    left_out = {name: finder.reason(name) for name in deck.wells if name not in controlled}
    if not controlled:
        raise InputError(
            f"{deck.path} has nothing to optimize: {describe_left_out(left_out) or 'no wells'}. "
            "A well needs to be open, with controls from WCONPROD or WCONINJE."
        )
    boundaries = interval_boundaries(deck, config, start_day, most_variables // len(controlled))
    order = {name: index for index, name in enumerate(deck.controlled)}
    slots = sorted(finder.pieces, key=lambda slot: order[slot[0]])
    open_ended = frozenset(slot for slot in slots if finder.entries[slot].max is None)
    space = finder.space(slots, boundaries)
    if start and config.values.schedule.interval_days is None and misfits(deck, space, start):
        inside = {day for day in days_of(start) if boundaries[0] < day < boundaries[-1]}
        if len(inside) <= MAX_INTERVALS:
            space = finder.space(slots, tuple(sorted(inside.union(boundaries))))
    return _with_wells(deck, config, Controls(space, left_out, open_ended))


def _with_wells(deck: Deck, config: LoadedConfig, controls: Controls) -> Controls:
    boundaries = controls.space.boundaries
    space = replace(
        controls.space,
        developments=build_developments(deck, config, boundaries),
        marked_days=constrained_days(deck, config, boundaries[0]),
    )
    return replace(controls, space=space)


def describe_left_out(left_out: dict[str, str]) -> str:
    by_reason = defaultdict(list)
    for name, reason in left_out.items():
        by_reason[reason].append(name)
    return "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())


def _configured_groups(
    entry: ControlEntry, deck: Deck, config: LoadedConfig, key: str
) -> list[str]:
    """Give the labels of the production and injection that the entry may mean."""
    known = dict.fromkeys(group.plain_name for group in deck.groups.values())
    names: list[str] = []
    for pattern in entry.groups or ():
        if not (matched := match_wells(pattern.strip(), known)):
            where = "after the restart" if deck.timeline.first_day else "in the deck"
            advice = suggest(pattern, known) if known else "Add one, for resopt to vary."
            raise config.error(
                key, f"no group with a GCONPROD or GCONINJE {where} matches '{pattern}'. {advice}"
            )
        names += matched
    groups = [group for group in deck.groups.values() if group.plain_name in names]
    if not (labels := [group.name for group in groups if entry.fluid in (None, group.fluid)]):
        raise config.error(key, f"none has a GCONINJE for {entry.fluid}. Add one, or remove fluid.")
    return labels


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
            if owner := self.deck.controlled.get(target.well):
                is_group = isinstance(owner, Group)
                state = owner.periods[0].state if is_group else owner.state_on(target.start_day)
                by_slot[owner.name, target.control, state.kind].append(target)
        for (name, control, kind), own in by_slot.items():
            pieces = self.pieces.get((name, control, kind), [])
            if all(_is_within(target, pieces) for target in own):
                continue
            values = [target.value for target in own]
            values += [bound for piece in pieces for bound in (piece.low, piece.high)]
            owner = self.deck.controlled[name]
            periods = owner.periods_within(self.start_day, self.deck.timeline.end_day)
            values += filter(
                None, (p.state.limit(control) for p in periods if p.state.kind == kind)
            )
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
            names = _configured_groups(entry, self.deck, config, f"{key}, groups")
        owners, controls = self.deck.controlled, controls_named(entry.control)
        earlier = {name: len(self.reasons[name]) for name in names}
        added = [name for name in names for c in controls if self.add(owners[name], c, entry)]
        if not added:
            reasons = describe_left_out({name: self.reason(name, earlier[name]) for name in names})
            raise config.error(
                key,
                f"no {'well' if entry.wells else 'group'} can take {entry.control}: {reasons}. "
                "Change or remove the entry.",
            )
        groups = [self.deck.groups[name] for name in added if entry.groups]
        for one, other in combinations(groups, 2):
            if one.plain_name == other.plain_name:
                choice = "fluid" if one.kind == other.kind else "kind"
                raise config.error(
                    key,
                    f"{entry.control} fits both {one.name} and {other.name}. Add {choice} = "
                    f'"{getattr(one, choice)}" or "{getattr(other, choice)}".',
                )

    def add(self, owner: Controlled, control: Control, entry: ControlEntry) -> bool:
        """Give it this control with the entry's bounds, in place of an earlier entry's."""
        by_kind: dict[Kind, list[Piece]] = defaultdict(list)
        reasons = self.reasons[owner.name]
        for period in owner.periods_within(self.start_day, self.deck.timeline.end_day):
            piece = range_in(self.deck, owner, period, control, entry)
            if isinstance(piece, str):
                reasons.append(piece)
            else:
                by_kind[period.state.kind].append(piece)
        found = False
        for kind, pieces in by_kind.items():
            if any(piece.high > piece.low for piece in pieces):
                self.pieces[owner.name, control, kind] = pieces
                self.entries[owner.name, control, kind] = entry
                found = True
            else:
                cause = "its step or min_flowing" if entry.step or entry.min_flowing else None
                reasons.append(f"{cause or OWN_TARGET} leaves no room; give min and max")
        return found

    def reason(self, name: str, first: int = 0) -> str:
        reasons = list(dict.fromkeys(self.reasons[name][first:]))
        # Being shut, or on another control, explains least.
        telling = [r for r in reasons if r != "shut" and not r.endswith(NEEDS_BOUNDS)]
        return ", then ".join(telling or reasons[-1:]) or "no [[controls]] entry matches"
