"""Brings wells that a deck sets up late forward to the start of optimization.

All of a well's events up to the day that it is ready move, whatever their keywords. So do those of
the groups, UDQs and lift tables that they refer to, up to the day that something else needs them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf, isclose

from resopt.deck.edits.splicing import Edits, Writable, alone
from resopt.deck.edits.verification import ADVICE
from resopt.deck.model import Deck, with_edits
from resopt.deck.schedule.events import LIFT_TABLES, Event, is_pattern
from resopt.deck.schedule.expansion import DEFINING_WELLS, NEW_GROUP_ITEMS, matches
from resopt.deck.schedule.resolved_wells import ResolvedWell
from resopt.deck.wells.group_history import injected_fluid
from resopt.deck.wells.states import Well, WellState
from resopt.errors import InputError, RunError

UDQ_NAME = re.compile(r"\b[FWGSCRAB]U\w+")
MAY_NAME_WELLS = ("WLIST", "UDQ", "ACTIONX")
"""These may name a well after their first item, and mean the same if it is set up earlier."""

Definition = tuple[str, object]
"""What a record may refer to: ("UDQ", its name), or a lift table's keyword and its number."""


def ready_day(well: Well) -> float:
    """Give the day on which the deck first opens it, or else first gives it controls."""
    opened = [period.start_day for period in well.periods if period.state.is_open]
    if opened:
        return opened[0]
    controlled = [period.start_day for period in well.periods if period.state.mode]
    return controlled[0]


def with_wells_set_up(deck: Deck, names: Sequence[str], start_day: float) -> Deck:
    """Give the deck with these wells as complete on `start_day` as they are when it opens them."""
    ready_days = {name: ready_day(deck.wells[name]) for name in names}
    due = {name: day for name, day in ready_days.items() if day > start_day}
    if not due:
        return deck
    move = _Move(deck, due, start_day)
    edited = with_edits(deck, move.edits(), "wells set up on")
    _verify_wells(deck, edited, due, start_day)
    return replace(edited, late_wells=tuple(due))


class _Move:
    """Works out which events move to `start_day`. `due` has the `ready_day` of each late well."""

    def __init__(self, deck: Deck, due: dict[str, float], start_day: float) -> None:
        self.deck = deck
        self.due = due
        self.start_day = start_day
        self.window = [
            event
            for event in deck.events
            if start_day < event.day <= max(due.values()) and not event.action
        ]
        self.groups = {
            group: max(day for other, day in due.items() if group in self._groups_of(other))
            for name in due
            for group in self._groups_of(name)
        }
        self.moved: dict[Event, list[str]] = {}
        """The wells or groups for which each event moves. A UDQ or a lift table has ['']."""
        for event in self.window:
            if owners := self._moving_owners(event):
                self.moved[event] = owners
        self._add_definitions()

    def edits(self) -> Edits:
        edits = Edits()
        for event in self.window:
            self._check_classified(event)
            if event.keyword == "WLIST":
                patterns = [str(item) for item in event.items[2:] if item]
                if any(self._reaches_more(pattern, event) for pattern in patterns):
                    edits.replaced[event] = [("WLIST", (*event.items[:2], *event.owners))]
            elif event.subject and self._reaches_more(event.pattern, event):
                edits.write_out(event)
        for event, owner, record in self._in_order():
            if owner:
                edits.for_owners[event][owner] = []
            else:
                edits.replaced[event] = []
            # Looking the day up makes a report step end on it, even if no record is added.
            added = edits.added[self.start_day]
            if record:
                added.append(record)
        return edits

    def _groups_of(self, well: str) -> tuple[str, ...]:
        return self.deck.wells[well].state_on(self.due[well]).groups

    def _moving_owners(self, event: Event) -> list[str]:
        if event.subject == "well":
            return [name for name in event.owners if event.day <= self.due.get(name, -inf)]
        if event.subject != "group":
            return []
        groups = (name for name in event.owners if event.day <= self.groups.get(name, -inf))
        return [name for name in groups if event.day <= self._first_use(name, event)]

    def _first_use(self, group: str, event: Event) -> float:
        """Give the first day on which the group has a flowing well that this event affects."""

        def is_concerned(state: WellState) -> bool:
            if event.keyword == "GCONINJE":
                is_same_fluid = injected_fluid(state.fluid) == injected_fluid(event.word(1))
                return state.kind == "injector" and is_same_fluid
            return event.keyword != "GCONPROD" or state.kind == "producer"

        days = (
            period.start_day
            for well in self.deck.wells.values()
            for period in well.periods_within(self.start_day, inf)
            if period.state.can_flow and group in period.state.groups and is_concerned(period.state)
        )
        return min(days, default=inf)

    def _add_definitions(self) -> None:
        """Also move the UDQs and lift tables that moved events refer to, directly or not."""
        waiting = list(self.moved)
        while waiting:
            user = waiting.pop()
            for needed in _references(user):
                users = (event for event in self.deck.events if needed in _references(event))
                first_use = min(event.day for event in users)
                for event in self.window:
                    is_due = event.day <= min(first_use, user.day)
                    if is_due and _defined_by(event) == needed and event not in self.moved:
                        if event.subject:  # It gives values to other wells or groups.
                            continue
                        self.moved[event] = [""]
                        waiting.append(event)

    def _in_order(self) -> Iterator[tuple[Event, str, Writable | None]]:
        """Give each move, with the record that it becomes, or None if it had no effect."""
        events = [event for event in self.window if event in self.moved]
        scaled = {name for e in events if e.keyword == "WPIMULT" for name in self.moved[e]}
        multipliers = {
            event: [name for name in event.owners if name in scaled]
            for event in self.deck.events
            if event.day == self.start_day and event.place and _scales_whole_well(event)
        }
        owners_of = multipliers | self.moved
        by_day: dict[float, list[Event]] = {}
        for event in (*multipliers, *events):
            by_day.setdefault(event.day, []).append(event)
        for day, of_day in by_day.items():
            # Of one step's multipliers for a whole well, Flow applies only the last, at its end.
            last: dict[str, Event] = {}
            for event in of_day:
                for owner in owners_of[event]:
                    if _scales_whole_well(event) and day < self.due[owner]:
                        last[owner] = event
                        yield event, owner, None
                    else:
                        record = alone(event, owner) if owner else event
                        yield event, owner, record
            for owner, event in last.items():
                yield event, owner, event.for_owner(owner, {"I": 0, "J": 0, "K": 0})

    def _reaches_more(self, pattern: str, event: Event) -> bool:
        """Whether a pattern would match a well or group that did not yet exist on its day."""
        names = set(self.due)
        if event.subject == "group":
            defining = (e for e in self.moved if e.keyword in (*DEFINING_WELLS, "GRUPTREE"))
            names = {e.name_in(item) for e in defining for item in NEW_GROUP_ITEMS} - {""}
        new = names.difference(event.owners)
        return is_pattern(pattern) and any(matches(pattern, name) for name in new)

    def _check_classified(self, event: Event) -> None:
        if event.subject or event.keyword in MAY_NAME_WELLS:
            return
        items = {item for record in (event.items, *event.later_records) for item in record}
        for name, day in self.due.items():
            if name in items and event.day <= day:
                raise InputError(
                    f"{event.where}: {event.keyword} names {name}, which is under [drilling], and "
                    "resopt cannot tell whether it belongs to that well's set-up. Remove it, or "
                    "set the well up at the start of optimization."
                )


