"""Summary keys, such as FWIR, WWCT:P1 or BPR:1,2,3."""

import re

from resopt.domain.controls import CONTROLS, Control, Kind
from resopt.domain.schedule import FIELD
from resopt.domain.units import Units

CONTROL_MODE = "WMCTL"
THP_MODE = CONTROLS["thp"].well_mode
WELL_STATUS = "WSTAT"
LIFT_GAS_TOTAL, LIFT_GAS_RATE = "FGLIT", "FGLIR"
"""Flow 2022.10 has no such total, so it is added up from the rate."""
FUEL_TOTAL = "FGCT"
"""Nor has it this one, which is added up from the deck's GCONSUMP."""
FLOW = re.compile(r"[FGWR]([OWLGV])[PI]([RT])")
IN_PLACE = re.compile(
    r"[FR]([OWGCNS]IP[LGR]?|G[CK]?[DM][IM]|G?M(IP|GP|DS|TR|MO)|GM(IP|GP|DS|TR|MO)|WCD)"
)
TOTAL = re.compile(
    rf"[FGWRCA]U\w+|(?![FG]MW)\w+[PIQ]T[FSH]?|[FG](SGT|GST|GCT|GIMT)|{IN_PLACE.pattern}"
)
"""The vectors whose growth can have a price. FMWPT and its like are left out: they count wells."""


def achieved_key(name: str, kind: Kind, control: Control, is_group: bool = False) -> str | None:
    """The key of what a well or group achieves of a control. Flow reports none for a fraction."""
    keyword = CONTROLS[control].vectors.get(kind)
    if not keyword:
        return None
    return group_key(keyword[1:], name) if is_group else f"{keyword}:{name}"


def group_key(quantity: str, group: str) -> str:
    """`quantity` is a keyword without its first letter, such as OPR."""
    return f"F{quantity}" if group == FIELD else f"G{quantity}:{group}"


def request_for(key: str) -> str | None:
    """The SUMMARY text that reports this key, or None if the deck must ask for it itself."""
    keyword, _, item = key.partition(":")
    if keyword == LIFT_GAS_TOTAL:
        return LIFT_GAS_RATE
    if keyword == FUEL_TOTAL:
        return "FGPR"
    if keyword[0] == "F":
        return keyword
    if keyword[0] in "WG" or (keyword[0] == "R" and item.isdecimal()):
        return f"{keyword}\n/"
    connection = re.fullmatch(r"([^:']+):\d+,\d+,\d+", item)
    if keyword[0] == "C" and connection:
        return f"{keyword}\n '{connection[1]}' /\n/"
    if keyword[0] == "B" and re.fullmatch(r"\d+,\d+,\d+", item):
        return f"{keyword}\n {item.replace(',', ' ')} /\n/"
    return None


def is_cumulative(key: str) -> bool:
    flow = FLOW.fullmatch(key.partition(":")[0])
    return bool(flow and flow[2] == "T")


def kind_of_vector(keyword: str) -> Kind | None:
    """Give the kind of well that alone has this vector, if only one does."""
    if re.fullmatch(r"W(\wP[RTP]\w?|WCT|GOR|GLR|WGR|OGR|WOR|GLIR)", keyword):
        return "producer"
    return "injector" if re.fullmatch(r"W\wI[RTP]", keyword) else None


def rate_of(total: str) -> str:
    """Give the key of the rate that belongs to a cumulative key: FOPR for FOPT."""
    return f"{total[:3]}R{total[4:]}"


def is_total(key: str) -> bool:
    """Whether its growth can have a price. Any UDQ is taken to add up."""
    return bool(TOTAL.fullmatch(key.partition(":")[0]))


def is_in_place(key: str) -> bool:
    return bool(IN_PLACE.fullmatch(key.partition(":")[0]))


def unit_of(key: str, units: Units) -> str:
    """Empty for a ratio, and for a keyword that is not recognized."""
    keyword = key.partition(":")[0]
    if flow := FLOW.fullmatch(keyword):
        volume = {"G": units.gas, "V": units.reservoir_volume}.get(flow[1], units.liquid)
        return volume if flow[2] == "T" else f"{volume}/{units.time}"
    if keyword[1:] == "GLIR":
        return units.of_control("lift_gas")
    return units.pressure if keyword[1:] in ("PR", "BHP", "THP") else ""
