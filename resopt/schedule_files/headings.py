"""What one heading says about its column."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from resopt.config.control_names import CONTROL_BY_NAME, plain_name
from resopt.errors import suggest
from resopt.schedule import Control, group_label
from resopt.unit_spellings import read_unit

Role = Literal["well", "control", "start", "end", "value", "unit", "remark"]
Wanted = Control | Literal["own", "own_rate", "injected_rate"]
"""A control, or the one that the deck has the well on, or the rate of the fluid it injects."""

COLUMNS = ("well", "control", "start_day", "end_day", "value")
"""As resopt writes them."""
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
    "remark": "comment comments note notes remark remarks description reason",
}
"""Without spaces or underscores. Where two columns have one role, the earlier name wins."""
ROLES = {
    name: (role, rank)
    for role, names in SYNONYMS.items()
    for rank, name in enumerate(names.split())
}
WANTED_BY_WORDS: dict[str, Wanted] = {
    **{name: "own_rate" if "rate" in name else "own" for name in SYNONYMS["value"].split()},
    **CONTROL_BY_NAME,
    "": "own",
    "target_rate": "own_rate",
    "flow_rate": "own_rate",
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
    """Set if the column can hold values."""
    note: str = ""
    """What follows the name: a unit, or the form of the dates."""

    @property
    def is_known(self) -> bool:
        return bool(self.role or self.wanted)

    @property
    def label(self) -> str:
        return f"column '{self.text}'" if self.text else f"column {self.index + 1}"


class WellNames:
    """The deck's wells and group labels, also in another case where that leaves no doubt."""

    def __init__(self, names: Collection[str]) -> None:
        self.exact = names
        uses = Counter(name.strip().lower() for name in names)
        self._loose = {key: name for name in names if uses[key := name.strip().lower()] == 1}

    def find(self, cell: str) -> str | None:
        # `as_text` puts an apostrophe before some names, and decks put them round all.
        for name in (cell, cell.removeprefix("'"), cell.strip("'")):
            if name in self.exact:
                return name
        return self._loose.get(cell.strip("'").lower())

    def advice(self, cell: str) -> str:
        """Give a sentence on what a cell that names nothing may mean."""
        labels = (self.find(group_label(cell, fluid)) for fluid in ("", "water", "gas"))
        if meant := [f"'{label}'" for label in labels if label]:
            return f"For the group, write {' or '.join(meant)}."
        if cell.lower().startswith("group") and not any(" " in name for name in self.exact):
            return "A group takes a target only where it has a GCONPROD or GCONINJE."
        return suggest(cell, self.exact)


def read_heading(index: int, text: str) -> Heading:
    """As a heading of a table that has a column of wells."""
    heading = Heading(index, text)
    if not text or len(text) > LONGEST_HEADING:
        return heading
    if qualifier := read_qualifier(text):
        heading = replace(heading, wanted=qualifier[0], note=qualifier[1])
    for name, note in _names_and_notes(text):
        if found := ROLES.get(re.sub(r"[\W_]", "", name.lower())):
            return replace(heading, role=found[0], rank=found[1], note=note)
    return heading


def read_wide_heading(index: int, text: str, wells: WellNames) -> Heading:
    """As a heading of a table that has a column for each well: P1, P1:BHP, BHP P1 (psi)."""
    plain = read_heading(index, text)
    if len(text) > LONGEST_HEADING or (plain.role and text not in wells.exact):
        return plain
    for before, after in [("", text), *_splits(text)]:
        if plain_name(before) not in WANTED_BY_WORDS:
            continue
        for name, rest in _splits(after):
            if (well := wells.find(name)) and (qualifier := read_qualifier(f"{before} {rest}")):
                return Heading(index, text, well=well, wanted=qualifier[0], note=qualifier[1])
    return Heading(index, text)


def read_qualifier(text: str) -> tuple[Wanted, str] | None:
    """The control and the unit in text such as 'ORAT (stb/d)'. Either may be missing."""
    text = text.strip()
    if text[:1] in ("(", "[") and text[-1] in ")]" and (inner := read_qualifier(text[1:-1])):
        return inner
    for name, note in _names_and_notes(text):
        if wanted := WANTED_BY_WORDS.get(plain_name(name)):
            return wanted, note
    return None


def _names_and_notes(text: str) -> Iterator[tuple[str, str]]:
    """The ways to take the text as a name, and a unit or a note in brackets."""
    yield text, ""
    if bracketed := BRACKETED.fullmatch(text):
        yield bracketed[1], bracketed[2].strip().removeprefix("in ")
    for name, rest in [*_splits(text), ("", text)]:
        if read_unit(unit := rest.removeprefix("in ")):
            yield name, unit


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """The text in two parts, at each break between words from the last to the first."""
    yield text, ""
    for position in range(len(text) - 1, 0, -1):
        if text[position] in f"{SEPARATORS}([":
            yield text[:position].rstrip(), text[position:].lstrip(SEPARATORS)
