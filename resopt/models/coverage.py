"""Finds the keywords of a deck that a model takes no account of.

The lists here say what is accounted for. So a keyword that nobody thought of is named to the user,
and is not passed over.
"""

import re

from resopt.deck.model import Deck
from resopt.deck.schedule.keyword_roles import NO_EFFECT_ON_RESULTS

# fmt: off
IN_EVERY_SECTION = re.compile("|".join([
    # The files, the output and the simulator's own numerics
    "TITLE", "START", "METRIC", "FIELD", "LAB", "PVT-M", "(FMT|UNIF|MULT)(IN|OUT)", "FILEUNIT",
    "INIT", "GRIDFILE", "FILLEPS", "TUNING", "NEXT(STEP)?", "NUPCOL", "MINNPCOL", "SKIPREST",
    "SUMTHIN", "EXIT", "OPTIONS3?", "UDQ(PARAM)?", "UDT", r"WRFT\w*", "WPAVEDEP", "NUMRES",
    "(END)?BOX", r"TRACERS?|WTRACER|TVDP\w*|TBLK\w*", r"FIP\w*", r"DATUM\w*", "STCOND", "RTEMPA?",
    # Wells, whose connections and limits opm works out
    "WELSPECS", "COMPDAT", "COMPORD", "COMPLUMP", "WELTRAJ", "COMPTRAJ", "WPIMULT", "CSKIN",
    "WELOPEN", "WCON(PROD|INJE|HIST|INJH)", "WHISTCTL", "WELTARG", "WTMULT", "FBHPDEF", "WLIST",
    "WTEST", "GRUPTREE", "WGRUPCON", "GUIDERAT", "VFPPROD", "VFPINJ", "ENDACTIO",
]))
BEFORE_THE_SCHEDULE = re.compile("|".join([
    # What the simulator turns into pore volumes, transmissibilities and depths
    "DIMENS", "SPECGRID", "GRIDOPTS", "GRIDUNIT", "MAP(AXES|UNITS)", "COORD(SYS)?", "ZCORN",
    "GDFILE", "D[XYZ]V?", "DRV", "DTHETAV", "INRAD", "RADIAL", "SPIDER", "CIRCLE", "TOPS",
    "DEPTHZ?", "ACTNUM", "PORO", "PORV", "NTG", "PERM([XYZR]|THT)", "TRAN[XYZ]", "NEWTRAN",
    r"MULT(\w{1,3}-?|REG[PT])", r"MINP\w+", "PINCH", "FAULTS", "(EDIT|NO)?NNCR?",
    "(FLUX|MULT|OPER|EQL|PVT|SAT|ROCK)NUM",
    "(ADD|COPY|EQUAL)(S|REG)?", "MULTI(PLY|REG)", "OPERATER?", "(MIN|MAX)VALUE",
    # The first state, which the simulator writes
    "EQUIL", "EQLOPTS", "RESTART", "PRESSURE", "S(WAT|GAS|OIL)", "R[SV](VD)?", "P[BD]VD",
    # Oil, water and rock
    "OIL", "WATER", "BLACKOIL", "DENSITY", "PVTW", "PVDO", "PVCDO", "ROCK", "SWOF", "SWFN", "SOF2",
    "SATOPTS", "ENDSCALE", "RSCONST",
]))
# fmt: on


def unmodelled_keywords(deck: Deck, accounted_for: re.Pattern[str]) -> list[str]:
    """`accounted_for` matches what this model handles, besides what both models handle."""
    found = []
    for section, keywords in deck.parsed.sections.items():
        if section == "SUMMARY":
            continue
        patterns = [NO_EFFECT_ON_RESULTS, IN_EVERY_SECTION, accounted_for]
        if section != "SCHEDULE":
            patterns.append(BEFORE_THE_SCHEDULE)
        for keyword in dict.fromkeys(keywords):
            if not any(pattern.fullmatch(keyword) for pattern in patterns):
                found.append(keyword)
    return list(dict.fromkeys(found))
