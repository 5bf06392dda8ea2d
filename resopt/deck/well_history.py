"""Follows the wells through the SCHEDULE section.

opm's Schedule says which wells are open, but its Python side shows neither the control mode nor
whether a limit is zero or absent, so those are followed here from the records.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from resopt.deck.control_records import CONTROL_KEYWORDS, ControlReader
from resopt.deck.group_history import GROUP_KEYWORDS, GroupFollower
from resopt.deck.groups import Group
from resopt.deck.scanner import Block, Record, parse_number
from resopt.deck.timeline import Timeline
from resopt.deck.wells import Mention, Well, WellState, match_wells, periods_of
from resopt.schedule import FIELD

DRIVING_KEYWORDS = CONTROL_KEYWORDS | {"WELSPECS"}
"""In an action, these would overwrite a target."""
ALWAYS_NEWS = {"WCONPROD", "WCONHIST", "WCONINJH", "WTMULT", "WELOPEN"}
"""The other keywords are news to Flow only if they change something."""
TARGET_ASSIGNMENT = re.compile(r"(?m)^ *ASSIGN +(FU[OWGLRBT]\d{5}) +(\d[\d.]*(?:e[-+]?\d+)?) */")
"""A target as resopt writes it. Following it lets a delivered deck be optimized again."""


def read_wells_and_groups(
    schedule: list[Block],
    timeline: Timeline,
    restored: Sequence[Block],
    reader: ControlReader,
    open_at: Callable[[int], Mapping[str, bool]],
) -> tuple[dict[str, Well], dict[str, Group]]:
    """`restored` is what a restart file holds of the wells, which replaces the skipped records.

    `open_at` gives, for a step, whether each well that exists then is open.
    """
    follower = _Follower(reader, GroupFollower(timeline.first_day))
    changes: dict[str, list[tuple[float, WellState]]] = defaultdict(list)
    previous_block = -1
    for index, step in enumerate(timeline.steps):
        day, is_first = step.start_day, step.start_day == timeline.first_day
        if step.block <= previous_block + 1 and index and not is_first:
            previous_block = step.block
            continue
        for block in restored if is_first else ():
            follower.apply(block, None, index - 1, day)
        is_open, is_skipped = open_at(index), bool(restored) and day < timeline.first_day
        follower.states |= {name: WellState() for name in is_open if name not in follower.states}
        for number in range(previous_block + 1, step.block):
            if not is_skipped or schedule[number].keyword not in CONTROL_KEYWORDS:
                follower.apply(schedule[number], number, index, day)
        previous_block = step.block
        switched, opened = follower.switched_wells()
        for name in follower.states:
            state = replace(
                follower.resolved(name),
                is_open=is_open.get(name, False),
                is_switched=name in switched,
                may_be_opened=name in opened,
                groups=follower.groups.lineage(follower.group_of.get(name)),
            )
            if not changes[name] or changes[name][-1][1] != state:
                changes[name].append((day, state))
    driven_by = follower.driven_wells()
    wells = {
        name: Well(
            name=name,
            periods=periods_of(history, timeline.end_day),
            driven_by=driven_by.get(name),
            head=follower.heads.get(name, (1, 1)),
            mentions=tuple(follower.mentions[name]),
            allows_crossflow=follower.crossflow.get(name, True),
        )
        for name, history in changes.items()
    }
    return wells, follower.groups.groups(timeline.end_day, ("*", "PYACTION") in follower.driven)


class _Follower:
    def __init__(self, reader: ControlReader, groups: GroupFollower) -> None:
        self.reader = reader
        self.groups = groups
        self.group_of: dict[str, str] = {}
        self.states: dict[str, WellState] = {}
        self.mentions: dict[str, list[Mention]] = defaultdict(list)
        self.heads: dict[str, tuple[int, int]] = {}
        self.crossflow: dict[str, bool] = {}
        self.assigned: dict[str, float] = {}
        self.lists: dict[str, list[str]] = {}
        self.ever_listed: dict[str, list[str]] = {}
        self.driven: list[tuple[str, str]] = []
        self.switches: set[tuple[str, bool]] = set()
        """A pattern for each WELOPEN in an action, and whether it opens."""
        self.action: Block | None = None

    def apply(self, block: Block, number: int | None, step: int, day: float) -> None:
        if block.keyword in ("ACTIONX", "ENDACTIO"):
            self.action = block if block.keyword == "ACTIONX" else None
        elif block.keyword == "PYACTION":
            self.driven.append(("*", "PYACTION"))
        elif not (block.keyword or self.action):
            self.assigned |= {udq: float(v) for udq, v in TARGET_ASSIGNMENT.findall(block.text)}
        for index, record in enumerate(block.records):
            if block.keyword == "WLIST":
                self._edit_list(record)
            elif self.action:
                self._note_action(block.keyword, record, self.action)
            elif block.keyword == "GRUPTREE":
                self.groups.add(record[0] or "", record[1] or FIELD)
            elif block.keyword in GROUP_KEYWORDS:
                self.groups.control(block.keyword, record, step, day)
            elif block.keyword in ("WELSPECS", "WELSPECL"):
                self._specify(record, shift=int(block.keyword == "WELSPECL"))
            elif block.keyword == "FBHPDEF":
                self.reader.read_fbhpdef(record)
            elif block.keyword == "WTEST":
                for name in self._matched(record[0] or "*", self.lists):
                    self.states[name] = replace(self.states[name], wtest=record.items[1:])
            elif block.keyword in CONTROL_KEYWORDS or block.keyword == "WELOPEN":
                place = None if number is None else (number, index)
                for name in self._matched(record[0] or "*", self.lists):
                    self._control(name, block.keyword, record, place, step, day)

    def resolved(self, name: str) -> WellState:
        """The well's state, with numbers in place of the UDQs that resopt wrote."""
        state = self.states[name]
        limits = {key: self.assigned.get(str(limit), limit) for key, limit in state.limits.items()}
        return replace(state, limits=limits)

    def driven_wells(self) -> dict[str, str]:
        return {
            name: by
            for pattern, by in self.driven
            for name in self._matched(pattern, self.ever_listed)
        }

    def switched_wells(self) -> tuple[set[str], set[str]]:
        """Give those that the actions so far may open or shut, and those that they may open."""
        found = [
            (name, opens)
            for pattern, opens in self.switches
            for name in self._matched(pattern, self.ever_listed)
        ]
        return {name for name, _ in found}, {name for name, opens in found if opens}

    def _note_action(self, keyword: str, record: Record, action: Block) -> None:
        if keyword in DRIVING_KEYWORDS:
            self.driven += [(pattern, "ACTIONX") for pattern in _acted_on(record, action)]
        elif keyword == "WELOPEN":
            opens = record.word(1) not in ("SHUT", "STOP")
            self.switches |= {(pattern, opens) for pattern in _acted_on(record, action)}
        elif keyword in GROUP_KEYWORDS:
            self.groups.drive(keyword, record)

    def _control(
        self,
        name: str,
        keyword: str,
        record: Record,
        place: tuple[int, int] | None,
        step: int,
        day: float,
    ) -> None:
        before = after = self.states[name]
        if keyword != "WELOPEN":
            after = self.states[name] = self.reader.after(name, before, keyword, record, step)
        is_news = keyword in ALWAYS_NEWS or _settings(before) != _settings(after)
        self.mentions[name].append(Mention(keyword, place, day, self.resolved(name), is_news))

    def _specify(self, record: Record, shift: int) -> None:
        """WELSPECL has one more item before the head."""
        if any(wildcard in record.word(0) for wildcard in "*?"):
            return
        name = record[0] or ""
        self.states.setdefault(name, WellState())
        if group := record[1]:
            self.group_of[name] = group
            self.groups.add(group)
        i, j = (int(parse_number(record.word(item + shift)) or 0) for item in (2, 3))
        if i > 0 and j > 0:
            self.heads[name] = (i, j)
        self.crossflow[name] = record.word(9 + shift) != "NO"

    def _matched(self, pattern: str, lists: Mapping[str, list[str]]) -> list[str]:
        if pattern in self.states:
            return [pattern]
        if pattern.startswith("*") and len(pattern) > 1:
            named = [name for name in lists if fnmatchcase(name[1:], pattern[1:])]
            return list(dict.fromkeys(well for name in named for well in lists[name]))
        return match_wells(pattern.removeprefix("\\"), self.states)

    def _edit_list(self, record: Record) -> None:
        name, operation = record[0] or "", record.word(1)
        patterns = filter(None, record.items[2:])
        wells = [well for pattern in patterns for well in self._matched(pattern, self.lists)]
        self.ever_listed.setdefault(name, []).extend(wells)
        if self.action:
            return
        for emptied in {"MOV": list(self.lists), "DEL": [name]}.get(operation, []):
            self.lists[emptied] = [w for w in self.lists.get(emptied, []) if w not in wells]
        if operation != "DEL":
            self.lists[name] = wells + ([] if operation == "NEW" else self.lists.get(name, []))


def _settings(state: WellState) -> tuple[object, ...]:
    return state.kind, state.mode, state.fluid[:3], state.limits


def _acted_on(record: Record, action: Block) -> list[str]:
    """Patterns for the wells that a record inside ACTIONX may change."""
    if record[0] != "?":
        return [record[0] or "*"]
    return [
        condition[index + 1] or "*"
        for condition in action.records[1:]
        for index in range(min(2, len(condition.items)))
        if condition.word(index).lstrip("(").startswith("W")
    ] or ["*"]
