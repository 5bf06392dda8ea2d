"""Follows a deck's includes. Those that resopt may edit are inlined, and the rest are attached."""

import hashlib
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from resopt.common.files import MEGABYTE, copy_whole, read_text, write_whole
from resopt.deck.files.scanner import KEYWORD_LINE, SKIPS, Block, Record, scan
from resopt.deck.files.scripts import files_needed_by
from resopt.deck.schedule.events import LIFT_TABLES, Event
from resopt.errors import InputError, suggest

MAX_DECK_MEGABYTES = 4096
MAX_INCLUDE_DEPTH = 50
MAX_INCLUDES = 20_000
ATTACHMENT_FOLDER = "include"
LEFT_IN_INCLUDES = {*LIFT_TABLES, "ECHO", "NOECHO"}


@dataclass(frozen=True)
class Attachment:
    """A file that the deck refers to and resopt never edits."""

    source: Path
    is_text: bool

    def copy_to(self, destination: Path) -> None:
        if self.is_text:
            write_whole(destination, read_text(self.source, MAX_DECK_MEGABYTES) + "\n")
        else:
            copy_whole(self.source, destination)


@dataclass(frozen=True)
class Swap:
    """A file to read in place of one include."""

    include: str
    """The include's path as the deck writes it, or the last parts of that path."""
    alternative: Path

    def applies_to(self, written: str) -> bool:
        wanted = PurePosixPath(self.include.replace("\\", "/")).parts
        return PurePosixPath(written.replace("\\", "/")).parts[-len(wanted) :] == wanted


class SwapError(InputError):
    pass


