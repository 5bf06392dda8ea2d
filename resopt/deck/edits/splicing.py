"""Writes edits on events into a schedule's text. What is not edited stays as the user wrote it."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

from resopt.common.bundled import format_number
from resopt.deck.files.scanner import Block
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import Entry, record_text
from resopt.deck.schedule.timeline import Step, Timeline
from resopt.errors import InputError

STEPS_PER_LINE = 6
"""Eclipse reads 132 characters of a line."""

Writable = Entry | Event
"""A record of ours, or one of the deck's, which is then written in the user's own words."""


@dataclass
class Edits:
    added: dict[float, list[Writable]] = field(default_factory=lambda: defaultdict(list))
    """Records to add after the deck's own, by day. A report step ends on each of these days."""
    declared: dict[Event, list[Writable]] = field(default_factory=lambda: defaultdict(list))
    """Records to add just before an event."""
    replaced: dict[Event, list[Writable]] = field(default_factory=dict)
    for_owners: dict[Event, dict[str, list[Writable]]] = field(
        default_factory=lambda: defaultdict(dict)
    )
    """Records that replace an event for some of its wells or groups. The others keep the event."""

    def write_out(self, event: Event) -> None:
        """Name its wells or groups one by one, so that its pattern can reach no others."""
        self.for_owners.setdefault(event, {})

    def in_place_of(self, event: Event) -> list[Writable] | None:
        """Give the records that replace an event, or None if it stays as it is."""
        if event in self.replaced or event not in self.for_owners:
            return self.replaced.get(event)
        changed = self.for_owners[event]
        if event.may_reach_others:
            # Its pattern must stay for the wells that an action adds, so ours only follow it.
            if not changed or not all(changed.values()):
                raise _cannot_split(event, "an action may change which wells those are")
            return [event, *(each for name in sorted(changed) for each in changed[name])]
        if event.is_whole_keyword and changed.keys() != set(event.owners):
            raise _cannot_split(event, "its records belong together")
        records: list[Writable] = []
        for name in event.owners:
            if name in changed:
                records += changed[name]
            else:
                records.append(event.for_owner(name))
        return records


def alone(event: Event, owner: str) -> Writable:
    """Give the event for one of its owners."""
    if event.pattern == owner:
        return event
    if event.is_whole_keyword:
        raise _cannot_split(event, "its records belong together")
    return event.for_owner(owner)


def _cannot_split(event: Event, reason: str) -> InputError:
    return InputError(
        f"{event.where}: resopt has to write this {event.keyword} out for each well of "
        f"'{event.pattern}', and cannot, because {reason}. Give each well its own record."
    )


def text_of(records: Iterable[Writable | Block]) -> str:
    """Write the records, with consecutive ones of the same keyword under one heading.

    A block among them is a comment.
    """
    text = ""
    heading = ""
    for record in records:
        if isinstance(record, Block):
            text += record.text
            continue
        if isinstance(record, Event):
            wanted = "" if record.is_whole_keyword else record.keyword
        else:
            wanted = record[0]
        if wanted != heading:
            if heading:
                text += "/\n"
            if wanted:
                text += f"{wanted}\n"
            heading = wanted
        text += record.text if isinstance(record, Event) else record_text(record)
    if heading:
        text += "/\n"
    return text


def spliced(
    schedule: list[Block], events: Sequence[Event], timeline: Timeline, edits: Edits, label: str
) -> list[Block]:
    """Give the edited section. `label` begins the comment over each day's added records."""
    blocks = [[block] for block in schedule]
    edited = (*edits.declared, *edits.replaced, *edits.for_owners)
    by_block: dict[int, list[Event]] = {event.place[0]: [] for event in edited if event.place}
    for event in events:
        if event.place and event.place[0] in by_block:
            by_block[event.place[0]].append(event)
    for number, in_block in by_block.items():
        blocks[number] = [_rewritten(schedule[number], in_block, edits)]
    insertions = {
        day: f"\n-- resopt: {label} day {format_number(day)}\n{text_of(added)}" if added else ""
        for day, added in edits.added.items()
    }
    return _interrupted(timeline, blocks, insertions)


def with_texts(schedule: list[Block], timeline: Timeline, texts: dict[float, str]) -> list[Block]:
    """Insert keywords that bear on no well, each on its day."""
    return _interrupted(timeline, [[block] for block in schedule], texts)


def _rewritten(block: Block, events: list[Event], edits: Edits) -> Block:
    records: list[Writable | Block] = []
    heading, _, body = block.text.partition("\n")
    if block.included:
        records.append(block.commented_out())
    elif not events[0].is_whole_keyword and "--" in heading:
        records.append(Block(f"{heading[heading.index('--') :]}\n"))
    for event in events:
        records += edits.declared.get(event, [])
        new = edits.in_place_of(event)
        if new is None:
            records.append(event)
            continue
        if not block.included:
            records.append(Block(event.text).commented_out())
        records += new
    if not events[0].is_whole_keyword:
        # Comments may stand between the last record and the closing slash, or after that.
        ending = body[sum(len(event.text) for event in events) :]
        if "--" in ending:
            records.append(Block(ending).commented_out())
    return replace(block, text=text_of(records), keyword="", included=None)


def _interrupted(
    timeline: Timeline, schedule: list[list[Block]], insertions: dict[float, str]
) -> list[Block]:
    """Put each insertion at its day, and split the report step if the day lies inside one."""
    days = sorted(insertions)
    steps_by_block = {
        number: list(steps) for number, steps in groupby(timeline.steps, lambda step: step.block)
    }
    blocks = []
    for number, pieces in enumerate(schedule):
        if steps := steps_by_block.get(number):
            first, last = steps[0].start_day, steps[-1].end_day
            if first < last and insertions.get(first):
                blocks.append(Block(insertions[first]))
            inside = days[bisect_right(days, first) : bisect_left(days, last)]
            if any(insertions[day] or day != timeline.nearest_report_day(day) for day in inside):
                texts = _split(steps, {day: insertions[day] for day in inside}, timeline)
                blocks += [pieces[0].commented_out(), Block("".join(texts))]
                continue
        blocks += pieces
    return blocks


def _split(steps: list[Step], insertions: dict[float, str], timeline: Timeline) -> Iterator[str]:
    """Write the steps again as TSTEP and DATES, with each insertion at its day."""
    days = list(insertions)
    lengths: list[float] = []
    for step in steps:
        cuts = days[bisect_right(days, step.start_day) : bisect_left(days, step.end_day)]
        for start, end in pairwise([step.start_day, *cuts, step.end_day]):
            if start in insertions and end > start:
                yield tstep_text(lengths) + insertions[start]
                lengths = []
            if step.date_record and end == step.end_day:
                yield f"{tstep_text(lengths)}DATES\n{step.date_record}/\n"
                lengths = []
            else:
                # Flow cuts off fractions of a second, so our days' rounding must not show.
                seconds = round((end - start) * 86400, 3)
                lengths.append(round(seconds / 86400 / timeline.time_in_days, 8))
    yield tstep_text(lengths)


def tstep_text(lengths: list[float]) -> str:
    runs = [(len(list(same)), format_number(length)) for length, same in groupby(lengths)]
    items = [f"{count}*{length}" if count > 1 else length for count, length in runs]
    lines = [" ".join(items[i : i + STEPS_PER_LINE]) for i in range(0, len(items), STEPS_PER_LINE)]
    return "TSTEP\n " + "\n ".join(lines) + " /\n" if lines else ""
