"""Finds the wells and groups that the configuration names."""

from resopt.config.loading import LoadedConfig
from resopt.decisions.targets.intervals import optimization_start
from resopt.deck.model import Deck
from resopt.deck.schedule.expansion import match_names
from resopt.deck.wells.states import Well
from resopt.errors import suggest


def configured_wells(
    patterns: tuple[str, ...], deck: Deck, config: LoadedConfig, key: str
) -> list[str]:
    names: list[str] = []
    for pattern in patterns:
        if not (matched := match_names(pattern.strip(), deck.wells)):
            advice = suggest(pattern, deck.wells)
            if any(group.plain_name == pattern for group in deck.groups.values()):
                advice = f'For the group\'s target, write groups = "{pattern}" under [[controls]].'
            raise config.error(key, f"no well matches '{pattern}'. {advice}")
        names += matched
    return list(dict.fromkeys(names))


def configured_groups(
    patterns: tuple[str, ...], deck: Deck, config: LoadedConfig, key: str
) -> list[str]:
    """Give the labels of these groups' production, and of their injection of each fluid."""
    known = dict.fromkeys(group.plain_name for group in deck.groups.values())
    names: list[str] = []
    for pattern in patterns:
        if not (matched := match_names(pattern.strip(), known)):
            where = "after the restart" if deck.timeline.first_day else "in the deck"
            advice = suggest(pattern, known) if known else "Add one, for resopt to vary."
            raise config.error(
                key, f"no group with a GCONPROD or GCONINJE {where} matches '{pattern}'. {advice}"
            )
        names += matched
    return [group.name for group in deck.groups.values() if group.plain_name in names]


def configured_well(name: str, deck: Deck, config: LoadedConfig, key: str) -> Well:
    first, *others = configured_wells((name,), deck, config, key)
    if others:
        raise config.error(key, f"'{name}' matches several wells. Give each its own entry.")
    return deck.wells[first]


def check_undrilled(deck: Deck, well: Well, config: LoadedConfig, key: str) -> None:
    start_day = optimization_start(deck, config)
    is_open_in_restart = any(m.event.place is None and m.after.is_open for m in well.mentions)
    is_open_earlier = any(p.state.is_open and p.start_day < start_day for p in well.periods)
    if is_open_in_restart or is_open_earlier:
        raise config.error(
            key,
            f"{well.name} flows before optimization starts on {deck.timeline.describe(start_day)}, "
            "so it is already drilled. Name a new well.",
        )
