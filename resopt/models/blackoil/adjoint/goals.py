"""What to differentiate: the NPV, and the constraints that are near their limits."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from resopt.common.arrays import Flags, Floats, Vectors
from resopt.deck.summary_keys import is_cumulative
from resopt.models.blackoil.kernels.structures import GAS_WEIGHT
from resopt.problem.constraints.kinds import VectorConstraint
from resopt.problem.economics.valuation import FLUID_STREAMS, FUEL, Valuation

FLOW = re.compile(r"[FGW]([OWGLV])([PI])[RT]")
RATIO = re.compile(r"[FGW](WCT|GOR|GLR|WGR|OGR|WOR)")
WELL_PRESSURE = re.compile(r"W[BT]HP")
LIFT_GAS_RATE = re.compile(r"[FGW]GLIR")
CELL_PRESSURE = re.compile(r"[FRB]PR")
IN_WATER = re.compile(r"[FW][CS][PI]T")
"""These are the totals of polymer and salt, which the water carries."""
IN_PLACE = re.compile(r"F[OWG]IP")
MOST_ROWS = 16
"""At most this many constraint rows are differentiated.

Each costs about a third as much as the NPV's gradient.
"""
FURTHEST_EXCESS = -0.5
"""A vector with more room than this is unlikely to reach its limit in one step of the search."""
SOFTNESS = 0.002
"""Steps whose excess is this near the worst count with it, since either may be the worst next."""

Goal = Vectors
"""For each summary key, the goal's derivative in that vector's value at each step."""


@dataclass(frozen=True)
class Row:
    """One constraint at its worst in half an interval."""

    constraint: int
    excess: float
    goal: Goal


def has_gradient(key: str) -> bool:
    keyword = key.partition(":")[0]
    kinds = FLOW, RATIO, WELL_PRESSURE, CELL_PRESSURE, LIFT_GAS_RATE
    return any(kind.fullmatch(keyword) for kind in kinds)


def npv_goal(valuation: Valuation, vectors: Vectors, first: int) -> Goal:
    """`first` is the first step that counts."""
    days = vectors["DAYS"]
    edges = np.append(valuation.start_day, days[first + 1 :])
    keyed = tuple(stream for stream in valuation.priced if stream.price_key and stream != FUEL)
    values = replace(valuation, oil_is_brine=False, priced=keyed).value_per_step(edges)
    lengths = np.diff(edges) / valuation.units.time_in_days
    goal = {
        f"{stream.vector[:-1]}R": np.pad(values[stream.vector] * lengths, (first, 0))
        for stream in (*FLUID_STREAMS, *keyed)
    }
    if valuation.oil_is_brine:
        goal["FOPR"] = goal["FWPR"]
        goal["FOIR"] = goal["FWIR"]
    discounts = np.pad(valuation.discount(valuation.days_paid(edges)[1:]) * lengths, (first, 0))
    for stream in valuation.priced:
        if stream.price_key:
            continue
        for rate, amounts in _carriers(stream.vector, vectors).items():
            goal[rate] = goal.get(rate, 0.0) + stream.price * discounts * amounts
    return goal


def prices_left_out(valuation: Valuation) -> list[str]:
    priced = (stream.vector for stream in valuation.priced if stream.price and not stream.price_key)
    names = [f"the price on {key}" for key in priced if not _has_carriers(key)]
    if valuation.economics.has_well_cost:
        names.append("the daily cost of a well")
    return names


def _has_carriers(key: str) -> bool:
    keyword = key.partition(":")[0]
    return any(kind.fullmatch(keyword) for kind in (FLOW, IN_WATER, IN_PLACE))


def _carriers(key: str, vectors: Vectors) -> dict[str, Floats | float]:
    """Give the rates that make a total grow, and how much of it a unit of each carries."""
    keyword, colon, item = key.partition(":")
    if FLOW.fullmatch(keyword):
        return {f"{keyword[:3]}R{colon}{item}": 1.0}
    if IN_PLACE.fullmatch(keyword):
        return {f"F{keyword[1]}IR": 1.0, f"F{keyword[1]}PR": -1.0}
    water = f"{keyword[0]}W{keyword[2]}T{colon}{item}"
    if not (IN_WATER.fullmatch(keyword) and water in vectors):
        return {}
    growth, carried = np.diff(vectors[key]), np.diff(vectors[water])
    return {f"{water[:3]}R{colon}{item}": growth / np.where(carried > 0, carried, np.inf)}


def highest_price(valuation: Valuation, days: Floats) -> float:
    """Give the highest price of a cubic metre. Gas counts at about its volume in the reservoir."""
    edges = np.linspace(valuation.start_day, days[-1], len(days))
    values = replace(valuation, oil_is_brine=False).value_per_step(edges)
    units = valuation.units
    prices = []
    for stream in (*FLUID_STREAMS, *valuation.priced):
        if _has_carriers(stream.vector):
            is_gas = stream.vector[1] == "G"
            unit_in_m3 = units.gas_in_m3 * GAS_WEIGHT if is_gas else units.liquid_in_m3
            prices.append(float(np.abs(values[stream.vector]).max()) / unit_in_m3)
    return max(prices)


def worst_excesses(
    constraints: Sequence[VectorConstraint], boundaries: Sequence[float], vectors: Vectors
) -> Floats:
    """[constraint, half of an interval]. It is -inf where the constraint does not apply."""
    steps = _steps_of_halves(boundaries, vectors["DAYS"])
    excesses = (np.nan_to_num(c.excess(c.values(vectors)), nan=-np.inf) for c in constraints)
    worst = [[excess[inside].max(initial=-np.inf) for inside in steps] for excess in excesses]
    return np.reshape(worst, (len(constraints), len(steps)))


def constraint_rows(
    constraints: Sequence[VectorConstraint],
    boundaries: Sequence[float],
    vectors: Vectors,
    time_in_days: float,
) -> list[Row]:
    """Give the rows that are near their limits or beyond them, the worst first."""
    worst = worst_excesses(constraints, boundaries, vectors)
    days = vectors["DAYS"]
    worst[[c.by_construction or not has_gradient(c.name) for c in constraints]] = -np.inf
    steps = _steps_of_halves(boundaries, days)
    rows = []
    for place in np.argsort(-worst, axis=None, kind="stable")[:MOST_ROWS]:
        number, half = map(int, np.unravel_index(place, worst.shape))
        highest = float(worst[number, half])
        if highest < FURTHEST_EXCESS:
            break
        constraint = constraints[number]
        excess = constraint.excess(constraint.values(vectors))
        excess = np.where(steps[half] & ~np.isnan(excess), excess, -np.inf)
        weights = np.exp((excess - highest) / SOFTNESS)
        weights[weights < 1e-3] = 0
        weights *= constraint.sign / constraint.scale / weights.sum()
        if is_cumulative(constraint.name):
            weights = weights[::-1].cumsum()[::-1] * np.diff(days) / time_in_days
        rows.append(Row(number, highest, {constraint.name: weights}))
    return rows


def _steps_of_halves(boundaries: Sequence[float], days: Floats) -> list[Flags]:
    """A vector is often at its worst both just after the targets change and just before."""
    middles = (days[:-1] + days[1:]) / 2
    edges = np.interp(np.arange(2 * len(boundaries) - 1) / 2, range(len(boundaries)), boundaries)
    return [(middles >= start) & (middles < end) for start, end in pairwise(edges)]
