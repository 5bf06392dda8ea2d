"""Gives each event its day, and the wells or groups that its pattern or list stands for then."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from resopt.deck.schedule.events import LIFT_TABLES, MATCHING_WELLS, Event, is_list, is_pattern
from resopt.deck.schedule.timeline import Timeline
from resopt.domain.schedule import FIELD

DEFINING_WELLS = ("WELSPECS", "WELSPECL")
NEW_GROUP_ITEMS = ("GROUP", "CHILD_GROUP", "PARENT_GROUP")
"""Of those keywords and of GRUPTREE. Naming a group there defines it."""


def match_names(pattern: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if name == pattern or fnmatchcase(name, pattern)]


def matches(pattern: str, name: str) -> bool:
    """A backslash tells a template that begins with a star from a list."""
    return not is_list(pattern) and bool(match_names(pattern.removeprefix("\\"), [name]))


def watched_wells(action: Event) -> list[tuple[str, str, str]]:
    """Give the vector, the wells' pattern and the comparison of each condition on wells."""
    found = []
    for condition in action.later_records:
        words = [str(word).strip("'\"()") for word in condition if word != "("]
        if len(words) > 2 and words[0].upper().startswith("W"):
            found.append((words[0].upper(), words[1], words[2].upper()))
    return found


def in_force(events: Sequence[Event], restored: Sequence[Event], timeline: Timeline) -> list[Event]:
    """Give the events that Flow acts on, in order, each with its day and its owners.

    Of the events before a restart, Flow keeps only the lift tables. `restored`, the events from
    the restart file, take the place of the others.
    """
    first = timeline.index_at(timeline.first_day)
    kept = []
    later = []
    for event in events:
        assert event.place
        step = timeline.step_after(event.place[0])
        if step >= first or not timeline.first_day:
            later.append((event, step))
        elif event.keyword in LIFT_TABLES:
            kept.append((event, first))
    from_restart = [(event, first) for event in restored]
    names = _Names()
    action = None
    found = []
    for event, step in (*kept, *from_restart, *later):
        if event.keyword == "ENDACTIO":
            action = None
        event = replace(
            event,
            step=step,
            day=timeline.report_days[step],
            action=action,
            owners=names.follow(event, is_in_action=action is not None),
        )
        if event.keyword == "ACTIONX":
            action = event
        found.append(event)
    return [names.with_what_actions_do(event) for event in found]


class _Names:
    """The wells, groups and lists that are defined so far."""

    def __init__(self) -> None:
        self.wells: dict[str, None] = {}
        self.groups: dict[str, None] = {FIELD: None}
        self.lists: dict[str, set[str]] = {}
        self.ever_listed: dict[str, set[str]] = {}
        self.wells_of_actions: set[str] = set()
        self.lists_of_actions: set[str] = set()

    def follow(self, event: Event, is_in_action: bool) -> tuple[str, ...]:
        """Take in what the event defines, and give its owners. A WLIST's are the wells it names."""
        if event.keyword == "WLIST":
            return self._edit_list(event, is_in_action)
        if event.keyword in DEFINING_WELLS and not is_pattern(event.pattern):
            if not is_in_action:
                self.wells.setdefault(event.pattern)
            elif event.pattern not in self.wells:
                self.wells_of_actions.add(event.pattern)
        if event.keyword in (*DEFINING_WELLS, "GRUPTREE"):
            self.groups |= dict.fromkeys(filter(None, map(event.name_in, NEW_GROUP_ITEMS)))
        return self._owners(event, [event.pattern], self.lists)

    def with_what_actions_do(self, event: Event) -> Event:
        """An action may run on any later day, so it may reach any well that ever fits."""
        if event.action and event.subject:
            patterns = [event.pattern]
            if event.pattern == MATCHING_WELLS:
                watched = watched_wells(event.action) if event.subject == "well" else []
                patterns = [pattern for _, pattern, _ in watched] or ["*"]
            return replace(event, owners=self._owners(event, patterns, self.ever_listed))
        if event.subject != "well" or not (self.wells_of_actions or self.lists_of_actions):
            return event
        pattern = event.pattern
        is_open_ended = is_pattern(pattern) and (
            any(matches(pattern, well) for well in self.wells_of_actions)
            or (is_list(pattern) and bool(_lists_named(pattern, self.lists_of_actions)))
        )
        return replace(event, may_reach_others=True) if is_open_ended else event

    def _owners(
        self, event: Event, patterns: list[str], lists: Mapping[str, set[str]]
    ) -> tuple[str, ...]:
        if event.subject == "well":
            return self._wells_named(patterns, lists)
        if event.subject is None:
            return ()
        groups: set[str] = set()
        for pattern in patterns:
            if is_pattern(pattern):
                groups.update(match_names(pattern, self.groups))
            else:
                groups.add(pattern)
        return tuple(sorted(groups))

    def _wells_named(self, patterns: list[str], lists: Mapping[str, set[str]]) -> tuple[str, ...]:
        found: set[str] = set()
        for pattern in patterns:
            if is_list(pattern):
                found.update(*(lists[name] for name in _lists_named(pattern, lists)))
            elif is_pattern(pattern):
                found.update(well for well in self.wells if matches(pattern, well))
            else:
                found.add(pattern)
        return tuple(sorted(found))

    def _edit_list(self, event: Event, is_in_action: bool) -> tuple[str, ...]:
        name = event.name_in("NAME")
        operation = event.word(1)
        patterns = [str(item) for item in event.items[2:] if item]
        if is_in_action:
            patterns = ["*" if pattern == MATCHING_WELLS else pattern for pattern in patterns]
        wells = self._wells_named(patterns, self.lists)
        self.ever_listed.setdefault(name, set()).update(wells)
        if is_in_action:
            self.lists_of_actions.add(name)
            if operation == "MOV":
                self.lists_of_actions.update(self.lists)
            return wells
        if operation == "MOV":
            for other in self.lists:
                self.lists[other] = self.lists[other].difference(wells)
        if operation == "DEL":
            self.lists[name] = self.lists.get(name, set()).difference(wells)
        else:
            kept = set() if operation == "NEW" else self.lists.get(name, set())
            self.lists[name] = kept.union(wells)
        return wells


def _lists_named(pattern: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if fnmatchcase(name[1:], pattern[1:])]
