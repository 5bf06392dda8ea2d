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
    """The wells that are open at the end come first."""
    last_states = [(well, well.state_on(deck.timeline.end_day)) for well in deck.wells.values()]
    last_states.sort(key=lambda pair: not pair[1].is_open)
    return tuple(WellHead(well.name, state.kind, *well.head) for well, state in last_states)
