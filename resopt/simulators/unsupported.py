"""The keywords that Flow says it does not support, and runs on without."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from resopt.common.wording import listed
from resopt.deck.schedule.keyword_roles import NO_EFFECT_ON_RESULTS
from resopt.simulators.programs import Simulator

COMPLAINT = re.compile(r"  ([A-Z][\w+-]*): (keyword not supported|invalid value .*)")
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
    complaint: str
    place: str
    """A file that the simulator read, and a line in it."""


def unsupported_in(lines: Iterable[str]) -> Iterator[Unsupported]:
    """Give the first complaint about each keyword in a log."""
    seen = set(OBEYED_ANYWAY)
    for line, following in pairwise(lines):
        if line.startswith("Starting time step"):
            return
        found = COMPLAINT.match(line)
        place = PLACE.match(following)
        if not (found and place):
            continue
        keyword = found[1]
        if keyword not in seen and not NO_EFFECT_ON_RESULTS.fullmatch(keyword):
            seen.add(keyword)
            yield Unsupported(keyword, found[2], place[1])


def unsupported_warnings(
    found: Iterable[Unsupported], simulator: Simulator, place_of: Callable[[Unsupported], str]
) -> list[str]:
    described, obeyed = [], []
    for each in found:
        place = place_of(each)
        is_whole = each.complaint == "keyword not supported"
        details = place if is_whole else f"{place}: {each.complaint}"
        described.append(f"{each.keyword} ({details})")
        if is_whole and each.keyword in OBEYED_BY_EMBEDDED and not simulator.is_embedded:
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
