"""Finds the wells that the configuration names."""

from resopt.config.loading import LoadedConfig
from resopt.deck.model import Deck
from resopt.deck.wells import match_wells
from resopt.errors import suggest


def configured_wells(
    patterns: tuple[str, ...], deck: Deck, config: LoadedConfig, key: str
) -> list[str]:
    names: list[str] = []
    for pattern in patterns:
        if not (matched := match_wells(pattern.strip(), deck.wells)):
            advice = suggest(pattern, deck.wells)
            if any(group.plain_name == pattern for group in deck.groups.values()):
                advice = f'For the group\'s target, write groups = "{pattern}" under [[controls]].'
            raise config.error(key, f"no well matches '{pattern}'. {advice}")
        names += matched
    return list(dict.fromkeys(names))
