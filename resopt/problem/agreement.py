"""Whether one schedule can serve two decks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product, zip_longest

from resopt.common.wording import listed
from resopt.deck.model import Deck
from resopt.deck.schedule.timeline import SAME_TIME_DAYS
from resopt.deck.wells.states import Well
from resopt.deck.wells.well_heads import well_heads
from resopt.errors import InputError

Fact = tuple[str, str, str]
"""A subject, and what each deck says of it."""


def with_every_well(decks: Sequence[Deck]) -> Deck:
    """Give the first deck, but take each well from the realization in which it flows longest."""

    def days_open(well: Well) -> float:
        return sum(p.end_day - p.start_day for p in well.periods if p.state.can_flow)

    wells = {
        name: max((deck.wells[name] for deck in decks if name in deck.wells), key=days_open)
        for name in decks[0].wells
    }
    is_first = all(well is decks[0].wells[name] for name, well in wells.items())
    return decks[0] if is_first else replace(decks[0], wells=wells)


def check_agreement(decks: Sequence[Deck], start_day: float) -> list[str]:
    """Refuse decks that disagree, and warn of wells that flow on only some realizations."""
    first = decks[0]
    for other in decks[1:]:
        for subject, in_first, in_other in _facts(first, other, start_day):
            if in_first != in_other:
                raise InputError(
                    f"{first.source} and {other.source} cannot share a schedule: {subject} is "
                    f"{in_first} in the first and {in_other} in the second. Make their wells, "
                    "groups and dates agree, or optimize them apart."
                )
    lost = []
    for deck, well in product(decks, with_every_well(decks).wells.values()):
        for period in well.periods_within(start_day, deck.timeline.end_day):
            if not period.state.can_flow:
                continue
            if reason := _why_lost(deck, well.name, period.start_day):
                lost.append(f"{well.name} in {deck.source} ({reason})")
    if not lost:
        return []
    names = listed(list(dict.fromkeys(lost)))
    return [
        f"These wells do not flow on every realization: {names}. Their targets have "
        "no effect there."
    ]


def _why_lost(deck: Deck, name: str, day: float) -> str | None:
    """Give the reason if the well is shut by its realization, and not by the schedule."""
    well = deck.wells.get(name)
    if not well or well.state_on(day).can_flow:
        return None
    if not (resolved := deck.resolved_on(day).get(name)):
        return None
    if not any(connection.is_open for connection in resolved.connections):
        return "it has no open connection in an active cell"
    statuses = [m.event for m in well.mentions if m.event.sets_well_status and m.day <= day]
    return "the restart file has it shut" if statuses and not statuses[-1].place else None


def _facts(first: Deck, other: Deck, start_day: float) -> Iterator[Fact]:
    """Give the facts to compare. Each assumes that the decks agree on the ones before it."""
    decks = (first, other)
    yield "the unit system", _units(first), _units(other)
    yield "START", str(first.timeline.start), str(other.timeline.start)
    days = zip_longest(*(deck.timeline.report_days for deck in decks))
    for step, pair in enumerate(days):
        if None in pair or abs(pair[0] - pair[1]) > SAME_TIME_DAYS:
            subject = f"the end of report step {step}" if step else "the first day"
            yield subject, _day(first, pair[0]), _day(other, pair[1])
    places = [{w.name: f"at I={w.i}, J={w.j}" for w in well_heads(deck)} for deck in decks]
    for name in places[0] | places[1]:
        yield f"the well {name}", places[0].get(name, "missing"), places[1].get(name, "missing")
    for name in first.controlled | other.controlled:
        owners = [deck.controlled[name] for deck in decks if name in deck.controlled]
        changes = {max(p.start_day, start_day) for owner in owners for p in owner.periods}
        for day in sorted(changes):
            if any(_why_lost(deck, name, day + SAME_TIME_DAYS) for deck in decks):
                continue
            described = f"well {name}" if name in first.wells else name
            subject = f"the {described} on {first.timeline.describe(day)}"
            yield subject, _operation(first, name, day), _operation(other, name, day)


def _units(deck: Deck) -> str:
    return f"{deck.units.liquid} and {deck.units.pressure}"


def _day(deck: Deck, day: float | None) -> str:
    return "missing" if day is None else f"{deck.timeline.date_of(day):%Y-%m-%d} (day {day:.12g})"


def _operation(deck: Deck, name: str, day: float) -> str:
    owner = deck.controlled.get(name)
    state = owner.state_on(day + SAME_TIME_DAYS) if owner else None
    if not owner or not state or not state.can_flow:
        return "shut" if name in deck.wells else "without a target"
    role = f"injecting {state.fluid[:3].upper()}" if state.kind == "injector" else "producing"
    limits = ", ".join(f"{key} {value}" for key, value in sorted(state.limits.items()))
    condition = "" if state.is_open else " once an action opens it"
    # A restart file has the limit that held the well at that moment, and not the deck's mode.
    is_restored = state.defined_at < deck.timeline.index_at(deck.timeline.first_day)
    mode = "its restart's limits" if is_restored and state.mode != "HIST" else state.mode
    return f"{role} on {owner.driven_by or mode} ({limits}){condition}"
