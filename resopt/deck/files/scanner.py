"""Cuts one file's text at its sections, includes, dates and output keywords.

Those are where resopt splices text. What the other keywords mean is for opm to read.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from resopt.errors import InputError

MAX_RECORD_REPEAT = 100_000
MAX_ARRAY_REPEAT = 100_000_000

SECTIONS = {"RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE"}
# fmt: off
WITHOUT_DATA = SECTIONS | {
    "END", "ENDINC", "SKIPREST", "NOSIM", "FMTIN", "FMTOUT", "MULTIN", "MULTOUT", "UNIFIN",
    "UNIFOUT", "RPTONLY", "INIT", "NOGGF", "RUNSUM", "EXCEL", "METRIC", "FIELD", "LAB", "PVT-M",
}
ONE_RECORD = {
    "INCLUDE", "IMPORT", "GDFILE", "GRIDFILE", "RESTART", "START", "DIMENS", "TSTEP", "TIME",
    "SUMTHIN", "RPTRST", "RPTSOL", "RPTSCHED", "RPTGRID", "RPTPROPS", "RPTREGS", "WELLDIMS",
}
SKIPS = {"SKIP", "SKIP100"}
KNOWN_IN_SCHEDULE = SKIPS | {
    "END", "ENDINC", "SKIPREST", "NOSIM", "RPTONLY", "INCLUDE", "PATHS", "PYACTION", "DATES",
    "TSTEP", "TIME", "SUMTHIN", "RPTRST", "RPTSCHED",
}
# fmt: on
TWO_RECORDS = {"PYACTION"}
RECORD_LIST = {"PATHS", "DATES"}
NUMERIC_TABLES = {"EQUIL", "SOF2"}
KNOWN = WITHOUT_DATA | ONE_RECORD | TWO_RECORDS | RECORD_LIST | NUMERIC_TABLES | SKIPS

KEYWORD_LINE = re.compile(r"^[ \t]*([A-Za-z]\w*(?:-\w+)?)(?=\s|--|\Z).*\n?", re.MULTILINE)
RECORD_LINE = re.compile(r"[ \t]*\w+[ \t]+(?!--)[^\s/](?:(?!--).)*/")
"""A record that begins like a keyword, such as a condition on TIME, or one for a well named END."""
END_OF_SKIP = re.compile(r"^[ \t]*ENDSKIP\b.*\n?", re.MULTILINE | re.IGNORECASE)
TITLE_TEXT = re.compile(r"(?:[ \t]*--.*\n)*.*\n?")
TOKEN = re.compile(
    r"""--.*|(?P<slash>/.*\n?)|(?P<item>(?:\d+\*)?'[^'\n]*'|"[^"\n]*"|(?:(?!--)[^\s,/])+)"""
)
REPEAT = re.compile(r"(\d+)\*(.*)")
LONG_REPEAT = re.compile(r"\*(?<=\d{9}\*)")


@dataclass(frozen=True)
class Record:
    items: tuple[str | None, ...]
    """Unquoted, with repeats written out. None is a defaulted item."""
    text: str
    where: str

    def __getitem__(self, index: int) -> str | None:
        return self.items[index] if index < len(self.items) else None

    def word(self, index: int) -> str:
        return (self[index] or "").upper()

    def number(self, index: int) -> float:
        value = parse_number(self[index] or "")
        if value is None:
            raise InputError(
                f"{self.where}: item {index + 1} is '{self[index] or '1*'}'. Give a number there, "
                "and check that the record ends with /."
            )
        return value


@dataclass(frozen=True)
class Block:
    """Whole lines of a deck. `keyword` is empty for text that passes through unread."""

    text: str
    keyword: str = ""
    records: tuple[Record, ...] = ()
    file: Path | None = None
    line: int = 1
    included: "Block | None" = None
    """The text that an INCLUDE of lift tables stands for. It is too large to write each time."""

    @property
    def where(self) -> str:
        return f"{self.file}, line {self.line}" if self.file else "a record that resopt wrote"

    def commented_out(self) -> "Block":
        text = "".join(f"-- resopt: {line}\n" for line in self.text.removesuffix("\n").split("\n"))
        return replace(self, text=text, keyword="", records=(), included=None)


def parse_number(item: str) -> float | None:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", item):
        return None
    return float(item.lower().replace("d", "e"))


