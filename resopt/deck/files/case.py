"""The deck as resopt writes it: a fixed main file, and a schedule file that candidates replace."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path

from resopt.common.bundled import render
from resopt.common.files import write_whole
from resopt.deck.files.scanner import Block
from resopt.deck.files.source import Source
from resopt.deck.summary_keys import request_for
from resopt.errors import InputError

SCRATCH_NAME = "CASE"
SCHEDULE_SUFFIX = "_SCHEDULE.INC"
FIELD_TOTALS = ("FOPT", "FWPT", "FWIT", "FGPT", "FGIT")
FIELD_VECTORS = (*FIELD_TOTALS, "FOPR", "FWPR", "FWIR", "FGPR", "FGIR", "FPR")
# NPV needs every simulator step, in one binary file.
SUMMARY_OBSTACLES = {"FMTOUT", "MULTOUT", "RPTONLY", "SUMTHIN"}
UNREAD_OUTPUT = {"RPTRST", "RPTSOL", "RPTSCHED", "RPTGRID", "RPTPROPS", "RPTREGS", "INIT"}
UNREAD_OUTPUT |= {"RUNSUM", "EXCEL"}
GRID_FILE_OPTIONS = {"GRIDFILE", "NOGGF"}
"""Both models need the EGRID file, which Flow writes unless these say otherwise."""
EVERY_STATE, NO_STATES = "RPTRST\n BASIC=2 /\n", "RPTRST\n BASIC=0 /\n"


class Purpose(Enum):
    SEARCH = auto()
    DELIVERY = auto()


@dataclass(frozen=True)
class Case:
    source: Source
    name: str
    head: list[Block]
    schedule: list[Block]
    purpose: Purpose

    @property
    def deck_file(self) -> str:
        return f"{self.name}.DATA"

    @property
    def schedule_file(self) -> str:
        return self.name + SCHEDULE_SUFFIX

    def write(self, folder: Path) -> Path:
        """Write both files. The attachments are the caller's to place."""
        write_whole(folder / self.schedule_file, join(self.schedule))
        write_whole(folder / self.deck_file, self.deck_text())
        return folder / self.deck_file

    def deck_text(self) -> str:
        return f"{join(self.head)}\nINCLUDE\n '{self.schedule_file}' /\n\nEND\n"

    def in_users_terms(self, message: str) -> str:
        """Rewrite a message's references to these files as the user's files and lines."""
        blocks = {self.deck_file: self.head, self.schedule_file: self.schedule}
        names = "|".join(map(re.escape, [*blocks, *self.source.attachments]))

        if unknown := re.search(r"Unknown keyword: (\w+)", message):
            # Flow 2022.10 gives no place for this error.
            for name, file_blocks in blocks.items():
                text = join(file_blocks)
                if found := re.search(rf"(?mi)^[ \t]*{unknown[1]}\b", text):
                    line = text.count("\n", 0, found.start()) + 1
                    message = message.replace("<memory string> line 0", f"{name} line {line}")

        def translate(found: re.Match[str]) -> str:
            name, separator, line = found.groups()
            if name in self.source.attachments:
                return f"{self.source.attachments[name].source}{separator or ''}{line or ''}"
            origin = _origin(blocks[name], int(line)) if line else None
            return origin or str(self.source.path)

        return re.sub(
            rf"(?:[^\s'\"]*/)?({names})(?:(,? (?:at )?line:? )(\d+))?", translate, message
        )


def join(blocks: list[Block]) -> str:
    return "".join(block.text for block in blocks)


def _origin(blocks: list[Block], line: int) -> str | None:
    for block in blocks:
        length = block.text.count("\n")
        if line <= length:
            return f"{block.file}, line {block.line + line - 1}" if block.file else None
        line -= length
    return None


def split_sections(source: Source) -> tuple[list[Block], list[Block]]:
    """The blocks before SCHEDULE, and those from it on."""
    for section in ("RUNSPEC", "GRID", "SOLUTION", "SCHEDULE"):
        if not source.find(section):
            raise InputError(
                f"{source.path} has no {section} section. Give the main .DATA file of a full deck."
            )
    index = source.blocks.index(source.find("SCHEDULE")[0])
    return source.blocks[:index], source.blocks[index:]


