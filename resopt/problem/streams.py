"""The vectors that [[economics.streams]] prices, and the checks on any vector that users name."""

import re
from collections import defaultdict

from resopt.config.loading import LoadedConfig
from resopt.decisions.naming import configured_wells
from resopt.deck.model import Deck
from resopt.deck.parsed import is_valid
from resopt.deck.summary_keys import is_total, request_for
from resopt.errors import suggest
from resopt.problem.economics import Stream

EXAMPLES = "such as FWIR, FPR, WWCT:P1, GOPR:G1, RPR:1 or BPR:1,2,3"
# fmt: off
USUAL_VECTORS = (
    "FOPR", "FWPR", "FLPR", "FGPR", "FVPR", "FOIR", "FWIR", "FGIR", "FVIR", "FPR", "FWCT", "FGOR",
    "WWCT", "WGOR", "WBHP", "FOPT", "FWPT", "FGPT", "FWIT", "FGIT", "FVIT", "FCIT",
)
# fmt: on


def split_key(written: str) -> tuple[str, str]:
    """Give a summary key's keyword, and its well, group or place."""
    keyword, _, item = (part.strip() for part in written.partition(":"))
    return keyword.upper(), re.sub(r"\s*,\s*", ",", item)


def fault_of(written: str, has_wells: bool = False) -> str | None:
    """Say what is wrong with a summary key. With `has_wells`, they are listed apart."""
    keyword, item = split_key(written)
    if not re.fullmatch(r"[FWGRBCSA][A-Z0-9_]{1,7}", keyword):
        return f"'{written}' is not a summary vector. Write one {EXAMPLES}."
    request = request_for(f"{keyword}:{item}")
    if request and not is_valid(f"SUMMARY\n{request}\n"):
        return f"'{keyword}' is not a summary keyword. {suggest(keyword, USUAL_VECTORS)}"
    if has_wells and (item or keyword[0] != "W"):
        return f"'{written}' takes no list of wells. Remove the key wells."
    if keyword[0] == "F" and item:
        return f"{keyword} is of the whole field. Remove ':{item}'."
    if keyword[0] != "F" and not (item or has_wells):
        return f"{keyword} needs its well, group or place after a colon, {EXAMPLES}."
    return None


def fault_of_total(written: str) -> str | None:
    keyword, _ = split_key(written)
    if (fault := fault_of(written)) or is_total(keyword):
        return fault
    total = f"{keyword[:-1]}T" if re.fullmatch(r".+[PI]R", keyword) else "FWIT"
    return f"{keyword} does not add up over time. Give a total, such as {total}, or a UDQ."


def priced_streams(deck: Deck, config: LoadedConfig) -> tuple[Stream, ...]:
    """A pattern gives one for each well. Two prices on one vector are added."""
    prices: dict[str, float] = defaultdict(float)
    for number, entry in enumerate(config.values.economics.streams, start=1):
        key = f"economics, streams entry {number}, vector"
        if fault := fault_of_total(entry.vector):
            raise config.error(key, fault)
        keyword, item = split_key(entry.vector)
        for own in configured_wells((item,), deck, config, key) if keyword[0] == "W" else [item]:
            prices[f"{keyword}:{own}" if own else keyword] += entry.price
    return tuple(Stream(vector, vector, "", 1, price=price) for vector, price in prices.items())
