"""Follows the groups through the SCHEDULE section."""

from collections import defaultdict
from dataclasses import replace

from resopt.deck.control_records import read_limit
from resopt.deck.groups import KEYWORDS, PRODUCTION_ITEMS, Group, GroupState
from resopt.deck.scanner import Record
from resopt.deck.wells import WellState, match_wells, periods_of
from resopt.schedule import FIELD, group_label

GROUP_KEYWORDS = set(KEYWORDS.values())
FLUIDS = {"WAT": "water", "GAS": "gas", "OIL": "oil"}
EXCEED_PROCEDURE = 6
OWN_PROCEDURES = {"WRAT": 10, "GRAT": 11, "LRAT": 12}
"""Items of GCONPROD, from 0. Each of the last three replaces the first for one limit."""

Key = tuple[str, str]
"""A group's name, and the fluid that it injects, which is empty for its production."""


class GroupFollower:
    def __init__(self, first_day: float) -> None:
        self.first_day = first_day
        self.parents: dict[str, str] = {}
        self.changes: dict[Key, list[tuple[float, WellState]]] = defaultdict(list)
        self.records: dict[Key, dict[int, Record]] = defaultdict(dict)
        self.driven: list[tuple[str, str]] = []
        """A pattern and a fluid, for each record in an action."""

    def add(self, name: str, parent: str | None = None) -> None:
        """With no parent, a group that is already in the tree stays where it is."""
        if name != FIELD:
            self.parents[name] = parent or self.parents.get(name, FIELD)
        if parent:
            self.add(parent)

    def lineage(self, name: str | None) -> tuple[str, ...]:
        """Give the group and those above it."""
        names: list[str] = []
        while name and name not in names:
            names.append(name)
            name = self.parents.get(name)
        return tuple(names)

    def control(self, keyword: str, record: Record, step: int, day: float) -> None:
        if day < self.first_day:  # The restart file replaces these, and its groups are not read.
            return
        state = _state(keyword, record, step)
        for name in match_wells(record[0] or "*", [FIELD, *self.parents]):
            self.changes[name, state.fluid].append((day, state))
            self.records[name, state.fluid][step] = record

    def drive(self, keyword: str, record: Record) -> None:
        pattern = "*" if record[0] in (None, "?") else record[0] or ""
        self.driven.append((pattern, _fluid(keyword, record)))

    def groups(self, end_day: float, has_pyaction: bool) -> dict[str, Group]:
        groups = {}
        for (name, fluid), changes in self.changes.items():
            is_driven = any(
                fluid == acted_on and match_wells(pattern, [name])
                for pattern, acted_on in self.driven
            )
            label = group_label(name, fluid)
            groups[label] = Group(
                name=label,
                periods=periods_of(changes, end_day),
                driven_by="PYACTION" if has_pyaction else "ACTIONX" if is_driven else None,
                plain_name=name,
                kind=changes[0][1].kind,
                fluid=fluid,
                records=self.records[name, fluid],
            )
        return groups


def _fluid(keyword: str, record: Record) -> str:
    return "" if keyword == "GCONPROD" else FLUIDS.get(record.word(1)[:3], record.word(1).lower())


def _state(keyword: str, record: Record, step: int) -> GroupState:
    state = GroupState(is_open=True, defined_at=step, fluid=_fluid(keyword, record))
    if keyword == "GCONPROD":
        mode = record.word(1) or "NONE"
        state = replace(state, mode=mode, unenforced=_unenforced(record) - {mode})
    else:
        mode = state.injected_rate if record.word(2) == "RATE" else record.word(2) or "NONE"
        state = replace(state, kind="injector", mode=mode)
    items = {name: record[position] for name, position in state.item_positions.items()}
    return replace(state, limits={name: read_limit(item) for name, item in items.items() if item})


def _unenforced(record: Record) -> frozenset[str]:
    """Flow 2022.10 meets these all the same, but later ones do not."""

    def procedure(limit: str) -> str:
        own = record.word(OWN_PROCEDURES.get(limit, EXCEED_PROCEDURE))
        return own or record.word(EXCEED_PROCEDURE)

    return frozenset(limit for limit in PRODUCTION_ITEMS if procedure(limit) != "RATE")
