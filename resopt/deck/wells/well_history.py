"""Follows the wells through the events of the SCHEDULE section.

opm's Schedule says which wells are open, but its Python side shows neither the control mode nor
whether a limit is zero or absent, so those are followed here.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from resopt.deck.files.scanner import parse_number
from resopt.deck.parsing.restart import Restart
from resopt.deck.schedule.events import Event, is_list
from resopt.deck.schedule.expansion import DEFINING_WELLS
from resopt.deck.schedule.resolved_wells import ResolvedWells
from resopt.deck.schedule.timeline import Timeline
from resopt.deck.wells.control_records import CONTROL_KEYWORDS, ControlReader
from resopt.deck.wells.gas_lift import GasLiftFollower
from resopt.deck.wells.group_history import GroupFollower, lineage
from resopt.deck.wells.groups import Group
from resopt.deck.wells.states import Mention, Well, WellState, periods_of
from resopt.domain.controls import CONTROLS

DRIVING_KEYWORDS = CONTROL_KEYWORDS.union(DEFINING_WELLS)
"""In an action, these would overwrite a target."""
ALWAYS_RESETTING = {"WCONPROD", "WCONHIST", "WCONINJH", "WTMULT", "WELOPEN"}
"""Flow always takes these as a change to the well, and the others only if a setting differs."""
UDQ_LETTERS = "".join(control.udq_letter for control in CONTROLS.values())
TARGET_UDQ = re.compile(rf"FU[{UDQ_LETTERS}]\d{{5}}")
"""A target as resopt writes it. Following it lets a delivered deck be optimized again."""


def read_wells_and_groups(
    events: Sequence[Event],
    timeline: Timeline,
    reader: ControlReader,
    resolved: ResolvedWells,
    restart: Restart,
) -> tuple[dict[str, Well], dict[str, Group]]:
    gas_lift = GasLiftFollower(any(event.keyword == "LIFTOPT" for event in events))
    follower = _Follower(reader, GroupFollower(restart.network_nodes), gas_lift)
    changes: dict[str, list[tuple[float, WellState]]] = defaultdict(list)
    by_step: dict[int, list[Event]] = defaultdict(list)
    for event in events:
        by_step[event.step].append(event)
    for step, wells in resolved.items():
        follower.states |= {name: WellState() for name in wells if name not in follower.states}
        for event in by_step[step]:
            follower.apply(event)
        for name, well in wells.items():
            state = follower.state_of(name, well.is_open)
            if not changes[name] or changes[name][-1][1] != state:
                changes[name].append((timeline.report_days[step], state))
    wells_by_name = {
        name: Well(
            name=name,
            periods=periods_of(history, timeline.end_day),
            driven_by=follower.driver_of(name),
            head=follower.heads.get(name, (1, 1)),
            mentions=tuple(follower.mentions[name]),
            allows_crossflow=follower.crossflow.get(name, True),
        )
        for name, history in changes.items()
    }
    return wells_by_name, follower.groups.groups(timeline.end_day, follower.has_pyaction)


class _Follower:
    def __init__(
        self, reader: ControlReader, groups: GroupFollower, gas_lift: GasLiftFollower
    ) -> None:
        self.reader = reader
        self.groups = groups
        self.gas_lift = gas_lift
        self.group_of: dict[str, str] = {}
        self.states: dict[str, WellState] = {}
        self.mentions: dict[str, list[Mention]] = defaultdict(list)
        self.heads: dict[str, tuple[int, int]] = {}
        self.crossflow: dict[str, bool] = {}
        self.assigned: dict[str, float] = {}
        self.has_pyaction = False
        self.driven: set[str] = set()
        """The wells whose controls the actions so far may set."""
        self.switched: set[str] = set()
        """The wells that the actions so far may open or shut."""
        self.opened: set[str] = set()
        """The wells that the actions so far may open."""
        self.listed_by_actions: set[str] = set()

    def apply(self, event: Event) -> None:
        keyword = event.keyword
        self.gas_lift.apply(event)
        if keyword == "PYACTION":
            self.has_pyaction = True
        elif event.subject == "group":
            self.groups.apply(event)
        elif event.action:
            self._note_action(event)
        elif keyword == "FBHPDEF":
            self.reader.read_fbhpdef(event)
        elif keyword == "UDQ":
            self._assign(event)
        elif event.subject == "well":
            if event.may_reach_others and is_list(event.pattern) and keyword in DRIVING_KEYWORDS:
                self.driven.update(event.owners, self.listed_by_actions)
            for name in event.owners:
                if name not in self.states:
                    continue
                if keyword in DEFINING_WELLS:
                    self._specify(name, event)
                elif keyword == "WTEST":
                    self.states[name] = replace(self.states[name], wtest=event.items[1:])
                elif keyword in CONTROL_KEYWORDS or keyword == "WELOPEN":
                    self._control(name, event)

    def state_of(self, name: str, is_open: bool) -> WellState:
        return replace(
            self._with_numbers(name),
            is_open=is_open,
            is_switched=name in self.switched,
            may_be_opened=name in self.opened,
            groups=lineage(self.group_of.get(name), self.groups.parents),
            is_in_network=self.group_of.get(name) in self.groups.nodes,
            has_gas_lift_table=self.gas_lift.is_gas_lift_table(self.states[name].limits.get("VFP")),
            is_under_liftopt=self.gas_lift.is_under_liftopt(name),
        )

    def driver_of(self, name: str) -> str | None:
        if self.has_pyaction:
            return "PYACTION"
        return "ACTIONX" if name in self.driven else None

    def _with_numbers(self, name: str) -> WellState:
        """The well's state, with numbers in place of the UDQs that resopt wrote."""
        state = self.states[name]
        limits = {key: self.assigned.get(str(limit), limit) for key, limit in state.limits.items()}
        return replace(state, limits=limits)

    def _assign(self, event: Event) -> None:
        name = event.word(1)
        if TARGET_UDQ.fullmatch(name):
            value = parse_number(event.word(2)) if event.word(0) == "ASSIGN" else None
            if value is None:
                self.assigned.pop(name, None)
            else:
                self.assigned[name] = value

    def _note_action(self, event: Event) -> None:
        if event.keyword == "WLIST":
            self.listed_by_actions.update(event.owners)
        if event.keyword in DRIVING_KEYWORDS:
            self.driven.update(event.owners)
        # Shutting all of a well's connections shuts the well.
        if event.keyword == "WELOPEN" or event.sets_well_status:
            self.switched.update(event.owners)
        if event.opens_well:
            self.opened.update(event.owners)

    def _control(self, name: str, event: Event) -> None:
        before = after = self.states[name]
        if event.keyword != "WELOPEN":
            step = event.step if event.place else event.step - 1
            after = self.reader.after(name, before, event, step)
            self.states[name] = after
        resets_well = event.keyword in ALWAYS_RESETTING or _settings(before) != _settings(after)
        resets_well = resets_well or self._differs_from_restart(name, event)
        self.mentions[name].append(Mention(event, self._with_numbers(name), resets_well))

    def _differs_from_restart(self, name: str, event: Event) -> bool:
        """Whether the event changes a limit that is still as the restart file gave it.

        That file has single precision, so the same limit stated again may be another number.
        """
        earlier = [mention.event for mention in self.mentions[name]]
        is_restored = bool(earlier) and not earlier[0].place
        was_set_since = any(
            other.keyword.startswith("WCON") or other.items[1:2] == event.items[1:2]
            for other in earlier[1:]
        )
        if not is_restored or was_set_since:
            return False
        numbers = (item for item in event.items if isinstance(item, float))
        return any(float(np.float32(number)) != number for number in numbers)

    def _specify(self, name: str, event: Event) -> None:
        if group := event.given("GROUP"):
            self.group_of[name] = str(group)
            self.groups.add(str(group))
        i, j = (int(event.number_in(item)) for item in ("HEAD_I", "HEAD_J"))
        if i > 0 and j > 0:
            self.heads[name] = (i, j)
        self.crossflow[name] = event.name_in("CROSSFLOW").upper() != "NO"


def _settings(state: WellState) -> tuple[object, ...]:
    return state.kind, state.mode, state.fluid[:3], state.limits
