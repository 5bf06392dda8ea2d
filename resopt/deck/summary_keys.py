"""Summary keys, such as FWIR, WWCT:P1 or BPR:1,2,3."""

import re

from resopt.schedule import FIELD, Control, Kind
from resopt.units import Units

WELL_KEYWORDS: dict[tuple[Kind, Control], str] = {
    ("producer", "oil_rate"): "WOPR",
    ("producer", "water_rate"): "WWPR",
    ("producer", "liquid_rate"): "WLPR",
    ("producer", "gas_rate"): "WGPR",
    ("producer", "reservoir_rate"): "WVPR",
    ("producer", "bhp"): "WBHP",
    ("producer", "thp"): "WTHP",
    ("injector", "oil_rate"): "WOIR",
    ("injector", "water_rate"): "WWIR",
    ("injector", "gas_rate"): "WGIR",
    ("injector", "reservoir_rate"): "WVIR",
    ("injector", "bhp"): "WBHP",
    ("injector", "thp"): "WTHP",
}
"""What a well achieves of each control."""
CONTROL_MODE = "WMCTL"
MODE_OF_CONTROL: dict[Control, int] = {
    "oil_rate": 1,
    "water_rate": 2,
    "gas_rate": 3,
    "liquid_rate": 4,
    "reservoir_rate": 5,
    "thp": 6,
    "bhp": 7,
}
"""Of WMCTL, and the first five of GMCTP."""
THP_MODE = MODE_OF_CONTROL["thp"]
WELL_STATUS = "WSTAT"
FLOW = re.compile(r"[FGWR]([OWLGV])[PI]([RT])")
IN_PLACE = re.compile(
    r"[FR]([OWGCNS]IP[LGR]?|G[CK]?[DM][IM]|G?M(IP|GP|DS|TR|MO)|GM(IP|GP|DS|TR|MO)|WCD)"
)
TOTAL = re.compile(rf"[FGWRCA]U\w+|\w+[PIQ]T[FSH]?|[FG](SGT|GST|GCT|GIMT)|{IN_PLACE.pattern}")


def achieved_key(name: str, kind: Kind, control: Control, is_group: bool = False) -> str | None:
    """The key of what a well or group achieves of a control. Flow reports none for a fraction."""
    if not (keyword := WELL_KEYWORDS.get((kind, control))):
        return None
    if not is_group:
        return f"{keyword}:{name}"
    return f"F{keyword[1:]}" if name == FIELD else f"G{keyword[1:]}:{name}"


def request_for(key: str) -> str | None:
    """The SUMMARY text that reports this key, or None if the deck must ask for it itself."""
    keyword, _, item = key.partition(":")
    if keyword[0] == "F":
        return keyword
    if keyword[0] in "WG" or (keyword[0] == "R" and item.isdecimal()):
        return f"{keyword}\n/"
    if keyword[0] == "B" and re.fullmatch(r"\d+,\d+,\d+", item):
        return f"{keyword}\n {item.replace(',', ' ')} /\n/"
    return None


def is_cumulative(key: str) -> bool:
    flow = FLOW.fullmatch(key.partition(":")[0])
    return bool(flow and flow[2] == "T")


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
    return units.pressure if keyword[1:] in ("PR", "BHP", "THP") else ""
