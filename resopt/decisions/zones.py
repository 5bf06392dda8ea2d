"""Turns the configuration's [[zones]] into zones and variables, and puts them into words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from resopt.common.wording import counted, listed
from resopt.config.loading import LoadedConfig
from resopt.config.zones import ZoneEntry
from resopt.decisions.naming import configured_wells
from resopt.decisions.targets.intervals import optimization_start
from resopt.decisions.targets.variable import Piece, Variable
from resopt.deck.model import Deck
from resopt.deck.wells.zones import completions_of, connections_on, period_on, zone_periods
from resopt.domain.zones import OPEN, Basis, Zone

OPENINGS = (0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, OPEN)
"""An opening acts by its ratio to another, so these are about evenly spaced in their logarithms."""
OPENINGS_OF_VALVES = (0.0, 0.001, 0.002, 0.005, *OPENINGS[1:])
"""A valve that is built for the well's full rate hardly chokes until it is nearly closed."""
RESETTING_FACTORS = ("WELPI", "WELTRAJ", "COMPTRAJ")
"""These work the factors out anew, in a way that an opening cannot be kept through."""
COMPLETING = (
    *RESETTING_FACTORS,
    "COMPDAT",
    "COMPLUMP",
    "WELSEGS",
    "COMPSEGS",
    "WSEGVALV",
    "WSEGAICD",
    "WSEGSICD",
)


def configured_zones(decks: Sequence[Deck], config: LoadedConfig) -> tuple[Zone, ...]:
    """Give the zones that can flow on any realization. A later entry replaces a well's earlier."""
    by_well: dict[str, list[Zone]] = {}
    for number, entry in enumerate(config.values.zones, start=1):
        key = f"zones entry {number}"
        start_day = optimization_start(decks[0], config)
        layer_count = decks[0].parsed.shape[2]
        if deepest := [last for _, last in entry.layers or () if last > layer_count]:
            grid = f"the grid has {counted(layer_count, 'layer')}"
            raise config.error(f"{key}, layers", f"{grid}, so {deepest[0]} is none. Lower it.")
        found = {}
        for well in configured_wells(entry.wells, decks[0], config, f"{key}, wells"):
            zones = zones_of(well, entry, decks)
            found[well] = [z for z in zones if any(_can_flow(d, z, start_day) for d in decks)]
            for deck in decks if found[well] else ():
                _check_factors_stay(deck, well, start_day, config, key)
        flowing = {zone.number for zones in found.values() for zone in zones}
        for index, (first, last) in enumerate(entry.layers or (), start=1):
            if index not in flowing:
                raise config.error(
                    f"{key}, layers",
                    f"none of these wells has an open connection in layers {first} to {last} "
                    "while it is optimized. Remove that zone.",
                )
        if not flowing:
            raise config.error(key, "none of these wells flows while it is optimized. Remove it.")
        by_well |= found
    return tuple(zone for well in decks[0].wells for zone in by_well.get(well, ()))


def zones_of(well: str, entry: ZoneEntry, decks: Sequence[Deck]) -> list[Zone]:
    completions = [each for deck in decks for each in completions_of(deck, well)]
    valves = {valve.segment for _, _, valves in completions for valve in valves}
    lumping = (e for deck in decks for e in deck.events_of(well) if e.keyword == "COMPLUMP")
    lumps = {int(event.number_in("N")) for event in lumping}
    layers = {each.k for _, connections, _ in completions for each in connections}
    basis: Basis = "layers"
    if entry.layers:
        members = [tuple(range(first, last + 1)) for first, last in entry.layers]
    else:
        basis = "valve" if valves else "completions" if lumps else "layers"
        members = [(number,) for number in sorted(valves or lumps or layers)]
    return [
        Zone(well, number, basis, each, entry.action, entry.cost)
        for number, each in enumerate(members, start=1)
    ]


def _can_flow(deck: Deck, zone: Zone, start_day: float) -> bool:
    periods = zone_periods(deck, [zone])[zone]
    owner = deck.wells[zone.well]
    days = {start_day, *(p.start_day for p in periods), *(p.start_day for p in owner.periods)}
    has_actions = any(event.action for event in deck.events_of(zone.well))
    return any(
        owner.state_on(day).can_flow
        and (connection.is_open or has_actions)
        and connection.cell in period_on(day, periods).cells
        for day in days
        if day >= start_day
        for connection in connections_on(deck, zone.well, day)
    )


def _check_factors_stay(
    deck: Deck, well: str, start_day: float, config: LoadedConfig, key: str
) -> None:
    """WELPI scales the factors when its step begins, and so after any opening of the same day."""
    for event in deck.events_of(well):
        is_late = event.day > start_day or (event.keyword == "WELPI" and event.day == start_day)
        if event.action and event.keyword in COMPLETING:
            reason = "in an action, so resopt cannot tell when it acts"
        elif is_late and event.keyword in RESETTING_FACTORS:
            reason = "while it is optimized, which would undo its openings"
        else:
            continue
        raise config.error(
            key,
            f"{well} has {event.keyword} {reason} ({event.where}). Leave {well} out, or give its "
            "factors with COMPDAT and WPIMULT.",
        )


def zone_variables(deck: Deck, boundaries: tuple[float, ...]) -> Iterator[Variable]:
    """A valve has a variable for each interval. A shut-off has one, which is its day."""
    start_day, end_day = boundaries[0], boundaries[-1]
    days = sorted({*boundaries, *(day for day in deck.timeline.report_days if day > start_day)})
    for zone, periods in zone_periods(deck, list(deck.zones)).items():
        owner = deck.wells[zone.well]
        flowing = [p for p in owner.periods_within(start_day, end_day) if p.state.can_flow]
        if not flowing:
            continue
        kind = flowing[0].state.kind
        if zone.action == "shut_off":
            piece = Piece(start_day, end_day, start_day, end_day, end_day, levels=tuple(days))
            yield Variable(zone.well, "opening", kind, 0, (piece,), zone=zone)
            continue
        levels = OPENINGS_OF_VALVES if any(period.valves for period in periods) else OPENINGS
        for interval, (start, end) in enumerate(pairwise(boundaries)):
            if any(period.start_day < end and start < period.end_day for period in flowing):
                piece = Piece(start, end, 0.0, OPEN, OPEN, levels=levels)
                yield Variable(zone.well, "opening", kind, interval, (piece,), zone=zone)


def describe_zones(zones: Sequence[Zone]) -> list[str]:
    by_well: dict[str, list[Zone]] = defaultdict(list)
    for zone in zones:
        by_well[zone.well].append(zone)
    wells: dict[str, list[str]] = defaultdict(list)
    for well, (first, *others) in by_well.items():
        decision, paid_for = "an opening in each interval", "each well whose valves are used"
        if first.action == "shut_off":
            decision, paid_for = "a day of shut-off", "each shut-off"
        extents = listed([f"{zone.number} ({zone.extent})" for zone in (first, *others)])
        cost = f", at {first.cost:g} for {paid_for}" if first.cost else ""
        wells[f"{decision} for {'zones' if others else 'zone'} {extents}{cost}"].append(well)
    return [f"{', '.join(names)}: {text}" for text, names in wells.items()]
