"""What the adjoint needs to know of the zones, without the deck."""

from dataclasses import dataclass
from typing import NamedTuple

from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.deck.wells.zones import zone_periods
from resopt.domain.interventions import Cell
from resopt.domain.zones import OPEN, Zone


class ValveSize(NamedTuple):
    cells: tuple[Cell, ...]
    effective_area: float
    """The flow coefficient times the area of the open valve, in m2."""


class Completion(NamedTuple):
    start_day: float
    cells: tuple[Cell, ...]
    valves: tuple[ValveSize, ...]


@dataclass(frozen=True)
class ZoneSetting:
    zone: Zone
    completions: tuple[Completion, ...]
    """In order of time."""
    least_opening: float
    """The lowest opening that is not shut."""
    has_segments: bool

    def completion_on(self, day: float) -> Completion:
        begun = (each for each in reversed(self.completions) if each.start_day <= day)
        return next(begun, Completion(day, (), ()))


def zone_settings(deck: Deck, space: DecisionSpace) -> tuple[ZoneSetting, ...]:
    area_unit = deck.units.length_in_m**2
    least = {
        v.zone: OPEN if v.is_shut_off else v.widest.levels[1] for v in space.variables if v.zone
    }
    settings = []
    for zone, periods in zone_periods(deck, space.zones).items():
        completions = []
        for period in periods:
            sizes = (ValveSize(v.cells, v.coefficient * v.area * area_unit) for v in period.valves)
            completions.append(Completion(period.start_day, period.cells, tuple(sizes)))
        has_segments = any(event.keyword == "WELSEGS" for event in deck.events_of(zone.well))
        settings.append(ZoneSetting(zone, tuple(completions), least[zone], has_segments))
    return tuple(settings)
