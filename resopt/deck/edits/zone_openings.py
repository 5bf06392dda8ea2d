"""Puts the zones' openings into force, with WSEGVALV where there is a valve and else with WPIMULT.

An opening multiplies what the deck has at the time. WPIMULT is cumulative, so each record holds the
ratio of two openings. A COMPDAT or a WSEGVALV of the deck's starts afresh, so ours follow it again.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isclose

from resopt.deck.edits.splicing import Edits
from resopt.deck.edits.verification import ADVICE
from resopt.deck.model import Deck
from resopt.deck.schedule.events import Event
from resopt.deck.wells.zones import (
    Valve,
    connections_on,
    days_of_events,
    devices_in,
    period_on,
    zone_periods,
)
from resopt.domain.interventions import Cell
from resopt.domain.schedule import Target, days_of, opening_on
from resopt.domain.zones import OPEN, SHUT_FACTOR
from resopt.errors import RunError


@dataclass
class Choking:
    """The shares of the deck's connection factors and valve areas that a well has from a day on."""

    day: float
    factors: dict[Cell, float] = field(default_factory=dict)
    areas: dict[Valve, float] = field(default_factory=dict)


def chokings_for(deck: Deck, openings: Sequence[Target]) -> dict[str, list[Choking]]:
    """Give them in order of time, for each well that has a zone that is not always fully open."""
    by_well: dict[str, list[Target]] = defaultdict(list)
    for target in openings:
        if target.zone and target.value != OPEN:
            by_well[target.zone.well].append(target)
    chokings: dict[str, list[Choking]] = defaultdict(list)
    for well, targets in by_well.items():
        periods = zone_periods(deck, list(dict.fromkeys(t.zone for t in targets if t.zone)))
        edges = days_of(targets)
        days = edges.union(days_of_events(deck, well))
        for day in sorted(day for day in days if min(edges) <= day < deck.timeline.end_day):
            choking = Choking(day)
            for zone in periods:
                opening, period = opening_on(day, zone, targets), period_on(day, periods[zone])
                if opening:
                    choking.factors |= dict.fromkeys(period.cells_without_valve, opening)
                    choking.areas |= dict.fromkeys(period.valves, opening)
                else:
                    choking.factors |= dict.fromkeys(period.cells, SHUT_FACTOR)
            chokings[well].append(choking)
    return dict(chokings)


def add_records(deck: Deck, chokings: dict[str, list[Choking]], edits: Edits) -> None:
    for well, in_order in chokings.items():
        events = [event for event in deck.events_of(well) if not event.action]
        factors: dict[Cell, float] = {}
        areas: dict[int, tuple[Valve, float]] = {}
        for choking in in_order:
            for event in (event for event in events if event.day == choking.day):
                if event.keyword == "COMPDAT":
                    stated = _cells_in(event, deck.wells[well].head)
                    factors = {cell: share for cell, share in factors.items() if cell not in stated}
                elif event.keyword == "WSEGVALV":
                    areas.pop(int(event.number_in("SEGMENT_NUMBER")), None)
                else:
                    areas = {n: each for n, each in areas.items() if n not in devices_in(event)}
            records = edits.added.setdefault(choking.day, [])
            for cell in factors | choking.factors:
                ratio = choking.factors.get(cell, OPEN) / factors.get(cell, OPEN)
                if ratio != 1:
                    records.append(("WPIMULT", (well, float(f"{ratio:.12g}"), *cell)))
            wanted = {valve.segment: (valve, share) for valve, share in choking.areas.items()}
            for segment, (valve, _) in (areas | wanted).items():
                before, now = (each.get(segment, (valve, OPEN))[1] for each in (areas, wanted))
                if now != before:
                    area = float(f"{now * valve.area:.12g}")
                    records.append(valve.event.for_owner(well, {"AREA": area}))
            factors, areas = choking.factors, wanted


def _cells_in(compdat: Event, head: tuple[int, int]) -> list[Cell]:
    i, j = (
        int(compdat.number_in(item)) or default for item, default in zip("IJ", head, strict=True)
    )
    layers = range(int(compdat.number_in("K1")), int(compdat.number_in("K2")) + 1)
    return [(i, j, k) for k in layers]


def verify_factors(deck: Deck, edited: Deck, chokings: dict[str, list[Choking]]) -> None:
    """Raise RunError unless opm gives each connection the deck's factor times its opening."""
    for well, in_order in chokings.items():
        for choking in in_order:
            pairs = zip(
                *(connections_on(d, well, choking.day) for d in (deck, edited)), strict=True
            )
            for before, after in pairs:
                wanted = before.factor * choking.factors.get(before.cell, OPEN)
                if not isclose(after.factor, wanted, rel_tol=1e-8):
                    raise RunError(
                        f"{deck.source}: with its zones' openings written in, {well} has another "
                        f"factor in cell {before.cell} on {deck.timeline.describe(choking.day)} "
                        f"than was meant. {ADVICE}"
                    )
