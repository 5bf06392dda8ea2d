"""Decides which records put a list of targets into force, and on which days.

WELTARG changes one limit and leaves the well's status and its other limits alone, so it is the
first choice. But Flow takes it as a change to the well ("news"): it resets the well's control mode,
which upsets group control, and Flow 2022.10 reopens the well if it had shut it. Flow also misreads
a WELTARG on an item that the deck defaulted. Where any of that can matter, the deck's own records
name a UDQ in place of the limit, and only the UDQ changes. Flow then sees the well change exactly
when the original deck changes it.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from resopt.deck.edits.group_overrides import restated_records
from resopt.deck.edits.splicing import Edits, Writable
from resopt.deck.model import Deck
from resopt.deck.schedule.keywords import Entry, Item, with_items
from resopt.deck.wells.states import Mention, Well, WellState
from resopt.domain.controls import CONTROLS, MNEMONICS, PRESSURES, Control
from resopt.domain.schedule import ShutIn, Target, days_of

NEED_UDQS = ("WECON", "CECON", "GECON", "GCONPROD", "GCONINJE", "GCONSALE", "GPMAINT", "UDQ")
"""With any of these keywords, targets are written as UDQs.

WELTARG upsets economic limits and group control, and a deck's own UDQs may be earlier targets.
"""
NEVER = 1e8
"""A WTEST interval that in effect ends the tests. Flow 2026.4 refuses the record meant for that."""


@dataclass
class TargetEdits(Edits):
    udq_count: int = 0

    @property
    def are_only_weltargs(self) -> bool:
        keywords = {record[0] for records in self.added.values() for record in records}
        return not self.for_owners and keywords <= {"WELTARG"}


def edits_for_targets(
    deck: Deck, targets: Sequence[Target], report_days: list[float], kept_shut: Sequence[ShutIn]
) -> TargetEdits:
    """Choose the records for the targets. None of them may end a shut-in of `kept_shut`."""
    by_slot: dict[tuple[str, Control], list[Target]] = defaultdict(list)
    by_group: dict[str, list[Target]] = defaultdict(list)
    for target in sorted(targets, key=lambda target: target.start_day):
        if target.well in deck.groups:
            by_group[target.well].append(target)
        else:
            by_slot[target.well, target.control].append(target)
    numbers = {name: number for number, name in enumerate(deck.wells, start=1)}
    slots = []
    for name, control in sorted(by_slot, key=lambda key: numbers[key[0]]):
        udq = _udq_name(deck, name, control, numbers[name])
        slots.append(_Slot(deck.wells[name], control, by_slot[name, control], udq))
    edits = TargetEdits()
    shut = {shut_in.well for shut_in in kept_shut}
    is_sensitive = any(map(deck.parsed.has, NEED_UDQS))
    by_well: dict[str, list[_Slot]] = defaultdict(list)
    for slot in slots:
        by_well[slot.well.name].append(slot)
    for name, well in deck.wells.items():
        on_udqs = [slot for slot in by_well[name] if CONTROLS[slot.control].udq_letter]
        if not (is_sensitive or name in shut or any(slot.needs_udq() for slot in on_udqs)):
            on_udqs = []
        if on_udqs:
            _write_as_udqs(deck, on_udqs, edits)
        elif name in deck.restored_wells:
            _restate(well, deck.timeline.first_day, edits)
        for slot in by_well[name]:
            if slot not in on_udqs:
                _write_as_weltargs(slot, kept_shut, edits)
    for name in dict.fromkeys(slot.well.name for slot in slots):
        shut_ins = [shut_in for shut_in in kept_shut if shut_in.well == name]
        _test_after_choking(by_well[name], report_days, shut_ins, edits)
    for name, group_targets in by_group.items():
        for day, entry in restated_records(deck.groups[name], group_targets):
            edits.added[day].append(entry)
    for records in edits.added.values():
        # A UDQ has to exist before a record names it.
        records.sort(key=lambda record: str(record[0]))
    return edits


def _udq_name(deck: Deck, well: str, control: Control, number: int) -> str:
    """Name the UDQ for a well's control, and avoid any name that another well has.

    A deck that resopt delivered already has such names, and its wells may be in another order.
    """
    while True:
        name = f"FU{CONTROLS[control].udq_letter}{number:05d}"
        if deck.target_udqs.get(name, well) == well:
            return name
        number += len(deck.wells)


@dataclass(frozen=True)
class _Slot:
    """One control of one well, with its targets in order of time."""

    well: Well
    control: Control
    targets: list[Target]
    udq: str

    @property
    def mnemonic(self) -> str:
        return MNEMONICS[self.control]

    def moments(self, first_day: float) -> Iterator[tuple[float, WellState, float | None]]:
        """Yield (day, the deck's state, our target or None) whenever either of the two changes."""
        starts = [target.start_day for target in self.targets]
        edges = sorted(days_of(self.targets))
        for period in self.well.periods_within(first_day, self.well.periods[-1].end_day):
            inside = [day for day in edges if period.start_day < day < period.end_day]
            for day in (period.start_day, *inside):
                target = self.targets[bisect_right(starts, day) - 1]
                applies = not self.well.obstacle(period.state, self.control)
                is_current = applies and target.start_day <= day < target.end_day
                yield day, period.state, target.value if is_current else None

    def relaxations(self) -> Iterator[float]:
        """The days on which a target that was tighter than the deck's limit eases or ends."""
        choked_to = None
        for day, state, target in self.moments(self.targets[0].start_day):
            deck_limit = state.limit_in_force(self.control)
            value = deck_limit if target is None else target
            if choked_to is not None and state.is_tighter(self.control, choked_to, value):
                yield day
            choked_to = value if state.is_tighter(self.control, value, deck_limit) else None

    def increases(self) -> Iterator[float]:
        """The days on which the well gets more of a supply, such as lift gas, than before."""
        before = None
        for day, state, target in self.moments(0.0):
            value = state.limit_in_force(self.control) if target is None else target
            if before is not None and value > before and day >= self.targets[0].start_day:
                yield day
            before = value

    def needs_udq(self) -> bool:
        """Whether a WELTARG could go wrong for any of the targets.

        A well with a THP limit is apt to be shut as inoperable, and WELTARG would reopen it. If a
        well is shut now and an action may open it, a UDQ still holds the target when it opens.
        """
        return any(
            self.mnemonic in state.defaulted
            or state.limits.get("THP")
            or state.mode == "GRUP"
            or state.is_switched
            for _, state, target in self.moments(self.targets[0].start_day)
            if target is not None
        )

    def can_name_udq(self, state: WellState) -> bool:
        is_predicted = state.mode != "HIST" and state.accepts(self.control)
        if self.control == "thp" and not state.has_vfp_table:
            return False
        return is_predicted and not isinstance(state.limits.get(self.mnemonic), str)

    def weltarg(self, value: Item) -> Entry:
        return "WELTARG", (self.well.name, self.mnemonic, value)

    def assignment(self, value: float) -> Entry:
        return "UDQ", ("ASSIGN", self.udq, value)


def _restate(well: Well, day: float, edits: Edits) -> None:
    """Change the well's BHP limit and change it back, so that Flow sees a change to the well.

    At a restart, any target counts as such a change, and that alters Flow's first time step. Every
    run therefore makes one, so that the runs can be compared.
    """
    bhp = well.state_on(day).limit_in_force("bhp")
    edits.added[day] += [("WELTARG", (well.name, "BHP", value)) for value in (2 * bhp, bhp)]


def _write_as_weltargs(slot: _Slot, kept_shut: Sequence[ShutIn], edits: Edits) -> None:
    """Skip a shut-in's days, as WELTARG would reopen the well.

    A well that failed for lack of a supply may well flow with it, so it gets all such targets.
    """
    is_supply = CONTROLS[slot.control].is_supply
    curable = ("inoperable", "unconverged") if is_supply else ("inoperable",)
    shut_ins = [s for s in kept_shut if s.well == slot.well.name and s.cause not in curable]
    is_overridden = False
    defined_at = -1
    for day, state, target in slot.moments(slot.targets[0].start_day):
        if state.defined_at != defined_at:  # The deck has set all the well's limits anew.
            is_overridden = False
        defined_at = state.defined_at
        is_shut = any(each.start_day <= day < each.end_day for each in shut_ins)
        if state.can_flow and not is_shut and (target is not None or is_overridden):
            value = state.limit_in_force(slot.control) if target is None else target
            edits.added[day].append(slot.weltarg(value))
            is_overridden = target is not None


def _write_as_udqs(deck: Deck, slots: list[_Slot], edits: TargetEdits) -> None:
    """Make one well's records name UDQs, and assign the targets to those UDQs.

    The rewriting begins at the last record before our first target that set all the controls.
    """
    well = slots[0].well
    start_day = min(slot.targets[0].start_day for slot in slots)
    anew = [
        index
        for index, mention in enumerate(well.mentions)
        if mention.defines and mention.resets_well and mention.day <= start_day
    ]
    mentions = well.mentions[anew[-1] if anew else 0 :]
    first_day = max(mentions[0].day if mentions else start_day, deck.timeline.first_day)
    edits.udq_count += len(slots)
    undeclared = list(slots)
    for mention in mentions:
        named = [slot for slot in slots if slot.can_name_udq(mention.after)]
        is_first = mention is mentions[0]
        event = mention.event
        if not event.place:
            continue
        entries = _naming_udqs(mention, named, is_first)
        if entries is not None:
            edits.for_owners[event][well.name] = entries
            edits.declared[event] += [
                slot.assignment(mention.after.limit_in_force(slot.control)) for slot in undeclared
            ]
            undeclared = []
    for slot in slots:
        for day, state, target in slot.moments(first_day):
            if slot.can_name_udq(state):
                value = state.limit_in_force(slot.control) if target is None else target
                edits.added[day].append(slot.assignment(value))
    state = well.state_on(first_day)
    is_restored = bool(mentions) and not mentions[0].event.place
    if is_restored and state.defined_at == mentions[0].after.defined_at:
        named = [slot for slot in slots if slot.can_name_udq(state)]
        edits.added[first_day] += _after_restart(well.name, state, named)


def _naming_udqs(mention: Mention, slots: list[_Slot], is_first: bool) -> list[Writable] | None:
    """The mention's record with UDQs for these limits, or None if it leaves them alone."""
    event = mention.event
    state = mention.after
    if not mention.defines:
        slots = [slot for slot in slots if slot.mnemonic == event.word(1)]
    if not slots:
        return None
    items = (slots[0].well.name, *event.items[1:])
    entries: list[Writable] = []
    if mention.defines:
        entries.append((event.keyword, _with_udqs(items, state, slots)))
    if mention.resets_well and event.keyword != "WCONPROD" and not (is_first and mention.defines):
        # Flow would see no change in the same UDQ again, so the deck's value is set in between.
        first = slots[0]
        entries += [first.weltarg(state.limit_in_force(first.control)), first.weltarg(first.udq)]
    return entries


def _after_restart(well: str, state: WellState, slots: list[_Slot]) -> list[Entry]:
    """Give records that name the UDQs, for a well whose controls come from the restart file."""
    if state.kind == "producer" or not any(slot.mnemonic in state.defaulted for slot in slots):
        return [slot.weltarg(slot.udq) for slot in slots]
    return [("WCONINJE", _with_udqs(injector_items(well, state), state, slots))]


def injector_items(well: str, state: WellState) -> list[Item]:
    """Give the items of a WCONINJE that states an injector's controls again."""
    mode = "RATE" if state.mode == state.injected_rate else state.mode
    status = "OPEN" if state.is_open else "SHUT"
    return [well, state.fluid, status, mode, *map(state.limits.get, state.item_positions)]


def _with_udqs(items: Sequence[Item], state: WellState, slots: list[_Slot]) -> tuple[Item, ...]:
    return with_items(items, {state.item_positions[slot.mnemonic]: slot.udq for slot in slots})


def _test_after_choking(
    slots: list[_Slot], report_days: list[float], kept_shut: list[ShutIn], edits: Edits
) -> None:
    """Add a WTEST for each day on which a BHP or THP target eases, or the lift gas rises.

    Flow shuts for good a well that cannot flow at its BHP or THP, unless WTEST tries it again. With
    more lift gas the well is tried even if it is shut in the base case. WTEST does nothing to a
    well that flows, or that an economic limit or an action has shut.
    """
    well = slots[0].well
    reopened_on = {m.day for m in well.mentions if m.defines or m.event.keyword == "WELOPEN"}
    tests: dict[float, tuple[Item, ...]] = {}
    eased = {day for slot in slots if slot.control in PRESSURES for day in slot.relaxations()}
    lifted = {day for slot in slots if CONTROLS[slot.control].is_supply for day in slot.increases()}
    for day in sorted(eased | lifted):
        state = well.state_on(day)
        next_day = report_days[bisect_right(report_days, day)]
        stays_shut = day not in lifted and any(
            shut_in.cause != "economic" and shut_in.start_day <= next_day and day < shut_in.end_day
            for shut_in in kept_shut
        )
        deck_retries = "P" in state.test_reasons or day in reopened_on
        if not state.can_flow or stays_shut or deck_retries:
            continue
        if state.test_reasons:  # A well has only one test interval, so keep the deck's.
            tests[day] = (state.wtest[0], f"{state.test_reasons}P", *state.wtest[2:])
            continue
        tests[day] = (0, "P", 1)
        if next_day < report_days[-1] and not well.state_on(next_day).test_reasons:
            tests[next_day] = (NEVER, "P", 1)
    for day, items in tests.items():
        edits.added[day].append(("WTEST", (well.name, *items)))
