"""Works out the limits of reactive control, and finds the wells that flow beyond them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from resopt.common.arrays import Flags, Floats, Vectors
from resopt.deck.model import Deck
from resopt.deck.wells.efficiency import EFFICIENCY_KEYWORDS, efficiencies_on
from resopt.deck.wells.group_history import injected_fluid
from resopt.deck.wells.states import Well, WellState
from resopt.domain.schedule import FIELD
from resopt.domain.shut_in_limits import ShutInLimits
from resopt.problem.constraints.kinds import produces
from resopt.problem.economics.valuation import FLUID_STREAMS, WELLS, Valuation

OIL, WATER, WATER_INJECTED, GAS, GAS_INJECTED = FLUID_STREAMS
PRESSURE_MARGIN = 0.05
"""An injector's limit lies this share above what it needs, so that only shut-ins bring it on."""
LEAST_FALL = 0.2
"""It is lowered only by this share or more, as Flow mishandles a limit just under the pressure."""


def break_even_limits(
    deck: Deck, valuation: Valuation, base_cases: Sequence[Vectors], first_day: float | None = None
) -> tuple[ShutInLimits, ...]:
    """Give the wells' limits from `first_day` on, or else from the start of optimization."""
    if valuation.oil_is_brine or valuation.gas_is_co2:
        return ()
    start_day, timeline = valuation.start_day if first_day is None else first_day, deck.timeline
    later_days = [day for day in timeline.report_days if start_day < day < timeline.end_day]
    days = {start_day}
    uptime_days = (event.day for event in deck.events if event.keyword in EFFICIENCY_KEYWORDS)
    for change_day in (*valuation.price_change_days, *uptime_days):
        if change_day > start_day:
            days.update([day for day in later_days if day >= change_day][:1])
    of_producers: list[ShutInLimits] = []
    of_injectors: list[ShutInLimits] = []
    for well in deck.wells.values():
        flowing = [p for p in well.periods_within(start_day, timeline.end_day) if p.state.can_flow]
        producing = [period for period in flowing if period.state.kind == "producer"]
        if not producing:
            if flowing and not _follows_production(deck, flowing[-1].state, start_day):
                of_injectors += _injector_limits(well, [start_day, *later_days], base_cases)
            continue
        rates = np.hstack([_rates_of(well.name, run, valuation.start_day) for run in base_cases])
        in_force = ShutInLimits(well.name, start_day)
        for day in sorted({max(day, producing[0].start_day) for day in days}):
            uptime = efficiencies_on(deck, day).get(f"W:{well.name}", 1.0)
            values = _unit_values(valuation, base_cases, day, uptime)
            limits = _limits_at(ShutInLimits(well.name, day), deck, values, rates)
            if limits != replace(in_force, start_day=day):
                of_producers.append(limits)
                in_force = limits
    return (*of_producers, *of_injectors) if of_producers else ()


def _follows_production(deck: Deck, injector: WellState, start_day: float) -> bool:
    """Whether a group above it injects a share of what is produced, and so cuts it unasked."""
    return any(
        period.state.mode in ("VREP", "REIN")
        for group in deck.groups.values()
        if group.plain_name in (*injector.groups, FIELD)
        if group.fluid == injected_fluid(injector.fluid)
        for period in group.periods_within(start_day, np.inf)[-1:]
    )


def _injector_limits(
    well: Well, days: Sequence[float], base_cases: Sequence[Vectors]
) -> Iterator[ShutInLimits]:
    """Give the BHP at which it does what the deck asks, with the field at its highest pressure.

    Once producers are shut, the pressure rises, and this limit cuts what they no longer take.
    """
    in_force = np.inf
    for day in days:
        needed = 0.0
        for run in base_cases:
            bhp = run.get(f"WBHP:{well.name}", np.zeros(1))
            if (steps := np.flatnonzero(bhp > 0)).size and "FPR" in run:
                later = steps[(run["DAYS"][steps] > day * (1 + 1e-6)) | (steps == steps[-1])]
                needed = max(needed, (bhp + run["FPR"].max() - run["FPR"])[later].max())
        highest = float(f"{(1 + PRESSURE_MARGIN) * needed:.3g}")
        if 0 < highest < (1 - LEAST_FALL) * in_force:
            in_force = highest
            limits = (p.state.limit_in_force("bhp") for p in well.periods_within(day, np.inf))
            if highest < max(limits):
                yield ShutInLimits(well.name, day, highest_bhp=highest)


