"""Where a deck's wells are."""

from dataclasses import dataclass

from resopt.deck.model import Deck
from resopt.schedule import Kind


@dataclass(frozen=True)
class WellHead:
    name: str
    kind: Kind
    i: int
    j: int


def well_heads(deck: Deck) -> tuple[WellHead, ...]:
    last_step = len(deck.parsed.schedule.reportsteps) - 2
    return tuple(
        WellHead(
            well.name,
            "injector" if well.isinjector() else "producer",
            well.pos()[0] + 1,
            well.pos()[1] + 1,
        )
        for well in deck.parsed.schedule.get_wells(last_step)
    )
