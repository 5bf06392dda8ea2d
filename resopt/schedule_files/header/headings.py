"""What one heading says about its column."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from resopt.config.control_names import CONTROL_BY_NAME, plain_name
from resopt.domain.controls import Control
from resopt.domain.schedule import group_label
from resopt.domain.unit_spellings import read_unit
from resopt.errors import suggest

Role = Literal["well", "control", "start", "end", "value", "unit", "reactive", "remark"]
Wanted = Control | Literal["deck_control", "deck_rate", "injected_rate"]
"""What a value sets: a named control, the control or the rate that the well is on in the deck,
or the rate of the fluid that it injects."""

COLUMNS = ("well", "control", "start_day", "end_day", "value")
"""The headings that resopt itself writes."""
SYNONYMS: dict[Role, str] = {
    "well": "well wellname wells wellid wellbore wname name",
    "control": "control controls controlmode controltype ctrl mode cmode targettype parameter",
    "start": (
        "startday startdate startdays starttime start fromday fromdate from dayfrom datefrom "
        "daystart datestart begin beginday begindate firstday validfrom effectivedate "
        "date dates datetime day days time timedays elapseddays"
    ),
    "end": (
        "endday enddate enddays endtime end today todate to dayto dateto dayend dateend "
        "until untilday untildate till stop stopday stopdate finish finishdate lastday validto"
    ),
    "value": "value values target targetvalue setpoint limit rate rates targetrate flowrate",
    "unit": "unit units uom unitofmeasure valueunit rateunit",
    "reactive": "reactive reactivecontrol",
    "remark": "comment comments note notes remark remarks description reason",
}
"""The headings for each role, without spaces or underscores.

Where two columns have one role, the name that comes earlier here wins.
"""
ROLES = {
    name: (role, rank)
    for role, names in SYNONYMS.items()
    for rank, name in enumerate(names.split())
}
WANTED_BY_WORDS: dict[str, Wanted] = {
    **{
        name: "deck_rate" if "rate" in name else "deck_control"
        for name in SYNONYMS["value"].split()
    },
    **CONTROL_BY_NAME,
    "": "deck_control",
    "target_rate": "deck_rate",
    "flow_rate": "deck_rate",
    "injection": "injected_rate",
    "injection_rate": "injected_rate",
    "bottom_hole_pressure": "bhp",
    "bottomhole_pressure": "bhp",
    "tubing_head_pressure": "thp",
}
BRACKETED = re.compile(r"([^(\[]*)[(\[](.*)[)\]]")
SEPARATORS = " :_,/.-"
LONGEST_HEADING = 100


@dataclass(frozen=True)
class Heading:
    index: int
    text: str
    role: Role | None = None
    rank: int = 0
    well: str | None = None
    wanted: Wanted | None = None
    """What the column's values set, or None if it cannot hold values."""
    note: str = ""
    """What follows the name: a unit, or the form of the dates."""

    @property
    def is_known(self) -> bool:
        return bool(self.role or self.wanted)

    @property
    def label(self) -> str:
        return f"column '{self.text}'" if self.text else f"column {self.index + 1}"


class WellNames:
    """Finds the deck's wells and group labels, ignoring case where that is unambiguous."""

    def __init__(self, names: Collection[str]) -> None:
        self.exact = names
        uses = Counter(name.strip().lower() for name in names)
        self._by_lower_case: dict[str, str] = {}
        for name in names:
            key = name.strip().lower()
            if uses[key] == 1:
                self._by_lower_case[key] = name

    def find(self, cell: str) -> str | None:
        # `as_text` puts an apostrophe before some names, and decks put them round all.
        for name in (cell, cell.removeprefix("'"), cell.strip("'")):
            if name in self.exact:
                return name
        return self._by_lower_case.get(cell.strip("'").lower())

    def advice(self, cell: str) -> str:
        """Suggest what was meant by a cell that names no well or group."""
        labels = (self.find(group_label(cell, fluid)) for fluid in ("", "water", "gas"))
        if meant := [f"'{label}'" for label in labels if label]:
            return f"For the group, write {' or '.join(meant)}."
        if cell.lower().startswith("group") and not any(" " in name for name in self.exact):
            return "A group takes a target only where it has a GCONPROD or GCONINJE."
        return suggest(cell, self.exact)


def read_heading(index: int, text: str) -> Heading:
    """Read a heading of a table that has a column of wells."""
    heading = Heading(index, text)
    if not text or len(text) > LONGEST_HEADING:
        return heading
    if qualifier := read_qualifier(text):
        wanted, note = qualifier
        heading = replace(heading, wanted=wanted, note=note)
    for name, note in _names_and_notes(text):
        if found := ROLES.get(re.sub(r"[\W_]", "", name.lower())):
            role, rank = found
            return replace(heading, role=role, rank=rank, note=note)
    return heading


def read_wide_heading(index: int, text: str, wells: WellNames) -> Heading:
    """Read a heading of a table that has a column for each well: P1, P1:BHP, BHP P1 (psi)."""
    plain = read_heading(index, text)
    if len(text) > LONGEST_HEADING or (plain.role and text not in wells.exact):
        return plain
    for before, after in [("", text), *_splits(text)]:
        if plain_name(before) not in WANTED_BY_WORDS:
            continue
        for name, rest in _splits(after):
            well = wells.find(name)
            if not well:
                continue
            if qualifier := read_qualifier(f"{before} {rest}"):
                wanted, note = qualifier
                return Heading(index, text, well=well, wanted=wanted, note=note)
    return Heading(index, text)


def read_qualifier(text: str) -> tuple[Wanted, str] | None:
    """Return the control and the unit in text such as 'ORAT (stb/d)'. Either may be missing."""
    text = text.strip()
    if text.startswith(("(", "[")) and text.endswith((")", "]")):
        inner = read_qualifier(text[1:-1])
        if inner:
            return inner
    for name, note in _names_and_notes(text):
        if wanted := WANTED_BY_WORDS.get(plain_name(name)):
            return wanted, note
    return None


def _names_and_notes(text: str) -> Iterator[tuple[str, str]]:
    """Yield each way to read the text as a name followed by a unit, or by a note in brackets."""
    yield text, ""
    if bracketed := BRACKETED.fullmatch(text):
        yield bracketed[1], bracketed[2].strip().removeprefix("in ")
    for name, rest in [*_splits(text), ("", text)]:
        unit = rest.removeprefix("in ")
        if read_unit(unit):
            yield name, unit


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Yield the text in two parts, at each break between words from the last to the first."""
    yield text, ""
    for position in range(len(text) - 1, 0, -1):
        if text[position] in f"{SEPARATORS}([":
            yield text[:position].rstrip(), text[position:].lstrip(SEPARATORS)
