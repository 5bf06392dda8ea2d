"""Turns the configuration's [drilling], [[locations]] and [[conversions]] into developments."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from resopt.arrays import Flags, Floats
from resopt.config.development import LocationEntry
from resopt.config.loading import LoadedConfig
from resopt.decisions.developments import Convertible, Developments
from resopt.decisions.drilling import Drilling, Prospect
from resopt.decisions.intervals import optimization_start
from resopt.decisions.locations import Location, position_of
from resopt.decisions.naming import configured_wells
from resopt.deck.developing import has_own_factors, with_wells_ready
from resopt.deck.model import Deck
from resopt.deck.wells import Well, match_wells
from resopt.errors import suggest


def ready_deck(deck: Deck, config: LoadedConfig) -> Deck:
    """Give the deck with all the wells under [drilling] open from the start of optimization."""
    if not (entry := config.values.drilling):
        return deck
    start_day, key = optimization_start(deck, config), "drilling, wells"
    names = configured_wells(entry.wells, deck, config, key)
    for well in (deck.wells[name] for name in names):
        _check_new(deck, well, config, key)
        if any(period.state.may_be_opened for period in well.periods):
            raise config.error(key, f"an action may open {well.name}. Remove that, or the well.")
        if not any(period.state.mode not in ("", "HIST") for period in well.periods):
            raise config.error(key, f"{well.name} has no controls. Give it WCONPROD or WCONINJE.")
    deck = with_wells_ready(deck, names, start_day)
    for name in names:
        if not deck.wells[name].state_on(start_day).is_open:
            raise config.error(
                key, f"{name} has no open connection in an active cell. Check its COMPDAT."
            )
    return deck


def build_developments(
    deck: Deck, config: LoadedConfig, boundaries: tuple[float, ...]
) -> Developments | None:
    """`deck` is ready. The locations still lack their grid."""
    values = config.values
    if not values.decides_wells:
        return None
    locations = [
        _location(deck, entry, config, f"locations entry {number}")
        for number, entry in enumerate(values.locations, start=1)
    ]
    convertibles = []
    for number, entry in enumerate(values.conversions, start=1):
        well = _one_well(entry.well, deck, config, key := f"conversions entry {number}, well")
        states = [period.state for period in well.periods_within(boundaries[0], boundaries[-1])]
        if not any(state.mode for state in states) or {s.kind for s in states} != {"producer"}:
            raise config.error(key, f"{well.name} is no producer throughout. Name one that is.")
        if well.driven_by or not deck.parsed.has("WATER"):
            reason = (
                f"{well.driven_by} sets its controls" if well.driven_by else "there is no WATER"
            )
            raise config.error(key, f"{well.name} cannot be converted: {reason}. Remove the entry.")
        if well.state_on(boundaries[0]).mode == "":
            raise config.error(key, f"{well.name} comes in late. Add it under [drilling] too.")
        convertibles.append(Convertible(well.name, entry.water_rate, entry.bhp, entry.cost))
    for section, own in (("locations", locations), ("conversions", convertibles)):
        names = [each.well for each in own]
        for name in (name for name in names if names.count(name) > 1):
            raise config.error(section, f"{name} has two entries. Remove one.")
    drilling = _drilling(deck, config, boundaries[0])
    days = boundaries[:-1] * bool(convertibles)
    return Developments(drilling, tuple(locations), tuple(convertibles), days)


def development_warnings(deck: Deck, developments: Developments | None) -> list[str]:
    locations = developments.locations if developments else ()
    return [
        f"COMPDAT gives the connection factors of {location.well}, which cannot move with it. The "
        "simulator works them out from the cells and the diameter, in the base case too."
        for location in locations
        if has_own_factors(deck, location.well)
    ]


def in_grid(
    developments: Developments, deck: Deck, is_active: Flags, centres: Floats, config: LoadedConfig
) -> Developments:
    """Give the locations their columns. `is_active` is [k, j, i], and `centres` [j, i, axis]."""
    movable = {location.well for location in developments.locations}
    fixed = {
        (name, position_of((each.i + 1, each.j + 1), centres)): None
        for name in deck.wells
        if name not in movable
        for each in _connections(deck, name)
    }
    locations = tuple(location.in_grid(is_active, centres) for location in developments.locations)
    developments = replace(developments, locations=locations, fixed_wells=tuple(fixed))
    for number, location in enumerate(locations, start=1):
        key, so_far = (
            f"locations entry {number}",
            replace(developments, locations=locations[:number]),
        )
        if not location.positions:
            raise config.error(
                key, f"no column in the box is active in all of {location.well}'s layers. Move it."
            )
        if not so_far.allows(so_far.nearest(so_far.base)):
            raise config.error(
                key,
                f"no column in the box is free and {location.min_spacing:g} from the other wells. "
                "Widen the box, or lower min_spacing.",
            )
    return developments


def _drilling(deck: Deck, config: LoadedConfig, first_day: float) -> Drilling:
    if not (entry := config.values.drilling):
        return Drilling()
    timeline, names = deck.timeline, configured_wells(entry.wells, deck, config, "drilling, wells")
    start_day = first_day if entry.start is None else timeline.day_of(entry.start)
    if not first_day <= start_day < timeline.end_day:
        raise config.error(
            "drilling, start",
            f"optimization runs from {timeline.describe(first_day)} to "
            f"{timeline.describe(timeline.end_day)}. Choose a date between them.",
        )
    days, costs = (
        _by_well(value, names, config, f"drilling, {key}")
        for key, value in (("days", entry.days), ("cost", entry.cost))
    )
    patterns = ["*"] * entry.optional if isinstance(entry.optional, bool) else entry.optional
    optional = {n for p in patterns for n in _listed(p, names, config, "drilling, optional")}
    prospects = tuple(Prospect(name, days[name], costs[name], name in optional) for name in names)
    drilling = Drilling(prospects, entry.rigs, start_day, timeline.end_day, entry.max_delay)
    if not drilling.is_whole(drilling.openings(drilling.base)):
        raise config.error(
            "drilling",
            f"the wells cannot all be drilled before {timeline.describe(timeline.end_day)}. Add "
            "rigs, shorten days, or make the last ones optional.",
        )
    return drilling


def _by_well(
    value: float | dict[str, float], names: list[str], config: LoadedConfig, key: str
) -> dict[str, float]:
    table = value if isinstance(value, dict) else {"*": value}
    found = {n: own for pattern, own in table.items() for n in _listed(pattern, names, config, key)}
    for name in (name for name in names if name not in found):
        raise config.error(key, f"the table has no {name}. Add it, or give one number for all.")
    return found


def _listed(pattern: str, names: Sequence[str], config: LoadedConfig, key: str) -> list[str]:
    if not (matched := match_wells(pattern.strip(), names)):
        raise config.error(key, f"'{pattern}' is not among its wells. {suggest(pattern, names)}")
    return matched


def _one_well(name: str, deck: Deck, config: LoadedConfig, key: str) -> Well:
    first, *others = configured_wells((name,), deck, config, key)
    if others:
        raise config.error(key, f"'{name}' matches several wells. Give each its own entry.")
    return deck.wells[first]


def _check_new(deck: Deck, well: Well, config: LoadedConfig, key: str) -> None:
    start_day = optimization_start(deck, config)
    is_restored = any(m.place is None and m.after.is_open for m in well.mentions)
    if is_restored or any(p.state.is_open and p.start_day < start_day for p in well.periods):
        raise config.error(
            key,
            f"{well.name} flows before optimization starts on {deck.timeline.describe(start_day)}, "
            "so it is already drilled. Name a new well.",
        )


def _connections(deck: Deck, name: str) -> list[Any]:
    schedule = deck.parsed.schedule
    return list(schedule.get_well(name, len(schedule.reportsteps) - 2).connections())


def _location(deck: Deck, entry: LocationEntry, config: LoadedConfig, key: str) -> Location:
    well, grid = _one_well(entry.well, deck, config, f"{key}, well"), deck.parsed.state.grid()
    _check_new(deck, well, config, f"{key}, well")
    if any(mention.place is None for mention in well.mentions):
        raise config.error(key, f"{well.name} is fixed by the restart file. Name a new well.")
    if not (connections := _connections(deck, well.name)):
        raise config.error(key, f"{well.name} has no connection in an active cell. Add COMPDAT.")
    columns = {(each.i + 1, each.j + 1) for each in connections}
    has_trajectory = any(
        record[0].get_str(0) == well.name for record in deck.parsed.records("WELTRAJ")
    )
    is_deviated = len(columns) > 1 or any(each.direction != "Z" for each in connections)
    if (
        (is_segmented := any(c.attached_to_segment for c in connections))
        or is_deviated
        or has_trajectory
    ):
        raise config.error(
            key,
            f"{well.name} is a {'multi-segment' if is_segmented else 'deviated'} well. Deviated "
            "and multi-segment wells cannot be moved: only a vertical well can. Remove the entry, "
            "or define other paths as optional wells under [drilling].",
        )
    for axis, (_, last), size in (("i", entry.i, grid.nx), ("j", entry.j, grid.ny)):
        if last > size:
            raise config.error(
                f"{key}, {axis}", f"the grid ends at {size}. Keep the box inside it."
            )
    layers = tuple(np.unique([each.k for each in connections]).tolist())
    first, last_column = (entry.i[0], entry.j[0]), (entry.i[1], entry.j[1])
    return Location(well.name, columns.pop(), layers, first, last_column, entry.min_spacing)
