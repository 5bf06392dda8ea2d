"""Which decks the fast model can stand in for."""

import re
from collections.abc import Iterable

from resopt.deck.model import Deck
from resopt.domain.controls import Control
from resopt.models.coverage import unmodelled_keywords

# fmt: off
BEYOND_THE_MODEL = {
    "a gas phase": ("GAS",),
    "polymer, solvent, foam or brine": ("POLYMER", "SOLVENT", "FOAM", "BRINE", "MICP"),
    "heat": ("THERMAL", "TEMP"),
    "group control": ("GCONPROD", "GCONINJE", "GCONSALE", "GPMAINT", "BRANPROP"),
    "actions": ("ACTIONX", "PYACTION"),
    "economic limits": ("WECON", "CECON", "GECON"),
    "efficiency factors": ("WEFAC", "GEFAC"),
    "aquifers or boundary flow": ("AQUCT", "AQUFETP", "AQUNUM", "AQUFLUX", "BC", "BCCON", "SOURCE"),
    "end-point scaling": ("SWL", "SWCR", "SWU", "SOWCR", "KRW", "KRO", "KRWR", "KRORW", "SWATINIT"),
    "hysteresis": ("EHYSTR",),
    "rock compaction tables": ("ROCKTAB", "ROCK2D"),
    "multi-segment wells": ("WELSEGS",),
    "threshold pressures": ("THPRES",),
    "local grids or dual porosity": ("CARFIN", "DUALPORO"),
}
# fmt: on
NEEDED_ONE_OF = (("OIL",), ("WATER",), ("PVTW",), ("PVDO", "PVCDO"), ("SWOF", "SOF2"), ("DENSITY",))
WITHOUT_EFFECT_HERE = re.compile("WVFPDP|WVFPEXP")
"""These keywords matter only to a well with a THP limit, and the model accepts no such well."""
DIFFERENTIATED = ("oil_rate", "water_rate", "liquid_rate", "reservoir_rate", "bhp")
MODEL_VECTORS = re.compile(r"FPR|[FW]((OP|WP|LP|WI)[RT]|WCT)(:.*)?")


def why_unsupported(
    deck: Deck, start_day: float, constrained: Iterable[str] = (), controls: Iterable[Control] = ()
) -> str | None:
    """Say why the fast model cannot stand in for this deck, or give None if it can.

    `constrained` are the summary keys that it must predict, and `controls` those to be varied.
    """
    for key in constrained:
        if not MODEL_VECTORS.fullmatch(key):
            return f"it does not predict {key}, which is constrained or priced"
    for physics, keywords in BEYOND_THE_MODEL.items():
        if found := next(filter(deck.parsed.has, keywords), None):
            return f"the deck has {physics} ({found})"
    for keywords in NEEDED_ONE_OF:
        if not any(map(deck.parsed.has, keywords)):
            return f"the deck has no {' or '.join(keywords)}"
    if start_day == deck.timeline.first_day > 0:
        return "optimization starts at a restart"
    for well in deck.wells.values():
        for period in well.periods_within(start_day, deck.timeline.end_day):
            state = period.state
            if not state.is_open:
                continue
            if reason := state.obstacle(state.control):
                return f"{well.name} is {reason}"
            if state.limits.get("THP") or any(isinstance(v, str) for v in state.limits.values()):
                return f"{well.name} has a THP or UDQ limit"
            if not well.allows_crossflow and _has_several_connections(deck, well.name):
                return f"{well.name} allows no crossflow (item 10 of WELSPECS)"
            if state.kind == "injector" and state.injected_rate != "WRAT":
                return f"{well.name} injects {state.fluid.lower()}"
    for control in controls:
        if control not in DIFFERENTIATED:
            return f"it has no derivative in {control}"
    return None


def left_out(deck: Deck) -> list[str]:
    """Give the keywords that it takes no account of, in a deck that it can stand in for."""
    return unmodelled_keywords(deck, WITHOUT_EFFECT_HERE)


def _has_several_connections(deck: Deck, well: str) -> bool:
    return len(deck.resolved_on(deck.timeline.end_day)[well].connections) > 1
