"""Follows the groups through the SCHEDULE section."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from resopt.deck.schedule.events import Event
from resopt.deck.wells.control_records import limits_in
from resopt.deck.wells.groups import KEYWORDS, Group, GroupState
from resopt.deck.wells.states import periods_of
from resopt.domain.schedule import FIELD, group_label

FLUIDS = {"WAT": "water", "GAS": "gas", "OIL": "oil"}
EXCEED_PROCEDURE = 6
PROCEDURE_OF_LIMIT = {"WRAT": 10, "GRAT": 11, "LRAT": 12}
"""Items of GCONPROD, from 0, that say what to do when a limit is exceeded.

A limit's own item, if it is given, takes precedence over `EXCEED_PROCEDURE`.
"""
MAINTAINED_FLUIDS = {"W": "water", "G": "gas", "O": "oil"}
"""By the first letter of GPMAINT's target, such as WINJ."""
SETTING_TARGETS = (*KEYWORDS.values(), "GCONSALE", "GPMAINT")

Key = tuple[str, str]
"""A group's name, and the fluid that it injects, which is empty for its production."""


class GroupFollower:
    def __init__(self, nodes: Iterable[str]) -> None:
        self.parents: dict[str, str] = {}
        self.nodes = set(nodes)
        """The groups that are in a network."""
        self.changes: dict[Key, list[tuple[float, GroupState]]] = defaultdict(list)
        self.events: dict[Key, dict[int, Event]] = defaultdict(dict)
        self.overriding: dict[Key, str] = {}
        self.driven: set[Key] = set()

    def add(self, name: str, parent: str | None = None) -> None:
        """With no parent, a group that is already in the tree stays where it is."""
        if name != FIELD:
            self.parents[name] = parent or self.parents.get(name, FIELD)
        if parent:
            self.add(parent)

    def apply(self, event: Event) -> None:
        for name in event.owners:
            if event.action:
                if event.keyword in SETTING_TARGETS:
                    self.driven.add((name, _fluid(event)))
            elif event.keyword == "GRUPTREE":
                self.add(name, event.name_in("PARENT_GROUP") or FIELD)
            elif event.keyword == "BRANPROP":
                if event.number_in("VFP_TABLE"):
                    self.nodes.add(name)
                else:  # Table 0 takes the branch away.
                    self.nodes.discard(name)
            elif event.keyword == "GRUPNET" or (event.keyword == "NODEPROP" and event[1]):
                self.nodes.add(name)
            elif event.keyword in KEYWORDS.values():
                key = name, _fluid(event)
                self.events[key][event.step] = event
                self._change(key, event.day, _state(event))
            elif event.keyword in SETTING_TARGETS:
                self._override(name, event)

    def groups(self, end_day: float, has_pyaction: bool) -> dict[str, Group]:
        groups = {}
        for (name, fluid), changes in self.changes.items():
            label = group_label(name, fluid)
            driven_by = None
            if has_pyaction:
                driven_by = "PYACTION"
            elif (name, fluid) in self.driven:
                driven_by = "ACTIONX"
            groups[label] = Group(
                name=label,
                periods=periods_of(changes, end_day),
                driven_by=driven_by,
                plain_name=name,
                kind=changes[0][1].kind,
                fluid=fluid,
                events=self.events[name, fluid],
            )
        return groups

    def _override(self, name: str, event: Event) -> None:
        """GCONSALE takes over the group's gas injection, and GPMAINT that of the fluid it names."""
        if event.keyword == "GPMAINT":
            # It ends the group's earlier GPMAINT, whichever fluid that named.
            for key, keyword in self.overriding.items():
                if key[0] == name and keyword == "GPMAINT":
                    self.overriding[key] = ""
        if event.keyword == "GCONSALE" or event.word(1) != "NONE":
            self.overriding[name, _fluid(event)] = event.keyword
        for key in self.changes.keys() & self.overriding.keys():
            if key[0] == name:
                _, latest_state = self.changes[key][-1]
                self._change(key, event.day, latest_state)

    def _change(self, key: Key, day: float, state: GroupState) -> None:
        state = replace(state, overridden_by=self.overriding.get(key, ""))
        self.changes[key].append((day, state))


def lineage(name: str | None, parents: Mapping[str, str]) -> tuple[str, ...]:
    """Give the group and those above it."""
    names: list[str] = []
    while name and name not in names:
        names.append(name)
        name = parents.get(name)
    return tuple(names)


def injected_fluid(word: str) -> str:
    return FLUIDS.get(word[:3].upper(), word.lower())


def _fluid(event: Event) -> str:
    if event.keyword == "GCONINJE":
        return injected_fluid(event.word(1))
    if event.keyword == "GPMAINT":
        return MAINTAINED_FLUIDS.get(event.word(1)[:1], "")
    return "gas" if event.keyword == "GCONSALE" else ""


def _state(event: Event) -> GroupState:
    state = GroupState(is_open=True, defined_at=event.step, fluid=_fluid(event))
    if event.keyword == "GCONPROD":
        mode = event.word(1) or "NONE"
        state = replace(state, mode=mode, unenforced=_unenforced(event) - {mode})
    else:
        mode = state.injected_rate if event.word(2) == "RATE" else event.word(2) or "NONE"
        state = replace(state, kind="injector", mode=mode)
    return replace(state, limits=limits_in(event, state.item_positions))


def _unenforced(event: Event) -> frozenset[str]:
    """Give the limits whose procedure is not RATE. Flow 2022.10 meets them; later ones do not."""

    def procedure(limit: str) -> str:
        specific = event.word(PROCEDURE_OF_LIMIT.get(limit, EXCEED_PROCEDURE))
        return specific or event.word(EXCEED_PROCEDURE)

    limits = GroupState().item_positions
    return frozenset(limit for limit in limits if procedure(limit) != "RATE")
