"""The records of the SCHEDULE section, each with its day, and its wells or groups."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

from resopt.deck.schedule.keywords import Entry, Item, with_items

WELL_ITEM = re.compile(r"(PATTERN_)?WELL(_?NAME)?S?")
GROUP_ITEM = re.compile(r"\w*(GROUP|NODE)\w*")
NETWORK_KEYWORDS = ("GRUPNET", "NODEPROP")
"""opm calls their group NAME."""
LIFT_TABLES = ("VFPPROD", "VFPINJ")
MATCHING_WELLS = "?"
"""In an action, it stands for the wells that met the condition."""

Place = tuple[int, int]
"""The number of a block in the SCHEDULE section, and of an event in that block."""
Subject = Literal["well", "group"]


@dataclass(frozen=True, eq=False)
class Event:
    """One record as opm read it. A keyword whose records belong together is one event."""

    keyword: str
    items: tuple[Item, ...]
    """In deck units. None is a defaulted item, and those at the end are left out."""
    item_names: tuple[str, ...] = field(repr=False)
    """opm's names for the items. The last name may stand for any number of items."""
    defaults: Mapping[str, Item] = field(repr=False)
    text: str = field(repr=False)
    """As the user wrote it, with the comments before it."""
    where: str
    place: Place | None
    """None if it comes from the restart file."""
    is_whole_keyword: bool = False
    """If so, `text` has the keyword's name and all its records."""
    later_records: tuple[tuple[Item, ...], ...] = field(default=(), repr=False)
    """Such as a well's segments, a table's rows or an action's conditions."""
    step: int = 0
    """The report step that it comes before. After the last step, it is the number of steps."""
    day: float = 0.0
    action: "Event | None" = field(default=None, repr=False)
    """The ACTIONX that it belongs to."""
    owners: tuple[str, ...] = ()
    """The wells or groups that it is about, in order of name. In an action, all that it may be."""
    may_reach_others: bool = False
    """An action may define more wells that fit its pattern, or change its list."""

    def __getitem__(self, index: int) -> Item:
        return self.items[index] if index < len(self.items) else None

    def word(self, index: int) -> str:
        return str(self[index] or "").upper()

    def given(self, name: str) -> Item:
        """Give None if the item is defaulted, or if the keyword has no such item."""
        return self[self.item_names.index(name)] if name in self.item_names else None

    def value(self, name: str) -> Item:
        """Give the item, or the default that Flow takes for it."""
        given = self.given(name)
        return self.defaults.get(name) if given is None else given

    def name_in(self, item: str) -> str:
        return str(self.value(item) or "")

    def number_in(self, item: str) -> float:
        """Give 0 if the item has no number."""
        value = self.value(item)
        return 0 if value is None or isinstance(value, str) else value

    @property
    def subject(self) -> Subject | None:
        if self.keyword == "UDQ":
            return _subject_of_assignment(self.word(1)) if self.word(0) == "ASSIGN" else None
        return _subject_of(self.keyword, self.item_names[0]) if self.item_names else None

    @property
    def pattern(self) -> str:
        """How it names its wells or groups: by a name, a template or a list."""
        if self.keyword == "UDQ":
            return str(self[2]).strip("'\"") if len(self.items) > 3 else "*"
        return str(self[0] or "*")

    @property
    def opens_well(self) -> bool:
        """Whether it gives the whole well a status in which it flows."""
        return self.sets_well_status and self.name_in("STATUS").upper() in ("OPEN", "AUTO")

    @property
    def sets_well_status(self) -> bool:
        if self.keyword == "WELOPEN":
            return not self.names_connections
        return self.keyword.startswith("WCON") and "STATUS" in self.item_names

    @property
    def names_connections(self) -> bool:
        """Whether a WELOPEN or WPIMULT is for connections. Zeros, which mean all of them, count."""
        if self.keyword == "WELOPEN":
            return len(self.items) > 2
        return any(int(item) >= 0 for item in self.items[2:] if item is not None)

    def for_owner(self, name: str, changed: Mapping[str, Item] | None = None) -> Entry:
        """Give the record for one of its wells or groups alone, with these items changed."""
        if self.keyword == "UDQ":
            return self.keyword, (*self.items[:2], f"'{name}'", self.items[-1])
        positions = {self.item_names.index(key): item for key, item in (changed or {}).items()}
        return self.keyword, with_items(self.items, {0: name, **positions})


@cache
def _subject_of(keyword: str, first_item: str) -> Subject | None:
    """Tell the subject from opm's name for the first item, so that no keywords need listing."""
    if WELL_ITEM.fullmatch(first_item.upper()):
        return "well"
    is_group = GROUP_ITEM.fullmatch(first_item.upper()) and not keyword.startswith("RPT")
    return "group" if is_group or keyword in NETWORK_KEYWORDS else None


def _subject_of_assignment(quantity: str) -> Subject | None:
    subjects: dict[str, Subject] = {"W": "well", "G": "group"}
    return subjects.get(quantity[:1])


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def is_list(name: str) -> bool:
    return name.startswith("*") and len(name) > 1