@dataclass
class Source:
    path: Path
    swap: Swap | None = None
    blocks: list[Block] = field(default_factory=list)
    attachments: dict[str, Attachment] = field(default_factory=dict)
    """By their path relative to the rewritten deck."""
    digests: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of every file read, by its path relative to the deck."""
    restart_file: Path | None = None
    """The restart file that Flow reads. The attachments may hold other forms of it."""
    included_tables: dict[Path | None, list[Event]] = field(default_factory=dict)
    """The events of each include that has only lift tables, once opm has read it."""

    def __str__(self) -> str:
        return f"{self.path} with {self.swap.alternative}" if self.swap else str(self.path)

    def find(self, *keywords: str) -> list[Block]:
        return [block for block in self.blocks if block.keyword in keywords]


def read_source(path: Path, swap: Swap | None = None) -> Source:
    reader = _Reader(path, swap)
    reader.inline(reader.scan_file(path), (path.resolve(),))
    if swap:
        swapped = sorted(filter(swap.applies_to, reader.written_includes))
        if not swapped:
            hint = suggest(swap.include, reader.written_includes) if reader.includes else ""
            raise SwapError(f"{path} does not include '{swap.include}'. {hint}".strip())
        if len(swapped) > 1:
            raise SwapError(f"{path} includes {' and '.join(swapped[:2])}. Give the whole path.")
    return reader.source


class _Reader:
    def __init__(self, path: Path, swap: Swap | None) -> None:
        self.source = Source(path, swap)
        self.written_includes: set[str] = set()
        # Flow reads relative paths from the deck's real folder, also in nested includes.
        self.root = path.resolve().parent
        self.aliases: dict[str, str] = {}
        self.includes = 0
        self.included: dict[str, tuple[Path, list[Block]]] = {}
        self.bytes = 0
        self.ended = False
        self.in_schedule = False

    def scan_file(self, path: Path) -> list[Block]:
        text = read_text(path, MAX_DECK_MEGABYTES)
        self._record_digest(path)
        return list(scan(text, path, self.in_schedule))

    def _count_size(self, path: Path) -> None:
        self.bytes += path.stat().st_size
        if self.bytes > MAX_DECK_MEGABYTES * MEGABYTE:
            raise InputError(
                f"{path} takes the deck over the limit of {MAX_DECK_MEGABYTES} MB. "
                "Check for files that are included many times."
            )

    def inline(self, blocks: list[Block], parents: tuple[Path, ...]) -> None:
        for block in blocks:
            if self.ended or block.keyword == "ENDINC":
                return
            if block.keyword == "END":
                self.ended = True
            elif block.keyword in SKIPS:
                # Flow 2022.10 would run the skipped text.
                self.source.blocks.append(block.commented_out())
            elif block.keyword == "INCLUDE":
                self._include(block, parents)
            else:
                self.in_schedule = self.in_schedule or block.keyword == "SCHEDULE"
                self.source.blocks.append(self._with_local_paths(block))

    def _include(self, block: Block, parents: tuple[Path, ...]) -> None:
        if block.where not in self.included:
            written = block.records[0][0] or ""
            self.written_includes.add(written)
            swap = self.source.swap
            if swap and swap.applies_to(written):
                path = swap.alternative.resolve()
            else:
                path = self._locate(block.records[0])
            blocks = self.scan_file(path)
            # A grid's text is not kept.
            is_kept = self.in_schedule or any(inner.keyword for inner in blocks)
            self.included[block.where] = (path, blocks if is_kept else [])
        path, blocks = self.included[block.where]
        self._count_size(path)
        self.includes += 1
        if path in parents:
            chain = " -> ".join(file.name for file in (*parents[parents.index(path) :], path))
            raise InputError(f"{block.where}: the includes form a cycle ({chain}). Remove one.")
        if len(parents) > MAX_INCLUDE_DEPTH or self.includes > MAX_INCLUDES:
            raise InputError(
                f"{block.where}: the deck is over the limit of {MAX_INCLUDES:,} includes, nested "
                f"{MAX_INCLUDE_DEPTH} deep. Merge some of them."
            )
        if blocks and not _has_only_lift_tables(blocks):
            self.source.blocks.append(block.commented_out())
            self.inline(blocks, (*parents, path))
        else:
            attached = _renamed(block, 0, self._attach(path, is_text=True))
            self.source.blocks.append(replace(attached, included=blocks[0] if blocks else None))

    def _with_local_paths(self, block: Block) -> Block:
        if block.keyword == "PATHS":
            self.aliases |= {record[0] or "": record[1] or "" for record in block.records}
            return block.commented_out()
        if block.keyword in ("IMPORT", "GDFILE"):
            path = self._locate(block.records[0], ("", ".EGRID", ".FEGRID"))
            return _renamed(block, 0, self._attach(path, is_text=False))
        if block.keyword == "PYACTION":
            return _renamed(block, 1, self._attach_script(self._locate(block.records[1])))
        if block.keyword == "RESTART":
            return self._with_local_restart(block)
        return block

    def _with_local_restart(self, block: Block) -> Block:
        record = block.records[0]
        step = int(record.number(1))
        suffixes = (".UNRST", f".X{step:04d}", ".FUNRST", f".F{step:04d}")
        self._locate(record, suffixes)
        self.source.restart_file = self._restart_file(record, suffixes)
        root = f"{ATTACHMENT_FOLDER}/RESTART"
        for path in self._existing(record, suffixes):
            self.source.attachments[root + path.suffix] = Attachment(path, is_text=False)
            self._record_digest(path)
        return _renamed(block, 0, root)

    def _restart_file(self, record: Record, suffixes: tuple[str, ...]) -> Path:
        """UNIFIN and FMTIN say which kind of file Flow reads, whatever other files there are."""
        options = [block.keyword for block in self.source.find("UNIFIN", "MULTIN")]
        is_unified = options[-1:] == ["UNIFIN"]
        unified, separate, formatted_unified, formatted_separate = suffixes
        if self.source.find("FMTIN"):
            suffix = formatted_unified if is_unified else formatted_separate
        else:
            suffix = unified if is_unified else separate
        if found := self._existing(record, (suffix,)):
            return found[0]
        raise InputError(
            f"{record.where}: Flow reads {record[0]}{suffix}, but there is only "
            f"{self._existing(record, suffixes)[0]}. In RUNSPEC, UNIFIN asks for a unified file "
            "and FMTIN for a formatted one. Add or remove them."
        )

    def _attach_script(self, script: Path) -> str:
        """Attach a script and the files that it needs, at the same paths from it or the deck."""
        folder = Path(ATTACHMENT_FOLDER, "scripts")
        if script.is_relative_to(self.root):
            folder = script.parent.relative_to(self.root)
        for path in files_needed_by(script, self.root):
            if path.is_relative_to(script.parent):
                name = folder / path.relative_to(script.parent)
            else:
                name = path.relative_to(self.root)
            self.source.attachments[name.as_posix()] = Attachment(path, is_text=False)
            self._record_digest(path)
        return (folder / script.name).as_posix()

    def _candidates(self, record: Record) -> list[Path]:
        def expand(alias: re.Match[str]) -> str:
            if alias[1] not in self.aliases:
                raise InputError(f"{record.where}: {alias[0]} is not defined. Add it to PATHS.")
            return self.aliases[alias[1]]

        name = re.sub(r"\$([\w-]+)", expand, record[0] or "").replace("\\", "/")
        as_latin_1 = os.fsdecode(name.encode("latin-1", errors="replace"))
        folders = (self.root, self.source.path.absolute().parent)
        return [folder / spelling for folder in folders for spelling in (name, as_latin_1)]

    def _existing(self, record: Record, suffixes: tuple[str, ...]) -> list[Path]:
        for candidate in self._candidates(record):
            paths = [Path(f"{candidate}{suffix}") for suffix in suffixes]
            # Unlike Path.is_file, this is False for a name that is too long or unreadable.
            if found := list(filter(os.path.isfile, paths)):
                return found
        return []

    def _locate(self, record: Record, suffixes: tuple[str, ...] = ("",)) -> Path:
        if found := self._existing(record, suffixes):
            return found[0].resolve()
        wanted = Path(f"{self._candidates(record)[0]}{suffixes[0]}")
        try:
            hint = suggest(wanted.name, sorted(path.name for path in wanted.parent.iterdir()))
        except OSError:
            hint = ""
        raise InputError(
            f"{record.where}: there is no file {wanted}. Paths go in quotes and count from the "
            f"deck's folder. {hint if hint.endswith('?') else ''}".rstrip()
        )

    def _attach(self, path: Path, is_text: bool) -> str:
        attachment = Attachment(path, is_text)
        plain_name = re.sub(r"[^A-Za-z0-9_.]+", "_", path.name)[-60:]
        name = f"{ATTACHMENT_FOLDER}/{plain_name}"
        if self.source.attachments.get(name, attachment) != attachment:
            name = f"{ATTACHMENT_FOLDER}/{len(self.source.attachments)}_{plain_name}"
        self.source.attachments[name] = attachment
        if not is_text:
            self._record_digest(path)
        return name

    def _record_digest(self, path: Path) -> None:
        name = os.path.relpath(path.resolve(), self.root)
        with path.open("rb") as stream:
            self.source.digests[name] = hashlib.file_digest(stream, "sha256").hexdigest()


def _has_only_lift_tables(blocks: list[Block]) -> bool:
    if len(blocks) > 1 or blocks[0].keyword:
        return False
    words = {heading[1].upper() for heading in KEYWORD_LINE.finditer(blocks[0].text)}
    return words <= LEFT_IN_INCLUDES


def _renamed(block: Block, record_index: int, name: str) -> Block:
    """The block with a new first item in one record."""
    record = block.records[record_index]
    rest = "".join(f" {item or '1*'}" for item in record.items[1:])
    before = block.text.removesuffix(record.text)
    return replace(block, text=f"{before} '{name}'{rest} /" + "\n" * record.text.count("\n"))
