"""Which decks the fast model can stand in for."""

import re
from collections.abc import Iterable

from resopt.deck.model import Deck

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
MODEL_VECTORS = re.compile(r"FPR|[FW]((OP|WP|LP|WI)[RT]|WCT)(:.*)?")


def why_unsupported(deck: Deck, start_day: float, constrained: Iterable[str] = ()) -> str | None:
    """`constrained` are the summary keys that the model would have to predict."""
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
    return None


def _has_several_connections(deck: Deck, well: str) -> bool:
    schedule = deck.parsed.schedule
    return len(schedule.get_well(well, len(schedule.reportsteps) - 2).connections()) > 1
