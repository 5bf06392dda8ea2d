"""The vectors that every simulation keeps, for the report and for constraints set later."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.deck.model import Deck
from resopt.deck.parsing.bubble_point import IN_SOLUTION

KEPT = {
    "producer": ("WOPR", "WWPR", "WGPR", "WOPT", "WWPT", "WGPT", "WBHP"),
    "injector": ("WWIR", "WGIR", "WWIT", "WGIT", "WBHP"),
}
KEPT_OF_FIELD = ("FOIP", "FVPR", "FVIR")
DERIVABLE = re.compile(r"([FW])(LP[RT]|WCT|GOR)(:.*)?")


def kept_vectors(deck: Deck, converted: Collection[str] = ()) -> list[str]:
    has_gas = deck.parsed.has("GAS")
    of_wells = [
        f"{keyword}:{well.name}"
        for well in deck.wells.values()
        for kind in dict.fromkeys(period.state.kind for period in well.periods)
        for keyword in KEPT[kind]
        if has_gas or keyword[1] != "G"
    ]
    of_wells += [f"{keyword}:{name}" for name in converted for keyword in ("WWIR", "WWIT")]
    keys = [*of_wells, *KEPT_OF_FIELD]
    if deck.parsed.has("DISGAS"):
        keys += IN_SOLUTION
    return keys


def with_derived(vectors: Vectors, keys: Iterable[str]) -> Vectors | None:
    """Add those of the keys that are absent. Give None if one cannot be worked out."""
    try:
        return vectors | {key: _derived(vectors, key) for key in keys if key not in vectors}
    except KeyError:
        return None


def _derived(vectors: Vectors, key: str) -> Floats:
    if not (found := DERIVABLE.fullmatch(key)):
        raise KeyError(key)
    owner, quantity, item = found[1], found[2], found[3] or ""

    def part(name: str) -> Floats:
        return vectors[f"{owner}{name}{item}"]

    if quantity.startswith("LP"):
        return part(f"OP{quantity[2]}") + part(f"WP{quantity[2]}")
    if quantity == "WCT":
        numerator = part("WPR")
        denominator = part("OPR") + part("WPR")
    else:
        numerator = part("GPR")
        denominator = part("OPR")
    zeros = np.zeros_like(numerator)
    return np.asarray(np.divide(numerator, denominator, out=zeros, where=denominator > 0))
