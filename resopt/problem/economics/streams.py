"""The vectors that [[economics.streams]] prices, and the checks on any vector that users name."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

from resopt.common.arrays import Vectors
from resopt.common.wording import listed
from resopt.config.loading import LoadedConfig
from resopt.config.models import Economics
from resopt.decisions.naming import configured_wells
from resopt.deck.model import Deck
from resopt.deck.parsing.parsed import is_valid
from resopt.deck.summary_keys import is_total, request_for
from resopt.deck.wells.fuel import fuel_uses
from resopt.domain.interventions import Intervention
from resopt.errors import suggest
from resopt.problem.economics.valuation import CO2_PRODUCED, FUEL, LIFT_GAS, Stream, Valuation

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


def why_not_a_vector(written: str, has_wells: bool = False) -> str | None:
    """Say what is wrong with a summary key. With `has_wells`, the entry lists its wells apart."""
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


def why_not_a_total(written: str) -> str | None:
    keyword, item = split_key(written)
    if fault := why_not_a_vector(written):
        return fault
    if is_total(keyword):
        return None
    total = f"{keyword[:-1]}T"
    is_rate = keyword.endswith("R") and is_total(total) and not why_not_a_vector(f"{total}:{item}")
    example = total if is_rate else "FWIT"
    return f"{keyword} does not add up over time. Give a total, such as {example}, or a UDQ."


def zero_stream_warnings(deck: Deck, valuation: Valuation, vectors: Vectors) -> list[str]:
    keys = (key for key in valuation.priced_keys if key != CO2_PRODUCED.vector)
    zero = [key for key in keys if key in vectors and not vectors[key].any()]
    states = (period.state for well in deck.wells.values() for period in well.periods)
    if LIFT_GAS.vector in zero and any(state.has_gas_lift_table for state in states):
        zero.remove(LIFT_GAS.vector)  # Another schedule may give the wells gas.
    if not zero:
        return []
    return [
        f"The simulator reports zero throughout for {listed(zero)}, so that price adds nothing. "
        "Check that the deck has what is priced under [economics]."
    ]


def priced_streams(deck: Deck, config: LoadedConfig) -> tuple[Stream, ...]:
    """A pattern of wells gives a stream for each well. Two prices on one vector are added."""
    prices: dict[str, float] = defaultdict(float)
    for number, entry in enumerate(config.values.economics.streams, start=1):
        key = f"economics, streams entry {number}, vector"
        if fault := why_not_a_total(entry.vector):
            raise config.error(key, fault)
        keyword, item = split_key(entry.vector)
        items = configured_wells((item,), deck, config, key) if keyword[0] == "W" else [item]
        for name in items:
            prices[f"{keyword}:{name}" if name else keyword] += entry.price
    streams = [Stream(vector, vector, "", 1, price=price) for vector, price in prices.items()]
    economics = config.values.economics
    if economics.lift_gas_cost or any(change.lift_gas_cost for change in economics.changes):
        streams.append(LIFT_GAS)
    if stores_co2(deck):
        streams += _repayments(prices, economics)
    elif fuel_uses(deck) and FUEL.vector not in prices:
        streams.append(FUEL)
    return tuple(streams)


def stores_co2(deck: Deck) -> bool:
    return deck.parsed.has("CO2STORE") or deck.parsed.has("CO2STOR")


def _repayments(prices: Mapping[str, float], economics: Economics) -> list[Stream]:
    """CO2 that comes back up is not stored, so it loses what its injection has earned."""
    if any(key[1:4] == "GPT" for key in prices):
        return []
    costs = [economics.gas_injection_cost, *(c.gas_injection_cost or 0 for c in economics.changes)]
    streams = [CO2_PRODUCED] if min(costs) < 0 else []
    of_parts = (price for key, price in prices.items() if key[:4] in ("WGIT", "GGIT"))
    if (earned := prices.get("FGIT", 0.0) + max(of_parts, default=0.0)) > 0:
        streams.append(Stream("FGPT", "FGPT", "", 1, price=-earned))
    return streams


def with_new_wells_priced(
    streams: tuple[Stream, ...], items: Sequence[Intervention]
) -> tuple[Stream, ...]:
    """A new or converted well pays and earns what the well that it is run like does."""
    by_key = {stream.vector: stream for stream in streams}
    for stream, item in product(streams, items):
        keyword, _, well = stream.vector.partition(":")
        if keyword[0] == "W" and item.like and well == item.like:
            key = f"{keyword}:{item.well}"
            by_key.setdefault(key, replace(stream, vector=key, name=key))
    return tuple(by_key.values())
