"""Which keywords resopt knows the effect of. The user is told of any other on a well or group."""

import re
from collections.abc import Sequence

from resopt.common.wording import listed
from resopt.deck.schedule.events import Event

# fmt: off
NO_EFFECT_ON_RESULTS = re.compile("|".join([
    r"RPT\w*", r"\w*DIMS?", r"(NO)?(ECHO|WARN\w*|MONITOR|INSPEC|RSSPEC)", r"MESS\w*", r"TUNING\w+",
    r"WBP\d?", r"W?WPAVE", "AITS(OFF)?", "BIGMODEL", "CPR", "DEBUG", "EPSDBGS", "EPSDEBUG", "EXCEL",
    "EXTRAPMS", "FIPOWG", "FULLIMP", "GDORIENT", "MEMORY", "MSGFILE", "NSTACK", "OUTSOL",
    "PARALLEL", "PARAOPTS", "SAVE", "SOLVDIRS", "UNIFOUTS", "UNIFSAVE", "WSEGITER", r"ZIPP\w+",
]))
"""They only size arrays, steer the output or tune another simulator's solver."""
FOLLOWED = {
    "WELSPECS", "WELSPECL", "WCONPROD", "WCONINJE", "WCONHIST", "WCONINJH", "WELTARG", "WTMULT",
    "WELOPEN", "WTEST", "WECON", "CECON", "WEFAC", "UDQ", "GRUPTREE", "GCONPROD", "GCONINJE",
    "GCONSALE", "GPMAINT", "GECON", "GEFAC", "BRANPROP", "NODEPROP", "GRUPNET",
}
BESIDE_TARGETS = {
    # Connections and segments
    "COMPDAT", "COMPLUMP", "COMPORD", "COMPSEGS", "COMPTRAJ", "CSKIN", "WDFAC", "WDFACCOR", "WELPI",
    "WELSEGS", "WELTRAJ", "WINJCLN", "WINJDAM", "WINJFCNC", "WINJMULT", "WPIMULT", "WSEGAICD",
    "WSEGSICD", "WSEGVALV",
    # What is injected
    "WFOAM", "WINJTEMP", "WMICP", "WPMITAB", "WPOLYMER", "WSALT", "WSKPTAB", "WSOLVENT", "WTEMP",
    "WTRACER",
    # Lift, and shares of a group's target
    "GCONSUMP", "GLIFTOPT", "GSATINJE", "GSATPROD", "NEFAC", "WGRUPCON", "WLIFTOPT", "WVFPDP",
    "WVFPEXP",
    # Output
    "WPAVEDEP", "WRFT", "WRFTPLT", "WWPAVE",
}
# fmt: on
"""They leave a well's status and limits alone, so a target means the same with them."""


def unfollowed_warnings(events: Sequence[Event]) -> list[str]:
    firsts: dict[str, Event] = {}
    for event in events:
        if event.subject and event.keyword not in FOLLOWED | BESIDE_TARGETS:
            firsts.setdefault(event.keyword, event)
    if not firsts:
        return []
    keywords = listed([f"{keyword} ({event.where})" for keyword, event in firsts.items()])
    return [
        f"resopt does not know what these keywords do to a well's controls: {keywords}. They go to "
        "the simulator as they are, so check that the wells do what the schedule says."
    ]
