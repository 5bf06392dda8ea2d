"""The share of the time for which wells and groups flow."""

from math import prod

from resopt.deck.model import Deck

EFFICIENCY_KEYWORDS = ("WEFAC", "GEFAC")


def efficiencies_on(deck: Deck, day: float) -> dict[str, float]:
    """Give the efficiency factors other than 1, under keys such as "W:P1" and "G:NORTH".

    A total counts the factors of its well or group and of all the groups above. A rate does not.
    """
    factors = {
        (event.keyword[0], name): event[1]
        for event in deck.events
        if event.keyword in EFFICIENCY_KEYWORDS and event.day <= day and not event.action
        for name in event.owners
    }

    def factor(kind: str, name: str) -> float:
        value = factors.get((kind, name))
        return value if isinstance(value, float) else 1.0

    found = {}
    for name, well in deck.wells.items():
        groups = well.state_on(day).groups
        of_groups = [factor("G", group) for group in groups]
        found[f"W:{name}"] = factor("W", name) * prod(of_groups)
        found |= {f"G:{group}": prod(of_groups[level:]) for level, group in enumerate(groups)}
    return {key: value for key, value in found.items() if value != 1}
