"""Checks an edited schedule, as opm has read it again, against what the edits were meant to do."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from resopt.deck.edits.splicing import Edits, Writable
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import Entry, spelled
from resopt.deck.schedule.timeline import SAME_TIME_DAYS, Timeline
from resopt.errors import RunError

ADVICE = "Nothing was simulated with it. Write that part of the deck out well by well."


class Statement(NamedTuple):
    """What a record says to one well or group, however the deck spells it."""

    day: float
    keyword: str
    items: tuple[str, ...]
    later_records: tuple[object, ...] = ()

    def is_same(self, other: "Statement") -> bool:
        return abs(self.day - other.day) < SAME_TIME_DAYS and self[1:] == other[1:]

    def __str__(self) -> str:
        return f"{' '.join((self.keyword, *self.items))} on day {self.day:g}"


def statements(events: Iterable[Event]) -> Iterator[Statement]:
    return (statement for event in events for statement in _statements(event, event.day))


def verify(
    deck_name: str,
    before: tuple[Sequence[Event], Timeline],
    edits: Edits,
    after: tuple[Sequence[Event], Timeline],
) -> None:
    """Raise RunError unless every record is the deck's own or an edit, and on its day."""
    old_events, old_timeline = before
    new_events, new_timeline = after
    added_days = (day for day in edits.added if day < old_timeline.end_day)
    for day in (*old_timeline.report_days, *added_days):
        if abs(new_timeline.nearest_report_day(day) - day) >= SAME_TIME_DAYS:
            raise RunError(f"{deck_name}: resopt's edit lost the report step on day {day:g}.")
    intended = _intended(old_events, edits, old_timeline.end_day)
    for wanted, found in zip_longest(intended, statements(new_events)):
        if not (wanted and found and wanted.is_same(found)):
            raise RunError(
                f"{deck_name}: resopt's edit does not read back as it was meant. It has "
                f"{found or 'nothing'} in place of {wanted or 'nothing'}. {ADVICE}"
            )


def _intended(events: Sequence[Event], edits: Edits, end_day: float) -> Iterator[Statement]:
    waiting = sorted((day for day in edits.added if day < end_day), reverse=True)

    def added_before(day: float) -> Iterator[Statement]:
        while waiting and waiting[-1] < day:
            added_day = waiting.pop()
            for record in edits.added[added_day]:
                yield from _statements(record, added_day)

    for event in events:
        yield from added_before(event.day)
        new = edits.in_place_of(event)
        if new is None:
            new = [event]
        for record in (*edits.declared.get(event, ()), *new):
            yield from _statements(record, event.day)
    yield from added_before(end_day)


def _statements(record: Writable, day: float) -> list[Statement]:
    if not isinstance(record, Event):
        return [_of_entry(record, day)]
    entries: list[Entry] = [(record.keyword, record.items)]
    if record.keyword == "WLIST" and not record.action:
        entries = [(record.keyword, (*record.items[:2], *record.owners))]
    elif record.subject and not record.action:
        entries = list(map(record.for_owner, record.owners))
    return [_of_entry(e, day)._replace(later_records=record.later_records) for e in entries]


def _of_entry(entry: Entry, day: float) -> Statement:
    keyword = entry[0]
    items = list(entry[1])
    while items and items[-1] is None:
        items.pop()
    return Statement(day, keyword, tuple(map(spelled, items)))
