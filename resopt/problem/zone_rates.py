"""Adds the connections' rates up by zone, under summary keys such as "ZOPR:P1 zone 2"."""

from collections.abc import Collection, Iterator

import numpy as np

from resopt.common.arrays import Vectors
from resopt.deck.model import Deck
from resopt.deck.wells.zones import zone_periods
from resopt.domain.interventions import Cell
from resopt.domain.zones import Zone
from resopt.simulators.steps import FLOWS, Steps


def zone_key(flow: str, zone: Zone) -> str:
    """`flow` is one of FLOWS."""
    return f"Z{flow}R:{zone.label}"


def connection_keys(deck: Deck) -> Iterator[str]:
    for zone, periods in zone_periods(deck, list(deck.zones)).items():
        for cell in dict.fromkeys(cell for period in periods for cell in period.cells):
            yield from (_connection_key(flow, zone, cell) for flow in _flows_of(deck))


def unreported_zone(deck: Deck, vectors: Vectors) -> Zone | None:
    """Give a zone that has connections, but none with a rate in the summary."""
    for zone, periods in zone_periods(deck, list(deck.zones)).items():
        cells = {cell for period in periods for cell in period.cells}
        if cells and not any(_connection_key("WP", zone, cell) in vectors for cell in cells):
            return zone
    return None


def with_zone_rates(deck: Deck, vectors: Vectors, kept: Collection[str]) -> Vectors:
    """Put the zones' rates in place of the connections', except for those that are `kept`.

    A flow against the well's own direction is negative.
    """
    dropped = set(connection_keys(deck)).difference(kept)
    found = {key: values for key, values in vectors.items() if key not in dropped}
    middles = np.append(-np.inf, Steps(vectors).middles)
    for zone, periods in zone_periods(deck, list(deck.zones)).items():
        for flow in _flows_of(deck):
            rates = np.zeros(len(middles))
            for period in periods:
                keys = (_connection_key(flow, zone, cell) for cell in period.cells)
                total = sum((vectors[key] for key in keys if key in vectors), np.zeros_like(rates))
                rates = np.where(middles > period.start_day, total, rates)
            # Flow gives a producer's connections a negative injection, and the other way round.
            is_of_kind = vectors.get(f"W{flow}R:{zone.well}", np.zeros_like(rates)) > 0
            is_other_kind = np.zeros(len(rates), dtype=bool)
            for other in (each for each in FLOWS if each[1] != flow[1]):
                is_other_kind |= vectors.get(f"W{other}R:{zone.well}", 0.0) > 0
            found[zone_key(flow, zone)] = np.where(is_other_kind & ~is_of_kind, 0.0, rates)
    return found


def _flows_of(deck: Deck) -> list[str]:
    return [flow for flow in FLOWS if flow[0] != "G" or deck.parsed.has("GAS")]


def _connection_key(flow: str, zone: Zone, cell: Cell) -> str:
    return f"C{flow}R:{zone.well}:{','.join(map(str, cell))}"