def insert_after(blocks: list[Block], keyword: str, text: str) -> list[Block]:
    index = next(i for i, block in enumerate(blocks) if block.keyword == keyword) + 1
    return [*blocks[:index], Block(text), *blocks[index:]]


def without(blocks: list[Block], keywords: set[str]) -> list[Block]:
    return [block.commented_out() if block.keyword in keywords else block for block in blocks]


def with_grid_output(case: Case) -> Case:
    return replace(case, head=insert_after(case.head, "GRID", "INIT\n"))


def with_state_output(case: Case, at_every_step: bool) -> Case:
    """The case, also writing its first state, or all its states."""
    case = replace(case, head=insert_after(case.head, "SOLUTION", "RPTSOL\n RESTART=2 /\n"))
    if at_every_step:
        return _with_restarts(case, EVERY_STATE)
    return case if case.head[-1].keyword == "RPTRST" else _with_restarts(case, NO_STATES)


def without_state_output(case: Case) -> Case:
    return replace(case, head=without(case.head, {"RPTRST"}))


def with_last_state(case: Case, report_steps: int) -> Case:
    return _with_restarts(case, f"RPTRST\n BASIC=3 FREQ={report_steps} /\n")


def _with_restarts(case: Case, text: str) -> Case:
    # In the main file, after its last line, so that the schedule file stays as it is.
    return replace(case, head=[*case.head, Block(text, "RPTRST")])


def restarted(case: Case, restart_case: str, report_step: int) -> Case:
    """Make the case go on from a record of a unified restart file."""
    head = insert_after(without(case.head, {"MULTIN", "UNIFIN"}), "RUNSPEC", "UNIFIN\n")
    head = insert_after(head, "SOLUTION", f"RESTART\n '{restart_case}' {report_step} /\n")
    return replace(case, head=insert_after(head, "SCHEDULE", "SKIPREST\n"))


def without_users_summary(case: Case) -> Case:
    keywords = [block.keyword for block in case.head]
    section = range(keywords.index("SUMMARY") + 1, keywords.index("SCHEDULE"))
    head = [b for index, b in enumerate(case.head) if index not in section or b.file is None]
    return replace(case, head=head)


def with_summary(case: Case, keys: Iterable[str]) -> Case:
    return replace(case, head=_with_requests(case.head, keys))


def _with_requests(head: list[Block], keys: Iterable[str]) -> list[Block]:
    requests = dict.fromkeys(filter(None, map(request_for, keys)))
    return insert_after(head, "SUMMARY", render("summary.inc", requests=requests))


def schedule_for(purpose: Purpose, schedule: list[Block]) -> list[Block]:
    return without(schedule, _dropped(purpose))


def _dropped(purpose: Purpose) -> set[str]:
    if purpose is Purpose.DELIVERY:
        return SUMMARY_OBSTACLES
    return SUMMARY_OBSTACLES | UNREAD_OUTPUT | GRID_FILE_OPTIONS


def build_case(source: Source, purpose: Purpose, vectors: Sequence[str] = ()) -> Case:
    """`vectors` are summary keys to report besides the field's totals and rates."""
    head, schedule = split_sections(source)
    head = without(head, _dropped(purpose))
    schedule = schedule_for(purpose, schedule)
    if not source.find("UNIFOUT"):
        head = insert_after(head, "RUNSPEC", "UNIFOUT\n")
    if not source.find("SUMMARY"):
        head.append(Block("SUMMARY\n", "SUMMARY"))
    head = _with_requests(head, (*FIELD_VECTORS, *vectors))
    # Simulators and summary readers trip over dots, spaces and lower case in a case's name.
    plain_name = re.sub(r"[^A-Z0-9]+", "_", source.path.stem.upper()).strip("_")[:50]
    name = plain_name if purpose is Purpose.DELIVERY and plain_name else SCRATCH_NAME
    return Case(source, name, [*head, schedule[0]], schedule[1:], purpose)
