"""Writes targets into a deck's SCHEDULE section."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from resopt.bundled import format_number, render
from resopt.deck.case import Case
from resopt.deck.model import Deck
from resopt.deck.overrides import plan_records
from resopt.deck.scanner import Block
from resopt.deck.timeline import Step
from resopt.schedule import Target

STEPS_PER_LINE = 6


def schedule_with(
    deck: Deck, case: Case, targets: Sequence[Target], start_day: float
) -> list[Block]:
    """The case's schedule with the targets in force, and a report step ending on `start_day`."""
    insertions = {
        day: render("well_controls.inc", day=day, records=records)
        for day, records in plan_records(deck, targets).items()
    }
    if start_day not in deck.timeline.report_days:
        insertions.setdefault(start_day, "")
    days = sorted(insertions)
    # The case's schedule starts after the SCHEDULE keyword, the deck's with it.
    steps_by_block = {
        index - 1: list(steps) for index, steps in groupby(deck.timeline.steps, lambda s: s.block)
    }
    blocks = []
    for index, block in enumerate(case.schedule):
        if steps := steps_by_block.get(index):
            first, last = steps[0].start_day, steps[-1].end_day
            if first < last and first in insertions:
                blocks.append(Block(insertions[first]))
            if inside := days[bisect_right(days, first) : bisect_left(days, last)]:
                pieces = _split(steps, {day: insertions[day] for day in inside}, deck)
                blocks += [block.commented_out(), Block("".join(pieces))]
                continue
        blocks.append(block)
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