def scan(text: str, file: Path | None, in_schedule: bool = False) -> Iterator[Block]:
    """Blocks whose texts add up to the file, as far as its END or ENDINC."""
    if not text.endswith("\n"):
        text += "\n"
    _check_array_repeats(text, file)
    emitted = position = 0
    line = 1
    while found := KEYWORD_LINE.search(text, position):
        keyword = found[1].upper()
        position = found.end()
        if keyword == "TITLE":
            position = _end_of(TITLE_TEXT.match(text, position), text)
        elif in_schedule and RECORD_LINE.match(found[0]):
            continue
        elif keyword in (KNOWN_IN_SCHEDULE if in_schedule else KNOWN):
            in_schedule = in_schedule or keyword == "SCHEDULE"
            if found.start() > emitted:
                yield Block(text[emitted : found.start()], file=file, line=line)
                line += text.count("\n", emitted, found.start())
            records, position = _read_data(text, position, keyword, file, line)
            yield Block(text[found.start() : position], keyword, records, file, line)
            if keyword in ("END", "ENDINC"):
                return
            line += text.count("\n", found.start(), position)
            emitted = position
    if emitted < len(text):
        yield Block(text[emitted:], file=file, line=line)


def _end_of(found: re.Match[str] | None, text: str) -> int:
    return found.end() if found else len(text)


def _read_data(
    text: str, position: int, keyword: str, file: Path | None, keyword_line: int
) -> tuple[tuple[Record, ...], int]:
    if keyword in WITHOUT_DATA:
        return (), position
    if keyword in SKIPS:
        return (), _end_of(END_OF_SKIP.search(text, position), text)
    if keyword in NUMERIC_TABLES:
        following = KEYWORD_LINE.search(text, position)
        return (), following.start() if following else len(text)
    wanted = _record_count(keyword)
    records: list[Record] = []
    items: list[str | None] = []
    line = keyword_line + 1
    where = ""
    for token in TOKEN.finditer(text, position):
        if token.lastgroup and not items:
            record_line = line + text.count("\n", position, token.start())
            where = f"{file}, line {record_line}"
        if token["item"]:
            items += _expand(token["item"], where)
            if len(items) > MAX_RECORD_REPEAT:
                raise InputError(
                    f"{where}: {keyword} has more than {MAX_RECORD_REPEAT:,} items in a record. "
                    "Check its repeat counts."
                )
        elif token["slash"]:
            if not items and wanted is None:
                return tuple(records), token.end()
            records.append(Record(tuple(items), text[position : token.end()], where))
            line += text.count("\n", position, token.end())
            position = token.end()
            items = []
            if len(records) == wanted:
                return tuple(records), position
    if records and not items and wanted is None:
        return tuple(records), len(text)  # Flow lets the end of a file close a list.
    raise InputError(f"{file}, line {keyword_line}: {keyword} is not closed. End it with a /.")


def _record_count(keyword: str) -> int | None:
    """Give None for a keyword whose list of records ends with an empty one."""
    if keyword in ONE_RECORD:
        return 1
    if keyword in TWO_RECORDS:
        return 2
    return None


def _expand(token: str, where: str) -> list[str | None]:
    count = 1
    value = "" if token == "*" else token
    if repeat := REPEAT.fullmatch(token):
        count = int(repeat[1][:18])
        value = repeat[2]
    if count > MAX_RECORD_REPEAT:
        raise InputError(
            f"{where}: '{token[:40]}' repeats more than {MAX_RECORD_REPEAT:,} times. "
            "Check the count."
        )
    return [value.strip("'\"").strip() if value else None] * count


def _check_array_repeats(text: str, file: Path | None) -> None:
    """Refuse a huge repeat count, because opm would try to allocate that many values."""
    for star in LONG_REPEAT.finditer(text):
        before = text[text.rfind("\n", 0, star.start()) + 1 : star.start()]
        count = before[len(before.rstrip("0123456789")) :]
        if "--" not in before and "/" not in before and float(count) > MAX_ARRAY_REPEAT:
            line = text.count("\n", 0, star.start()) + 1
            raise InputError(
                f"{file}, line {line}: the repeat count {count[:40]} is over the limit of "
                f"{MAX_ARRAY_REPEAT:,}. Check the count."
            )
