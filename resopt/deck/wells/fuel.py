"""The gas that a deck's groups burn as fuel."""

from dataclasses import dataclass
from math import inf

from resopt.deck.model import Deck
from resopt.deck.wells.efficiency import EFFICIENCY_KEYWORDS, efficiencies_on


@dataclass(frozen=True)
class FuelUse:
    start_day: float
    end_day: float
    rate: float | str
    """In deck units, or the summary key of the UDQ that gives it."""
    uptime: float


def fuel_uses(deck: Deck) -> tuple[FuelUse, ...]:
    """Give one for each group and period of GCONSUMP."""
    events = [event for event in deck.events if event.keyword == "GCONSUMP" and not event.action]
    if not events:
        return ()
    uptime_days = (event.day for event in deck.events if event.keyword in EFFICIENCY_KEYWORDS)
    days = sorted({*(event.day for event in events), *uptime_days})
    uses = []
    for day, end_day in zip(days, [*days[1:], inf], strict=True):
        rates = {group: e[1] for e in events if e.day <= day for group in e.owners}
        uptimes = efficiencies_on(deck, day)
        for group, rate in rates.items():
            if isinstance(rate, str):
                rate = rate if rate.startswith("F") else f"{rate}:{group}"
            if rate:
                uses.append(FuelUse(day, end_day, rate, uptimes.get(f"G:{group}", 1.0)))
    return tuple(uses)
