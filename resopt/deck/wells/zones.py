"""Which connections and valves of a deck make up a zone, over time."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from resopt.deck.model import Deck
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.resolved_wells import Connection
from resopt.deck.schedule.timeline import SAME_TIME_DAYS
from resopt.domain.interventions import Cell
from resopt.domain.zones import Zone


@dataclass(frozen=True)
class Valve:
    segment: int
    cells: tuple[Cell, ...]
    """Those of the connections that flow through it."""
    coefficient: float
    area: float
    """In deck units."""
    event: Event = field(compare=False, repr=False)


@dataclass(frozen=True)
class ZonePeriod:
    """What a zone is made of from a day on, until the day of its next period."""

    start_day: float
    cells: tuple[Cell, ...]
    valves: tuple[Valve, ...]
    """The valves through which only this zone flows."""

    @property
    def cells_without_valve(self) -> list[Cell]:
        return [cell for cell in self.cells if not any(cell in v.cells for v in self.valves)]


def days_of_events(deck: Deck, well: str) -> list[float]:
    """Give the days on which the well's connections or valves may change."""
    days = {event.day for event in deck.events_of(well) if not event.action}
    return sorted(day for day in days if day < deck.timeline.end_day)


def connections_on(deck: Deck, well: str, day: float) -> tuple[Connection, ...]:
    resolved = deck.resolved_on(day + SAME_TIME_DAYS).get(well)
    return resolved.connections if resolved else ()


def zone_periods(deck: Deck, zones: list[Zone]) -> dict[Zone, list[ZonePeriod]]:
    periods: dict[Zone, list[ZonePeriod]] = {zone: [] for zone in zones}
    for well in dict.fromkeys(zone.well for zone in zones):
        for day, connections, valves in completions_of(deck, well):
            for zone in (zone for zone in zones if zone.well == well):
                cells = _cells_of(zone, connections, valves)
                inside = tuple(valve for valve in valves if set(valve.cells) <= set(cells))
                periods[zone].append(ZonePeriod(day, cells, inside))
    return periods


def completions_of(
    deck: Deck, well: str
) -> Iterator[tuple[float, tuple[Connection, ...], list[Valve]]]:
    """Give the well's connections and usable valves, on each day on which they may change."""
    events = [event for event in deck.events_of(well) if not event.action]
    latest = None
    for day in days_of_events(deck, well):
        so_far = [e for e in events if e.day <= day and e.keyword.startswith(("WSEG", "WELSEGS"))]
        connections = connections_on(deck, well, day)
        if latest != (connections, so_far):
            latest = connections, so_far
            yield day, connections, _valves(so_far, connections)


def _cells_of(
    zone: Zone, connections: tuple[Connection, ...], valves: list[Valve]
) -> tuple[Cell, ...]:
    if zone.basis == "valve":
        return next((valve.cells for valve in valves if valve.segment in zone.members), ())
    if zone.basis == "completions":
        return tuple(each.cell for each in connections if each.completion in zone.members)
    return tuple(each.cell for each in connections if each.k in zone.members)


def devices_in(event: Event) -> range:
    """Give the segments in which it puts an inflow control device, in place of any valve."""
    if event.keyword not in ("WSEGAICD", "WSEGSICD"):
        return range(0)
    return range(int(event[1] or 0), int(event[2] or 0) + 1)


def _valves(events: list[Event], connections: tuple[Connection, ...]) -> list[Valve]:
    """Leave out a valve that is shut, has a UDQ for its area, or carries another's flow."""
    outlets: dict[int, int] = {}
    latest: dict[int, Event] = {}
    for event in events:
        if event.keyword == "WSEGVALV":
            latest[int(event.number_in("SEGMENT_NUMBER"))] = event
        elif replaced := devices_in(event):
            latest = {each: valve for each, valve in latest.items() if each not in replaced}
        elif event.keyword == "WELSEGS":
            for record in event.later_records:
                first, last, _, outlet = (int(item or 0) for item in record[:4])
                outlets |= {each: each - 1 for each in range(first, last + 1)} | {first: outlet}

    def way_up(segment: int) -> list[int]:
        way: list[int] = []
        while segment and segment not in way:
            way.append(segment)
            segment = outlets.get(segment, 0)
        return way

    carrying = {segment for valve in latest for segment in way_up(valve)[1:]}
    valves = []
    for segment, event in sorted(latest.items()):
        cells = tuple(each.cell for each in connections if segment in way_up(each.segment))
        area = event.number_in("AREA")
        if cells and area and segment not in carrying and event.name_in("STATUS").upper() != "SHUT":
            valves.append(Valve(segment, cells, event.number_in("CV"), area, event))
    return valves


def period_on(day: float, periods: list[ZonePeriod]) -> ZonePeriod:
    begun = (period for period in reversed(periods) if period.start_day <= day)
    return next(begun, ZonePeriod(day, (), ()))
