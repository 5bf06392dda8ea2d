"""Where a deck's wells are."""

from dataclasses import dataclass

from resopt.deck.model import Deck
from resopt.domain.controls import Kind


@dataclass(frozen=True)
class WellHead:
    name: str
    kind: Kind
    i: int
    j: int


def well_heads(deck: Deck) -> tuple[WellHead, ...]:
    return tuple(
        WellHead(well.name, well.state_on(deck.timeline.end_day).kind, *well.head)
        for well in deck.wells.values()
    )
