"""What a development is made of: which wells are drilled, when and where, and which converted."""

from dataclasses import dataclass
from math import inf

from resopt.domain.interventions import Intervention
from resopt.domain.zones import Zone


@dataclass(frozen=True, order=True)
class Opening:
    """When a well's drilling starts, and when it ends and the well opens, in days since START."""

    start_day: float
    open_day: float
    well: str


@dataclass(frozen=True)
class Place:
    """A vertical well's column of cells, from 1."""

    well: str
    i: int
    j: int


@dataclass(frozen=True)
class Conversion:
    """A producer that injects water from a day on."""

    well: str
    day: float
    water_rate: float
    bhp: float | None
    like: str = ""
    """The injector whose group and other limits it takes, if the deck has one."""


@dataclass(frozen=True)
class Development:
    """The decisions about wells. Two developments are equal if they give the same simulation."""

    openings: tuple[Opening, ...] = ()
    undrilled: tuple[str, ...] = ()
    places: tuple[Place, ...] = ()
    conversions: tuple[Conversion, ...] = ()
    interventions: tuple[Intervention, ...] = ()
    """What `resopt opportunities` tries."""

    def span_of_control(self, name: str, zone: Zone | None) -> tuple[float, float]:
        """Like `span_of`, for a well or for its zone. A converted well keeps its zones."""
        return (self.span_of(zone.well)[0], inf) if zone else self.span_of(name)

    def span_of(self, well: str) -> tuple[float, float]:
        """Give the days between which the deck's controls of a well apply."""
        if well in self.undrilled:
            return inf, inf
        start = next((o.open_day for o in self.openings if o.well == well), -inf)
        end = next((c.day for c in self.conversions if c.well == well), inf)
        return start, end
