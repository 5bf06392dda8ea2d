"""Cuts one file's text into the keywords that resopt reads or edits, and the text between them.

opm's parser keeps neither comments nor positions, so it cannot say where to edit.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from resopt.errors import InputError

MAX_RECORD_REPEAT = 100_000
MAX_ARRAY_REPEAT = 100_000_000

SECTIONS = {"RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE"}
# fmt: off
WITHOUT_DATA = SECTIONS | {
    "END", "ENDINC", "ENDACTIO", "SKIPREST", "NOSIM", "FMTOUT", "MULTOUT", "UNIFOUT", "RPTONLY",
    "INIT", "RUNSUM", "EXCEL", "METRIC", "FIELD", "LAB", "PVT-M", "OIL", "EXIT",
}
ONE_RECORD = {
    "INCLUDE", "IMPORT", "GDFILE", "RESTART", "START", "DIMENS", "TSTEP", "TIME", "SUMTHIN",
    "RPTRST", "RPTSOL", "RPTSCHED", "RPTGRID", "RPTPROPS", "RPTREGS", "FBHPDEF",
}
TWO_RECORDS = {"PYACTION"}
RECORD_LIST = {
    "PATHS", "DATES", "ACTIONX", "WELSPECS", "WELSPECL", "COMPDAT", "WLIST", "WELOPEN", "WCONPROD",
    "WCONINJE", "WCONHIST", "WCONINJH", "WELTARG", "WELCNTL", "WTMULT", "WTEST", "GRUPTREE",
    "GCONPROD", "GCONINJE",
}
# fmt: on
NUMERIC_TABLES = {"EQUIL", "SOF2"}
SKIPS = {"SKIP", "SKIP100"}
KNOWN = WITHOUT_DATA | ONE_RECORD | TWO_RECORDS | RECORD_LIST | NUMERIC_TABLES | SKIPS

KEYWORD_LINE = re.compile(r"^[ \t]*([A-Za-z]\w*(?:-\w+)?)(?=\s|--|\Z).*\n?", re.MULTILINE)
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
        if (value := parse_number(self[index] or "")) is None:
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

    @property
    def where(self) -> str:
        return f"{self.file}, line {self.line}"

    def commented_out(self) -> "Block":
        text = "".join(f"-- resopt: {line}\n" for line in self.text.removesuffix("\n").split("\n"))
        return replace(self, text=text, keyword="", records=())


def parse_number(item: str) -> float | None:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", item):
        return None
    return float(item.lower().replace("d", "e"))


def scan(text: str, file: Path, more_lists: Collection[str] = ()) -> Iterator[Block]:
    """Blocks whose texts add up to the file, as far as its END or ENDINC.

    `more_lists` are further keywords to read, each a list of records.
    """
    if not text.endswith("\n"):
        text += "\n"
    _check_array_repeats(text, file)
    emitted = position = 0
    line = 1
    while found := KEYWORD_LINE.search(text, position):
        keyword, position = found[1].upper(), found.end()
        if keyword == "TITLE":
            position = _end_of(TITLE_TEXT.match(text, position), text)
        elif keyword in KNOWN or keyword in more_lists:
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
    text: str, position: int, keyword: str, file: Path, keyword_line: int
) -> tuple[tuple[Record, ...], int]:
    if keyword in WITHOUT_DATA:
        return (), position
    if keyword in SKIPS:
        return (), _end_of(END_OF_SKIP.search(text, position), text)
    if keyword in NUMERIC_TABLES:
        following = KEYWORD_LINE.search(text, position)
        return (), following.start() if following else len(text)
    wanted = 1 if keyword in ONE_RECORD else 2 if keyword in TWO_RECORDS else None
    records: list[Record] = []
    items: list[str | None] = []
    line, where = keyword_line + 1, ""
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
            position, items = token.end(), []
            if len(records) == wanted:
                return tuple(records), position
    if records and not items and wanted is None:
        return tuple(records), len(text)  # Flow lets the end of a file close a list.
    raise InputError(f"{file}, line {keyword_line}: {keyword} is not closed. End it with a /.")


def _expand(token: str, where: str) -> list[str | None]:
    count, value = 1, "" if token == "*" else token
    if repeat := REPEAT.fullmatch(token):
        count, value = int(repeat[1][:18]), repeat[2]
    if count > MAX_RECORD_REPEAT:
        raise InputError(
            f"{where}: '{token[:40]}' repeats more than {MAX_RECORD_REPEAT:,} times. "
            "Check the count."
        )
    return [value.strip("'\"").strip() if value else None] * count


def _check_array_repeats(text: str, file: Path) -> None:
    """opm would try to allocate whatever the count asks for."""
    for star in LONG_REPEAT.finditer(text):
        before = text[text.rfind("\n", 0, star.start()) + 1 : star.start()]
        count = before[len(before.rstrip("0123456789")) :]
        if "--" not in before and "/" not in before and float(count) > MAX_ARRAY_REPEAT:
            line = text.count("\n", 0, star.start()) + 1
            raise InputError(
                f"{file}, line {line}: the repeat count {count[:40]} is over the limit of "
                f"{MAX_ARRAY_REPEAT:,}. Check the count."
            )
