"""Turns the configuration's [[constraints]] and max_change into constraints on one deck."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from resopt.config.control_names import INJECTED_RATE_NAME, controls_named
from resopt.config.loading import LoadedConfig
from resopt.config.models import ConstraintEntry
from resopt.decisions.naming import configured_groups, configured_wells
from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.deck.summary_keys import is_cumulative, kind_of_vector, unit_of
from resopt.deck.wells.states import Well
from resopt.domain.controls import CONTROLS, RATES
from resopt.problem.constraints.kinds import Constraints, LinearConstraint, Side, VectorConstraint
from resopt.problem.constraints.linear_rows import (
    NoTargetError,
    change_limits,
    name_wells,
    sum_rows,
)
from resopt.problem.constraints.options import rounded
from resopt.problem.constraints.region import Region
from resopt.problem.economics.streams import split_key, why_not_a_vector

SUMMED_CONTROLS = {
    f"F{keyword[1:]}": (kind, rate)
    for rate in RATES
    for kind, keyword in CONTROLS[rate].vectors.items()
}


def build_constraints(deck: Deck, space: DecisionSpace, config: LoadedConfig) -> Constraints:
    linear = list(change_limits(deck, space))
    vectors: list[VectorConstraint] = []
    if Region(space, tuple(linear)).is_empty():
        raise config.error(
            "controls", "the bounds jump by more than max_change. Widen them, or raise it."
        )
    for number, entry in enumerate(config.values.constraints, start=1):
        key = f"constraints entry {number}"
        start_day, end_day = _window(deck, space, entry)
        if start_day >= end_day:
            first, last = map(deck.timeline.describe, (space.boundaries[0], space.boundaries[-1]))
            raise config.error(key, f"it never applies from {first} to {last}. Change its dates.")
        if entry.vector is not None:
            limits = list(_vector_limits(deck, space, entry, config, key))
            if not limits:
                raise config.error(
                    key,
                    "these wells are shut throughout, or never have that rate. Remove the entry.",
                )
            vectors += limits
            continue
        linear += _sum_limits(deck, space, entry, config, key)
        if Region(space, tuple(linear)).is_empty():
            raise config.error(
                key,
                "no targets meet this sum together with the bounds and the other limits. "
                "Relax it, or widen the bounds under [[controls]].",
            )
    if not _is_feasible(Region(space, tuple(linear))):
        raise config.error(
            "controls",
            "no targets that step and min_flowing allow meet the sums and max_change. Make those "
            "multiples of the step, or lower it.",
        )
    implied: list[LinearConstraint] = []
    for index, vector in enumerate(vectors):
        on_targets = _limit_on_targets(deck, space, vector)
        if on_targets and _is_feasible(Region(space, (*linear, *implied, on_targets))):
            implied.append(on_targets)
            vectors[index] = replace(vector, by_construction=True)
    return Constraints(tuple(linear), tuple(vectors), tuple(implied))


def constraints_under(deck: Deck, space: DecisionSpace, config: LoadedConfig) -> Constraints:
    """Build the constraints of a developed deck. Undrilled wells are in no sum or limit."""
    linear = list(change_limits(deck, space))
    vectors: list[VectorConstraint] = []
    for entry in config.values.constraints:
        if entry.vector is None:
            linear += _sum_limits(deck, space, entry, config, "constraints")
        else:
            vectors += _vector_limits(deck, space, entry, config, "constraints")
    return Constraints(tuple(linear), tuple(vectors))


def _is_feasible(region: Region) -> bool:
    """Whether any targets are allowed, also by `step` and `min_flowing`."""
    if region.is_empty():
        return False
    if region.is_box or not region.space.has_steps:
        return True
    starts = (region.space.base_point(), np.zeros(region.space.dimension))
    return any(rounded(region, region.nearest(start), None) is not None for start in starts)


def _sides(entry: ConstraintEntry) -> list[tuple[Side, float]]:
    sides: dict[Side, float | None] = {"min": entry.min, "max": entry.max}
    return [(side, limit) for side, limit in sides.items() if limit is not None]


def _sum_limits(
    deck: Deck, space: DecisionSpace, entry: ConstraintEntry, config: LoadedConfig, key: str
) -> list[LinearConstraint]:
    patterns = entry.wells or (() if entry.groups else ("*",))
    names = configured_wells(patterns, deck, config, f"{key}, wells")
    names += configured_groups(entry.groups or (), deck, config, f"{key}, groups")
    these = "these groups" if entry.groups else "these wells"
    variables = [
        variable
        for variable in space.variables
        if variable.name in names
        and variable.control in controls_named(entry.control)
        and (entry.control != INJECTED_RATE_NAME or variable.kind == "injector")
        and entry.kind in (None, variable.kind)
    ]
    if not variables:
        raise config.error(
            key, f"none of {these} has its {entry.control} optimized. Add it to [[controls]]."
        )
    kind, control = variables[0].kind, variables[0].control
    if any(variable.kind != kind for variable in variables):
        raise config.error(
            key, f'{these} both inject and produce. Add kind = "injector" or "producer".'
        )
    if any(variable.control != control for variable in variables):
        raise config.error(key, f"{these} inject different fluids. Write water_rate or gas_rate.")
    try:
        rows = sum_rows(deck, space, names, kind, control, _window(deck, space, entry))
    except NoTargetError as error:
        raise config.error(
            key, f"{error}, so there is no sum. Leave it out, or limit a vector instead."
        ) from error
    periods = [(name, period.state) for name in names for period in deck.controlled[name].periods]
    counted = list(
        dict.fromkeys(
            name
            for name, state in periods
            if state.can_flow and state.kind == kind and state.accepts(control)
        )
    )
    name = f"Total {control} of {name_wells(counted)}"
    unit = deck.units.of_control(control)
    return [
        LinearConstraint(name, side, limit, unit, rows, window=_window_in_words(entry))
        for side, limit in _sides(entry)
    ]


def _vector_limits(
    deck: Deck, space: DecisionSpace, entry: ConstraintEntry, config: LoadedConfig, key: str
) -> Iterator[VectorConstraint]:
    if fault := why_not_a_vector(entry.vector or "", bool(entry.wells)):
        raise config.error(f"{key}, vector", fault)
    keyword, item = split_key(entry.vector or "")
    start, end = _window(deck, space, entry)
    is_of_wells = keyword[0] == "W"
    items = configured_wells(entry.wells or (item,), deck, config, key) if is_of_wells else [item]
    for each, (side, limit) in product(items, _sides(entry)):
        name = f"{keyword}:{each}" if each else keyword
        spans: tuple[tuple[float, float], ...] = ((start, end),)
        if is_of_wells:
            spans = _well_spans(deck.wells[each], keyword, side, start, end)
        if spans:
            unit = unit_of(name, deck.units)
            yield VectorConstraint(name, side, limit, unit, spans, window=_window_in_words(entry))


def _well_spans(
    well: Well, keyword: str, side: Side, start_day: float, end_day: float
) -> tuple[tuple[float, float], ...]:
    """Give the spans in which the well may flow. A minimum on production skips days injecting."""
    periods = [p for p in well.periods_within(start_day, end_day) if p.state.can_flow]
    if is_cumulative(keyword):
        return ((start_day, end_day),) if periods else ()
    if side == "min" and (kind := kind_of_vector(keyword)):
        periods = [period for period in periods if period.state.kind == kind]
    return tuple((period.start_day, period.end_day) for period in periods)


def _window(deck: Deck, space: DecisionSpace, entry: ConstraintEntry) -> tuple[float, float]:
    first, last = space.boundaries[0], space.boundaries[-1]
    start = deck.timeline.day_of(entry.from_date) if entry.from_date else first
    end = deck.timeline.day_of(entry.until) if entry.until else last
    return max(start, first), min(end, last)


def _window_in_words(entry: ConstraintEntry) -> str:
    ends = ("from", entry.from_date), ("until", entry.until)
    return " ".join(f"{word} {date:%Y-%m-%d}" for word, date in ends if date)


def _limit_on_targets(
    deck: Deck, space: DecisionSpace, vector: VectorConstraint
) -> LinearConstraint | None:
    """No well exceeds its target, so a cap on their sum is a cap on the field's rate."""
    if vector.side != "max" or vector.name not in SUMMED_CONTROLS or space.developments:
        return None
    if deck.parsed.has("WEFAC") or deck.parsed.has("GEFAC"):
        return None  # The field's rate is then well below the sum.
    (span,) = vector.spans
    states = (p.state for well in deck.wells.values() for p in well.periods_within(*span))
    if any(s.is_switched or (s.is_open and s.mode in ("GRUP", "THP")) for s in states):
        return None  # A group, a THP limit or an action may also keep the rate below the sum.
    kind, control = SUMMED_CONTROLS[vector.name]
    try:
        rows = sum_rows(deck, space, list(deck.wells), kind, control, span, variables_only=True)
    except NoTargetError:
        return None
    return LinearConstraint(vector.name, "max", vector.limit, vector.unit, rows) if rows else None
