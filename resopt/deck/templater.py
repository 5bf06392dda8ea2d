"""Writes targets into a deck's SCHEDULE section."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from resopt.bundled import format_number
from resopt.deck.case import Case, insert_after
from resopt.deck.keywords import Entry, keyword_text
from resopt.deck.model import Deck
from resopt.deck.overrides import Edits, plan_edits
from resopt.deck.scanner import Block
from resopt.deck.timeline import Step
from resopt.schedule import Closure, Target, days_of

STEPS_PER_LINE = 6
"""Eclipse reads 132 characters of a line."""


def with_targets(
    deck: Deck,
    case: Case,
    targets: Sequence[Target],
    report_days: Iterable[float] = (),
    kept_shut: Sequence[Closure] = (),
) -> Case:
    """The case with the targets in force. Report steps end on their days, and on `report_days`."""
    edges = {*report_days, *days_of(targets)}
    own_days = set(deck.timeline.report_days)
    edits = plan_edits(deck, targets, sorted(edges | own_days), kept_shut)
    insertions = dict.fromkeys(edges - own_days, "")
    for day, entries in edits.added.items():
        # A UDQ has to exist before a record names it.
        text = keyword_text(sorted(entries, key=lambda entry: entry[0]))
        insertions[day] = f"\n-- resopt: targets from day {format_number(day)}\n{text}"
    schedule = interrupted(deck, with_replaced_records(deck, case.schedule, edits), insertions)
    return replace(case, head=_with_room_for_udqs(deck, case.head, edits), schedule=schedule)


def as_it_is(deck: Deck, case: Case, start_day: float) -> Case:
    """With no records of ours. A report step ends on `start_day`, from which the NPV counts."""
    insertions = dict.fromkeys({start_day} - set(deck.timeline.report_days), "")
    return replace(case, schedule=interrupted(deck, [[b] for b in case.schedule], insertions))


def _with_room_for_udqs(deck: Deck, head: list[Block], edits: Edits) -> list[Block]:
    """Eclipse needs these; Flow does not."""
    sizes = {"UDQDIMS": f"3* {edits.udq_count}", "UDADIMS": f"{edits.udq_count}"}
    text = "".join(f"{key}\n {size} /\n" for key, size in sizes.items() if not deck.parsed.has(key))
    return insert_after(head, "RUNSPEC", text) if edits.udq_count else head


def with_replaced_records(deck: Deck, schedule: list[Block], edits: Edits) -> list[list[Block]]:
    """What each block becomes. A record for several wells is written out for each of them."""
    blocks = [[block] for block in schedule]
    if not edits.replaced:
        return blocks
    wells_of: dict[tuple[int, int] | None, list[str]] = defaultdict(list)
    for well in deck.wells.values():
        for mention in well.mentions:
            wells_of[mention.place].append(well.name)
    for number in {block for block, _ in edits.replaced}:
        block = deck.schedule[number]
        entries: list[Entry] = list(edits.declared.get(number, ()))
        for index, record in enumerate(block.records):
            if not (replaced := edits.replaced.get((number, index))):
                entries.append((block.keyword, record.items))
                continue
            for name in wells_of[number, index]:
                entries += replaced.get(name, [(block.keyword, (name, *record.items[1:]))])
        # The case's schedule starts after the SCHEDULE keyword, the deck's with it.
        blocks[number - 1] = [block.commented_out(), Block(keyword_text(entries))]
    return blocks


def interrupted(
    deck: Deck, schedule: list[list[Block]], insertions: dict[float, str]
) -> list[Block]:
    days = sorted(insertions)
    steps_by_block = {
        index - 1: list(steps) for index, steps in groupby(deck.timeline.steps, lambda s: s.block)
    }
    blocks = []
    for index, own in enumerate(schedule):
        if steps := steps_by_block.get(index):
            first, last = steps[0].start_day, steps[-1].end_day
            if first < last and first in insertions:
                blocks.append(Block(insertions[first]))
            if inside := days[bisect_right(days, first) : bisect_left(days, last)]:
                pieces = _split(steps, {day: insertions[day] for day in inside}, deck)
                blocks += [own[0].commented_out(), Block("".join(pieces))]
                continue
        blocks += own
    return blocks


def _split(steps: list[Step], insertions: dict[float, str], deck: Deck) -> Iterator[str]:
    """The same steps again, interrupted by the insertions."""
    days = list(insertions)
    lengths: list[float] = []
    for step in steps:
        cuts = days[bisect_right(days, step.start_day) : bisect_left(days, step.end_day)]
        for start, end in pairwise([step.start_day, *cuts, step.end_day]):
            if start in insertions and end > start:
                yield _tstep(lengths) + insertions[start]
                lengths = []
            if step.date_record and end == step.end_day:
                yield f"{_tstep(lengths)}DATES\n{step.date_record}/\n"
                lengths = []
            else:
                lengths.append(round((end - start) / deck.units.time_in_days, 8))
    yield _tstep(lengths)


def _tstep(lengths: list[float]) -> str:
    runs = [(len(list(same)), format_number(length)) for length, same in groupby(lengths)]
    items = [f"{count}*{length}" if count > 1 else length for count, length in runs]
    lines = [" ".join(items[i : i + STEPS_PER_LINE]) for i in range(0, len(items), STEPS_PER_LINE)]
    return "TSTEP\n " + "\n ".join(lines) + " /\n" if lines else ""