def _rates_of(well: str, vectors: Vectors, start_day: float) -> Floats:
    """[oil, water and gas; step]: the rates in the steps in which the well produces."""
    counts = produces(well, vectors) & (vectors["DAYS"] > start_day)
    return _all_rates_of(well, vectors)[:, counts]


def _all_rates_of(well: str, vectors: Vectors) -> Floats:
    absent = np.zeros(len(vectors["DAYS"]))
    return np.array([vectors.get(f"W{fluid}PR:{well}", absent) for fluid in "OWG"], dtype=float)


def _unit_values(
    valuation: Valuation, base_cases: Sequence[Vectors], day: float, uptime: float
) -> tuple[float, float, float, float]:
    """Give the values of oil and gas, and the costs of water and of a well, in deck units.

    What the field injects of a fluid that it produces is counted as injected again. WECON tests
    the rate while a well flows, which has to pay for its downtime too.
    """

    def total(key: str) -> float:
        start_day = valuation.start_day
        return sum(run[key][-1] - np.interp(start_day, run["DAYS"], run[key]) for run in base_cases)

    values = []
    for produced, injected in ((GAS, GAS_INJECTED), (WATER, WATER_INJECTED)):
        put_in, taken_out = total(injected.vector), total(produced.vector)
        share = put_in / max(put_in, taken_out) if put_in > 0 else 0.0
        values.append(valuation.price_on(produced, day) + share * valuation.price_on(injected, day))
    well_cost = -valuation.price_on(WELLS, day) * valuation.units.time_in_days / (uptime or 1.0)
    return valuation.price_on(OIL, day), values[0], -values[1], well_cost


def _limits_at(
    empty: ShutInLimits, deck: Deck, values: tuple[float, float, float, float], rates: Floats
) -> ShutInLimits:
    """A limit that depends on another rate takes that from the base case."""
    oil_value, gas_value, water_cost, well_cost = values
    if not deck.parsed.has("OIL"):
        if gas_value <= 0:
            return empty
        ratio = gas_value / water_cost if water_cost > 0 else 0.0
        least_rate = _written(well_cost / gas_value)
        return replace(empty, least_gas_rate=least_rate, water_gas_ratio=_written(ratio))
    oil, water, gas = rates[:, rates[0] > 0]
    wettest_ratio = highest_ratio = well_cost_per_liquid = 0.0
    if len(oil):
        wettest_ratio = (gas / oil)[np.argmax(water / oil)]
        highest_ratio = (gas / oil).max()
        well_cost_per_liquid = well_cost / (oil + water).max()
    with_its_gas = oil_value + max(gas_value, 0) * wettest_ratio
    if with_its_gas <= 0:
        return empty
    water_cut = (with_its_gas - well_cost_per_liquid) / (with_its_gas + max(water_cost, 0))
    water_cut = round(float(water_cut), 4)
    has_costly_gas = gas_value < 0 and deck.parsed.has("GAS")
    return replace(
        empty,
        least_oil_rate=_written(well_cost / (oil_value + max(gas_value, 0) * highest_ratio)),
        water_cut=water_cut if 0 < water_cut < 1 else 0.0,
        gas_oil_ratio=_written(oil_value / -gas_value) if has_costly_gas else 0.0,
    )


def _written(value: float) -> float:
    return float(f"{value + 0.0:.4g}")


def wells_beyond(limits: Sequence[ShutInLimits], vectors: Vectors, steps: int = 1) -> Iterator[str]:
    """Name the wells that still produce after so many steps in a row beyond their limits."""
    days = vectors["DAYS"]
    for well in dict.fromkeys(each.well for each in limits):
        is_beyond = np.zeros(len(days), dtype=bool)
        for each in (each for each in limits if each.well == well):
            applies = days > each.start_day * (1 + 1e-6)
            is_beyond[applies] = _beyond(each, vectors)[applies]
        is_producing = produces(well, vectors)
        is_beyond &= is_producing
        in_a_row = np.convolve(is_beyond, np.ones(steps))[: len(days)] == steps
        if (in_a_row[:-1] & is_producing[1:]).any():
            yield well


def _beyond(limits: ShutInLimits, vectors: Vectors) -> Flags:
    oil, water, gas = _all_rates_of(limits.well, vectors)
    is_beyond = (oil < limits.least_oil_rate) & (limits.least_oil_rate > 0)
    is_beyond |= (gas < limits.least_gas_rate) & (limits.least_gas_rate > 0)
    ratios = (water, oil + water), (gas, oil), (water, gas)
    for highest, (numerator, denominator) in zip(limits.highest_ratios, ratios, strict=True):
        if highest:
            is_beyond |= numerator > highest * denominator
    return np.asarray(is_beyond)
