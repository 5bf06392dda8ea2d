"""Writes targets into a deck's SCHEDULE section."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from resopt.deck.edits.overrides import TargetEdits, edits_for_targets
from resopt.deck.edits.splicing import Edits
from resopt.deck.edits.zone_openings import Choking, add_records, chokings_for, verify_factors
from resopt.deck.files.case import Case, insert_after, schedule_for
from resopt.deck.files.scanner import Block
from resopt.deck.model import Deck, verified_schedule, with_edits
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.timeline import SAME_TIME_DAYS
from resopt.domain.schedule import ShutIn, Target, days_of, split_off_zones

LABEL = "targets from"
SCHEDULES_KEPT = 4
"""A schedule is written again when it is delivered, and checking a long history takes a while."""
AFTER_SHUT_DOWN = """
-- resopt: the field has been shut down, and the rest of the schedule is not simulated
TSTEP
 1 /
END

"""
"""Later records would open wells again, and Flow 2022.10 may abort if nothing moves for long."""


def with_targets(
    deck: Deck,
    case: Case,
    targets: Sequence[Target],
    report_days: Iterable[float] = (),
    kept_shut: Sequence[ShutIn] = (),
    shut_down_day: float | None = None,
) -> Case:
    """The case with the targets in force. Report steps end on their days, and on `report_days`."""
    schedule, udq_count = _schedule_with(
        deck, tuple(targets), frozenset(report_days), tuple(kept_shut), shut_down_day
    )
    head = _with_room_for_udqs(deck, case.head, udq_count)
    return replace(case, head=head, schedule=schedule_for(case.purpose, schedule))


@lru_cache(SCHEDULES_KEPT)
def _schedule_with(
    deck: Deck,
    all_targets: Sequence[Target],
    report_days: Iterable[float],
    kept_shut: Sequence[ShutIn],
    shut_down_day: float | None,
) -> tuple[list[Block], int]:
    """Give the section without its heading, and the number of UDQs that the targets need."""
    edits, chokings = _edits_with_zones(deck, all_targets, report_days, kept_shut)
    if shut_down_day is not None:
        wells = deck.resolved_on(shut_down_day)
        edits.added[shut_down_day] += [("WELOPEN", (name, "SHUT")) for name in wells]
    if chokings:
        edited = with_edits(deck, edits, LABEL)
        verify_factors(deck, edited, chokings)
        schedule, timeline = edited.schedule, edited.timeline
    else:
        schedule, _, timeline = verified_schedule(deck, edits, LABEL)
    if shut_down_day is not None:
        block = timeline.steps[timeline.index_at(shut_down_day + SAME_TIME_DAYS)].block
        schedule = [*schedule[:block], Block(AFTER_SHUT_DOWN), *schedule[block:]]
    return schedule[1:], edits.udq_count


def deck_with_targets(
    deck: Deck, targets: Sequence[Target], report_days: Iterable[float], kept_shut: Sequence[ShutIn]
) -> Deck:
    """Give the deck as it would read if its author had written these targets."""
    edits, chokings = _edits_with_zones(deck, targets, report_days, kept_shut)
    edited = with_edits(deck, edits, LABEL)
    verify_factors(deck, edited, chokings)
    blocks = _with_room_for_udqs(deck, edited.source.blocks, edits.udq_count)
    return replace(edited, source=replace(edited.source, blocks=blocks))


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
    schedule = verified_schedule(deck, Edits(added={start_day: []}), LABEL).blocks
    return replace(case, schedule=schedule_for(case.purpose, schedule[1:]))


def _edits_with_zones(
    deck: Deck,
    all_targets: Sequence[Target],
    report_days: Iterable[float],
    kept_shut: Sequence[ShutIn],
) -> tuple[TargetEdits, dict[str, list[Choking]]]:
    targets, openings = split_off_zones(all_targets)
    edits = _edits_for(deck, targets, {*report_days, *days_of(openings)}, kept_shut)
    chokings = chokings_for(deck, openings)
    add_records(deck, chokings, edits)
    return edits, chokings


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


def _with_room_for_udqs(deck: Deck, head: list[Block], count: int) -> list[Block]:
    """Add UDQDIMS and UDADIMS if the deck lacks them. Eclipse needs them, and Flow does not."""
    if not count:
        return head
    sizes = {"UDQDIMS": f"3* {count}", "UDADIMS": f"{count}"}
    text = "".join(f"{key}\n {size} /\n" for key, size in sizes.items() if not deck.parsed.has(key))
    return insert_after(head, "RUNSPEC", text)
