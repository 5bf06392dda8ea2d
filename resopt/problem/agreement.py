"""Whether one schedule can serve two decks."""

from collections.abc import Iterator
from itertools import zip_longest

from resopt.deck.model import Deck
from resopt.deck.timeline import SAME_TIME_DAYS
from resopt.deck.well_heads import well_heads
from resopt.errors import InputError

Fact = tuple[str, str, str]
"""A subject, and what each deck says of it."""


def check_agreement(first: Deck, other: Deck, start_day: float) -> None:
    for subject, in_first, in_other in _facts(first, other, start_day):
        if in_first != in_other:
            raise InputError(
                f"{first.source} and {other.source} cannot share a schedule: {subject} is "
                f"{in_first} in the first and {in_other} in the second. Make their wells, "
                "groups and dates agree, or optimize them apart."
            )


def _facts(first: Deck, other: Deck, start_day: float) -> Iterator[Fact]:
    """Each relies on those before it having agreed."""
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
            subject = (
                f"the {'well ' * (name in first.wells)}{name} on {first.timeline.describe(day)}"
            )
            yield subject, _operation(first, name, day), _operation(other, name, day)


def _units(deck: Deck) -> str:
    return f"{deck.units.liquid} and {deck.units.pressure}"


def _day(deck: Deck, day: float | None) -> str:
    return "missing" if day is None else f"{deck.timeline.date_of(day):%Y-%m-%d} (day {day:.12g})"


def _operation(deck: Deck, name: str, day: float) -> str:
    owner = deck.controlled.get(name)
    if not owner or not (state := owner.state_on(day + SAME_TIME_DAYS)).can_flow:
        return "shut" if name in deck.wells else "without a target"
    role = f"injecting {state.fluid[:3].upper()}" if state.kind == "injector" else "producing"
    limits = ", ".join(f"{key} {value}" for key, value in sorted(state.limits.items()))
    condition = "" if state.is_open else " once an action opens it"
    return f"{role} on {owner.driven_by or state.mode} ({limits}){condition}"