def _scales_whole_well(event: Event) -> bool:
    return event.keyword == "WPIMULT" and not event.action and not event.names_connections


def _defined_by(event: Event) -> Definition | None:
    if event.keyword == "UDQ":
        return "UDQ", event.word(1)
    return (event.keyword, event[0]) if event.keyword in LIFT_TABLES else None


def _references(event: Event) -> set[Definition]:
    items = event.items[2:] if event.keyword == "UDQ" else event.items[1:]
    if event.keyword == "ACTIONX":
        items = tuple(item for condition in event.later_records for item in condition)
    words = " ".join(item for item in items if isinstance(item, str))
    found: set[Definition] = {("UDQ", name) for name in UDQ_NAME.findall(words)}
    found -= {_defined_by(event)}
    if event.keyword == "WELTARG" and event.word(1) == "VFP":
        found |= {(keyword, event[2]) for keyword in LIFT_TABLES}
    elif table := event.given("VFP_TABLE"):
        found.add(("VFPINJ" if "INJ" in event.keyword else "VFPPROD", table))
    return found


def _verify_wells(before: Deck, after: Deck, due: dict[str, float], start_day: float) -> None:
    """Check the edited deck's wells as opm sees them, whatever resopt made of the patterns."""
    steps = before.timeline.steps
    for day in {start_day, *(steps[step].start_day for step in before.resolved)}:
        expected = dict(before.resolved_on(day))
        for name, ready in due.items():
            if start_day <= day < ready:
                expected[name] = before.resolved_on(ready)[name]
        found = after.resolved_on(day)
        for name in expected.keys() | found.keys():
            if not _are_alike(expected.get(name), found.get(name)):
                raise RunError(
                    f"{before.source}: with {', '.join(due)} set up at the start of optimization, "
                    f"{name} has another status or other connections on "
                    f"{before.timeline.describe(day)} than the deck gives it. {ADVICE}"
                )


def _are_alike(one: ResolvedWell | None, other: ResolvedWell | None) -> bool:
    if not (one and other):
        return False
    layout = [connection._replace(factor=0) for connection in one.connections]
    other_layout = [connection._replace(factor=0) for connection in other.connections]
    pairs = zip(one.connections, other.connections, strict=False)
    has_same_factors = all(isclose(a.factor, b.factor, rel_tol=1e-9) for a, b in pairs)
    return one.is_open == other.is_open and layout == other_layout and has_same_factors
