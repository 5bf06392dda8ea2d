"""Decides which records put a list of targets into force, and on which days.

WELTARG changes one limit and leaves the well's status and its other limits alone, so it is the
first choice. But Flow takes it as news: it resets the well's control mode, which upsets group
control, and Flow 2022.10 reopens the well if it had shut it. It also misreads a WELTARG on an item
that the deck defaulted. Where any of that can matter, the deck's own records name a UDQ in place of
the limit, and only the UDQ changes. Flow then hears exactly the news that the deck gives it.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from resopt.deck.group_overrides import restated_records
from resopt.deck.keywords import Entry, Item, with_items
from resopt.deck.model import Deck
from resopt.deck.wells import Mention, Well, WellState
from resopt.schedule import MNEMONICS, PRESSURES, Closure, Control, Target, days_of

NEED_UDQS = ("WECON", "CECON", "GECON", "GCONPROD", "GCONINJE", "GCONSALE", "GPMAINT", "UDQ")
"""Economic limits and groups are upset by news, and a deck's own UDQs may be earlier targets."""
NEVER = 1e8
"""An interval between tests: Flow 2026.4 refuses the WTEST record that would end them."""


@dataclass
class Edits:
    added: dict[float, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    """By day, to follow the deck's own keywords."""
    replaced: dict[tuple[int, int], dict[str, list[Entry]]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """What takes the place of one of the deck's records, for each well that it changes for."""
    declared: dict[int, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    """By block, the UDQs that it is the first to name."""
    udq_count: int = 0

    @property
    def are_only_weltargs(self) -> bool:
        keywords = {keyword for entries in self.added.values() for keyword, _ in entries}
        return not self.replaced and keywords <= {"WELTARG"}


def plan_edits(
    deck: Deck, targets: Sequence[Target], report_days: list[float], kept_shut: Sequence[Closure]
) -> Edits:
    """`kept_shut` are closures that no record of ours may end."""
    by_slot: dict[tuple[str, Control], list[Target]] = defaultdict(list)
    by_group: dict[str, list[Target]] = defaultdict(list)
    for target in sorted(targets, key=lambda target: target.start_day):
        if target.well in deck.groups:
            by_group[target.well].append(target)
        else:
            by_slot[target.well, target.control].append(target)
    numbers = {name: number for number, name in enumerate(deck.wells, start=1)}
    slots = [
        _Slot(deck.wells[name], control, own, f"FU{MNEMONICS[control][0]}{numbers[name]:05d}")
        for (name, control), own in sorted(by_slot.items(), key=lambda item: numbers[item[0][0]])
    ]
    edits, shut = Edits(), {closure.well for closure in kept_shut}
    is_sensitive = any(map(deck.parsed.has, NEED_UDQS))
    by_well: dict[str, list[_Slot]] = defaultdict(list)
    for slot in slots:
        by_well[slot.well.name].append(slot)
    for name, well in deck.wells.items():
        own_slots = by_well[name]
        if own_slots and (is_sensitive or name in shut or any(s.needs_udq() for s in own_slots)):
            _write_as_udqs(deck, own_slots, edits)
        else:
            if well.name in deck.restored_wells:
                _restate(well, deck.timeline.first_day, edits)
            for slot in own_slots:
                _write_as_weltargs(slot, edits)
    for name in dict.fromkeys(slot.well.name for slot in slots):
        closures = [closure for closure in kept_shut if closure.well == name]
        _test_after_choking(by_well[name], report_days, closures, edits)
    for name, own in by_group.items():
        for day, entry in restated_records(deck.groups[name], own):
            edits.added[day].append(entry)
    return edits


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
        """Each day on which the deck's state or our target changes, with both."""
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
            own = state.limit_in_force(self.control)
            value = own if target is None else target
            if choked_to is not None and state.is_tighter(self.control, choked_to, value):
                yield day
            choked_to = value if state.is_tighter(self.control, value, own) else None

    def needs_udq(self) -> bool:
        """A well with a THP limit is apt to be shut as inoperable.

        A UDQ also waits for a well that is shut now, and that an action may open.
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
    """At a restart, a target cannot help being news, which moves Flow's first step.

    So all that are compared give that news, by changing the BHP limit and changing it back.
    """
    bhp = well.state_on(day).limit_in_force("bhp")
    edits.added[day] += [("WELTARG", (well.name, "BHP", value)) for value in (2 * bhp, bhp)]


def _write_as_weltargs(slot: _Slot, edits: Edits) -> None:
    is_overridden, defined_at = False, -1
    for day, state, target in slot.moments(slot.targets[0].start_day):
        is_overridden &= state.defined_at == defined_at
        defined_at = state.defined_at
        if state.is_open and (target is not None or is_overridden):
            value = state.limit_in_force(slot.control) if target is None else target
            edits.added[day].append(slot.weltarg(value))
            is_overridden = target is not None


def _write_as_udqs(deck: Deck, slots: list[_Slot], edits: Edits) -> None:
    """From the last record before our first target that set the well's controls anew."""
    well, start_day = slots[0].well, min(slot.targets[0].start_day for slot in slots)
    anew = [
        index
        for index, mention in enumerate(well.mentions)
        if mention.defines and mention.is_news and mention.day <= start_day
    ]
    mentions = well.mentions[anew[-1] if anew else 0 :]
    first_day = max(mentions[0].day if mentions else start_day, deck.timeline.first_day)
    edits.udq_count += len(slots)
    undeclared = list(slots)
    for mention in mentions:
        named = [slot for slot in slots if slot.can_name_udq(mention.after)]
        is_first = mention is mentions[0]
        if mention.place and (entries := _naming_udqs(deck, mention, named, is_first)) is not None:
            edits.replaced[mention.place][well.name] = entries
            edits.declared[mention.place[0]] += [
                slot.assignment(mention.after.limit_in_force(slot.control)) for slot in undeclared
            ]
            undeclared = []
    for slot in slots:
        for day, state, target in slot.moments(first_day):
            if slot.can_name_udq(state):
                value = state.limit_in_force(slot.control) if target is None else target
                edits.added[day].append(slot.assignment(value))
    state = well.state_on(first_day)
    if mentions and not mentions[0].place and state.defined_at == mentions[0].after.defined_at:
        named = [slot for slot in slots if slot.can_name_udq(state)]
        edits.added[first_day] += _after_restart(well.name, state, named)


def _naming_udqs(
    deck: Deck, mention: Mention, slots: list[_Slot], is_first: bool
) -> list[Entry] | None:
    """The mention's record with UDQs for these limits, or None if it leaves them alone."""
    assert mention.place
    record, state = deck.schedule[mention.place[0]].records[mention.place[1]], mention.after
    if not mention.defines:
        slots = [slot for slot in slots if slot.mnemonic == record.word(1)]
    if not slots:
        return None
    items = (slots[0].well.name, *record.items[1:])
    entries: list[Entry] = []
    if mention.defines:
        entries.append((mention.keyword, _with_udqs(items, state, slots)))
    elif mention.keyword == "WELCNTL":
        entries.append((mention.keyword, items))
    if mention.is_news and mention.keyword != "WCONPROD" and not (is_first and mention.defines):
        # The same UDQ again would be no news, so the deck's value comes between.
        first = slots[0]
        entries += [first.weltarg(state.limit_in_force(first.control)), first.weltarg(first.udq)]
    return entries


def _after_restart(well: str, state: WellState, slots: list[_Slot]) -> list[Entry]:
    """The deck has no record to name the UDQs in."""
    if state.kind == "producer" or not any(slot.mnemonic in state.defaulted for slot in slots):
        return [slot.weltarg(slot.udq) for slot in slots]
    mode = "RATE" if state.mode == state.injected_rate else state.mode
    status = "OPEN" if state.is_open else "SHUT"
    items = [well, state.fluid, status, mode, *map(state.limits.get, state.item_positions)]
    return [("WCONINJE", _with_udqs(items, state, slots))]


def _with_udqs(items: Sequence[Item], state: WellState, slots: list[_Slot]) -> tuple[Item, ...]:
    return with_items(items, {state.item_positions[slot.mnemonic]: slot.udq for slot in slots})


def _test_after_choking(
    slots: list[_Slot], report_days: list[float], kept_shut: list[Closure], edits: Edits
) -> None:
    """Flow shuts for good a well that cannot flow at its BHP or THP, so try it when that eases.

    WTEST does nothing to a well that flows, or that an economic limit or an action has shut.
    """
    well = slots[0].well
    reopened_on = {m.day for m in well.mentions if m.defines or m.keyword == "WELOPEN"}
    tests: dict[float, tuple[Item, ...]] = {}
    days = {day for slot in slots if slot.control in PRESSURES for day in slot.relaxations()}
    for day in sorted(days):
        state, next_day = well.state_on(day), report_days[bisect_right(report_days, day)]
        stays_shut = any(
            closure.cause != "economic" and closure.start_day <= next_day and day < closure.end_day
            for closure in kept_shut
        )
        deck_retries = "P" in state.test_reasons or day in reopened_on
        if not state.can_flow or stays_shut or deck_retries:
            continue
        if state.test_reasons:  # A well has one rhythm of tests, and the deck's must stay.
            tests[day] = (state.wtest[0], f"{state.test_reasons}P", *state.wtest[2:])
            continue
        tests[day] = (0, "P", 1)
        if next_day < report_days[-1] and not well.state_on(next_day).test_reasons:
            tests[next_day] = (NEVER, "P", 1)
    for day, items in tests.items():
        edits.added[day].append(("WTEST", (well.name, *items)))
