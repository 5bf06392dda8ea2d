"""Has opm read a SCHEDULE section, and finds the text of each record that it read.

opm keeps neither comments nor positions. But it gives the keywords in order, each with its records,
and a record ends on the first line that has a slash. That is enough to walk along the text.
"""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from resopt.deck.files.case import join
from resopt.deck.files.scanner import KEYWORD_LINE, Block
from resopt.deck.parsing.opm_client import OpmError, ask
from resopt.deck.schedule.events import Event

RECORD_END = re.compile(r"""(?m)^(?:'[^'\n]*'|"[^"\n]*"|(?!--)[^/\n])*+/.*\n""")
LIST_END = re.compile(r"(?:[ \t]*(?:--.*)?\n)*+[ \t]*/.*\n")
LEADING_COMMENTS = re.compile(r"(?:[ \t]*(?:--.*)?\n)*+")
FREE_TEXT = ("TITLE", "PYINPUT")
"""Their data end with no slash."""
TIME_KEYWORDS = ("DATES", "TSTEP")
"""The timeline stands for their records."""
SIGNIFICANT_LETTERS = 8

IncludedTables = dict[Path | None, list[Event]]
Keywords = deque[tuple[str, list[Any]]]


def read_events(
    runspec: list[Block], schedule: list[Block], folder: Path, tables: IncludedTables
) -> tuple[list[Block], list[Event]]:
    """Give the section with a block for each keyword, and its events, which have no days yet.

    `schedule` begins with the SCHEDULE keyword, and its includes are relative to `folder`. Includes
    of lift tables are large, so their events are cached in `tables`. Raises OpmError.
    """
    known = {block.included.file for block in schedule if block.included} & tables.keys()
    unread = [b.commented_out() if b.included and b.included.file in known else b for b in schedule]
    keywords: Keywords = deque(ask("schedule_keywords", str(folder), join([*runspec, *unread])))
    blocks = schedule[:1]
    events = []
    for block in schedule[1:]:
        if included := block.included:
            if included.file not in known:
                tables[included.file] = [e for _, found in _cut(included, keywords) for e in found]
            pieces = [(block, tables[included.file])]
        else:
            pieces = list(_cut(block, keywords))
        for piece, found in pieces:
            events += [replace(event, place=(len(blocks), n)) for n, event in enumerate(found)]
            blocks.append(piece)
    if keywords:
        raise OpmError(
            f"resopt cannot find where {keywords[0][0]} begins. Put each keyword on a line of its "
            "own, and end the one before it with a /"
        )
    return blocks, events


def _cut(block: Block, keywords: Keywords) -> Iterator[tuple[Block, list[Event]]]:
    """Cut a block into one piece for each keyword in it, and remove those from `keywords`."""
    if block.keyword in TIME_KEYWORDS and keywords and keywords[0][0] == block.keyword:
        keywords.popleft()
        yield block, []
        return
    text = block.text
    line = block.line
    done = 0
    position = 0
    while keywords:
        heading = KEYWORD_LINE.search(text, position)
        if not heading:
            break
        position = heading.end()
        word = heading[1].upper()
        if keywords[0][0] not in (word, word[:SIGNIFICANT_LETTERS]):
            continue
        if between := text[done : heading.start()]:
            yield Block(between, file=block.file, line=line), []
            line += between.count("\n")
        name, records = keywords.popleft()
        ends = [position]
        if name not in FREE_TEXT:
            for _ in records:
                found = RECORD_END.search(text, ends[-1])
                ends.append(found.end() if found else len(text))
        closing = LIST_END.match(text, ends[-1])
        done = position = closing.end() if closing else ends[-1]
        piece = Block(text[heading.start() : done], name, block.records, block.file, line)
        ends = [end - heading.start() for end in ends]
        yield piece, _events_in(piece, records, ends, is_list=bool(closing))
        line += piece.text.count("\n")
    if not done:
        yield block, []
    elif rest := text[done:]:
        yield Block(rest, file=block.file, line=line), []


def _events_in(block: Block, records: list[Any], ends: list[int], is_list: bool) -> list[Event]:
    """`ends` are where the heading and each record end in the block's text."""
    layouts = {names for (names, _), _ in records}
    if not is_list or len(layouts) > 1 or len(ends) <= len(records):
        return [_whole_keyword(block, records)]
    events = []
    line = block.line + 1
    for ((names, defaults), items), start, end in zip(records, ends, ends[1:], strict=False):
        text = block.text[start:end]
        comments = LEADING_COMMENTS.match(text)
        comment_lines = comments[0].count("\n") if comments else 0
        where = replace(block, line=line + comment_lines).where
        events.append(Event(block.keyword, items, names, defaults, text, where, None))
        line += text.count("\n")
    return events


def _whole_keyword(block: Block, records: list[Any]) -> Event:
    """Make one event of a keyword whose records belong together, or that has none."""
    empty_record: Any = (((), {}), ())
    (names, defaults), items = records[0] if records else empty_record
    return Event(
        block.keyword,
        items,
        names,
        defaults,
        block.text,
        block.where,
        place=None,
        is_whole_keyword=True,
        later_records=tuple(values for _, values in records[1:]),
    )
