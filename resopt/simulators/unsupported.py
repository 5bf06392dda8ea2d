"""The keywords that Flow says it does not support, and runs on without."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, pairwise
from math import isclose

from resopt.common.wording import listed
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keyword_roles import NO_EFFECT_ON_RESULTS
from resopt.simulators.programs import Simulator

COMPLAINT = re.compile(
    r"  ([A-Z][\w+-]*): (keyword not supported|invalid value '(.*)' .*?item (\d+).*)"
)
PLACE = re.compile(r"  In file: (.*)")
# fmt: off
OBEYED_ANYWAY = {"EQUALREG", "GRIDUNIT", "ROCKTAB", "WTMULT"}
"""Flow 2022.10 lists these too."""
OBEYED_BY_EMBEDDED = {
    "AQUFLUX", "CSKIN", "EDITNNCR", "FBHPDEF", "GECON", "GRUPNET", "GSATINJE", "GSATPROD", "NEFAC",
    "NONNC", "PPCWMAX", "ROCKOPTS", "RSCONST", "UDT", "WAGHYSTR", "WCYCLE", "WDFAC", "WDFACCOR",
    "WINJMULT", "WVFPDP",
}
# fmt: on
"""Flow 2022.10 lists these as unsupported, and Flow 2026.4 does not."""


@dataclass(frozen=True)
class Unsupported:
    keyword: str
    place: str
    """A file that the simulator read, and a line in it."""
    value: str = ""
    item: int = 0
    """From 1, if the complaint is about this value of one item, and not the whole keyword."""
    reason: str = ""

    def is_about(self, event: Event) -> bool:
        given = event[self.item - 1] if self.item else None
        if isinstance(given, int | float):
            with suppress(ValueError):  # Flow prints six decimals.
                return isclose(given, float(self.value), rel_tol=1e-5, abs_tol=1e-6)
        return not self.item or str(given).upper() == self.value.upper()


def unsupported_in(lines: Iterable[str]) -> Iterator[Unsupported]:
    """Give the first complaint about each keyword in a log."""
    seen = set(OBEYED_ANYWAY)
    for (line, following), (_, reason) in pairwise(pairwise(chain(lines, [""]))):
        if line.startswith("Starting time step"):
            return
        found = COMPLAINT.match(line)
        place = PLACE.match(following)
        if not (found and place):
            continue
        keyword = found[1]
        if keyword not in seen and not NO_EFFECT_ON_RESULTS.fullmatch(keyword):
            seen.add(keyword)
            yield Unsupported(keyword, place[1], found[3] or "", int(found[4] or 0), reason.strip())


def unsupported_warnings(
    found: Iterable[Unsupported], simulator: Simulator, place_of: Callable[[Unsupported], str]
) -> list[str]:
    described, obeyed = [], []
    for each in found:
        place = place_of(each)
        if each.item:
            said = f": {each.reason}" if each.reason else ""
            described.append(
                f"'{each.value}' in item {each.item} of {each.keyword} ({place}{said})"
            )
            continue
        described.append(f"{each.keyword} ({place})")
        if each.keyword in OBEYED_BY_EMBEDDED and not simulator.is_embedded:
            obeyed.append(each.keyword)
    if not described:
        return []
    warning = (
        f"{simulator} says that it does not support {', '.join(described)}. It runs on without, "
        "so every NPV here leaves that out."
    )
    if obeyed:
        warning += f" The embedded Flow (`--simulator embedded`) obeys {listed(obeyed)}."
    return [warning]
