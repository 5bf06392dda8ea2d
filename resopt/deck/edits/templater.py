"""Writes targets into a deck's SCHEDULE section."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from resopt.deck.edits.overrides import TargetEdits, edits_for_targets
from resopt.deck.edits.splicing import Edits
from resopt.deck.files.case import Case, insert_after, schedule_for
from resopt.deck.files.scanner import Block
from resopt.deck.model import Deck, verified_schedule
from resopt.deck.schedule.events import Event
from resopt.domain.schedule import ShutIn, Target, days_of

LABEL = "targets from"


def with_targets(
    deck: Deck,
    case: Case,
    targets: Sequence[Target],
    report_days: Iterable[float] = (),
    kept_shut: Sequence[ShutIn] = (),
) -> Case:
    """The case with the targets in force. Report steps end on their days, and on `report_days`."""
    edits = _edits_for(deck, targets, report_days, kept_shut)
    head = _with_room_for_udqs(deck, case.head, edits.udq_count)
    return _edited(deck, replace(case, head=head), edits)


def events_with_targets(
    deck: Deck,
    targets: Sequence[Target],
    report_days: Iterable[float],
    kept_shut: Sequence[ShutIn],
) -> list[Event]:
    """Give the events of the case that `with_targets` writes."""
    return verified_schedule(deck, _edits_for(deck, targets, report_days, kept_shut), LABEL).events


def without_targets(deck: Deck, case: Case, start_day: float) -> Case:
    """Give the case with no targets, but with a report step at `start_day`, where NPV begins."""
    return _edited(deck, case, Edits(added={start_day: []}))


def _edits_for(
    deck: Deck,
    targets: Sequence[Target],
    report_days: Iterable[float],
    kept_shut: Sequence[ShutIn],
) -> TargetEdits:
    edges = {*report_days, *days_of(targets)}
    edits = edits_for_targets(
        deck, targets, sorted(edges.union(deck.timeline.report_days)), kept_shut
    )
    for day in edges:
        edits.added.setdefault(day, [])
    return edits


def _edited(deck: Deck, case: Case, edits: Edits) -> Case:
    schedule = verified_schedule(deck, edits, LABEL).blocks
    return replace(case, schedule=schedule_for(case.purpose, schedule[1:]))


def _with_room_for_udqs(deck: Deck, head: list[Block], count: int) -> list[Block]:
    """Add UDQDIMS and UDADIMS if the deck lacks them. Eclipse needs them, and Flow does not."""
    if not count:
        return head
    sizes = {"UDQDIMS": f"3* {count}", "UDADIMS": f"{count}"}
    text = "".join(f"{key}\n {size} /\n" for key, size in sizes.items() if not deck.parsed.has(key))
    return insert_after(head, "RUNSPEC", text)
