"""The decision of a well's or a group's target."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, floor, inf
from typing import TypeVar

import numpy as np

from resopt.deck.summary_keys import achieved_key
from resopt.domain.controls import Control, Kind, is_floor
from resopt.domain.schedule import Target, group_label
from resopt.domain.zones import OPEN, Zone

Slot = tuple[str, Control, Kind]
"""A well's name or a group's label, one of its controls, and whether it produces or injects."""
SIGNIFICANT_DIGITS = 7
"""As many as the summary holds, so that a written target is the one that was simulated."""
NEAR_BOUND = 1e-5
"""Fractions closer than this to a bound go onto it: simulators struggle with a trickle."""


@dataclass(frozen=True)
class Piece:
    """A stretch of a variable's interval in which the deck's own value does not change."""

    start_day: float
    end_day: float
    low: float
    high: float
    base: float | None
    is_provisional: bool = False
    """Nothing bounds the rate, so `high` stands in until the base case shows what the well does."""
    step: float = 0.0
    """Targets between the bounds are multiples of this."""
    least: float = 0.0
    """A rate is zero, or at least this."""
    levels: tuple[float, ...] = ()
    """If there are any, they are the only values, and are evenly spaced over the fraction."""

    @property
    def span(self) -> float:
        return self.high - self.low

    def days_under(self, target: Target) -> float:
        return max(min(target.end_day, self.end_day) - max(target.start_day, self.start_day), 0.0)

    def spans_under(self, targets: Sequence[Target]) -> list[tuple[float | None, float]]:
        """Give each target's value, with the number of days that it holds in this piece.

        The last entry is the deck's value, with the days that no target covers.
        """
        spans = [(target.value, days) for target in targets if (days := self.days_under(target))]
        rest = self.end_day - self.start_day - sum(days for _, days in spans)
        return [*spans, (self.base, max(rest, 0.0))]

    def value_at(self, fraction: float) -> float:
        if self.levels:
            return self.levels[self.level_at(fraction)]
        if fraction < NEAR_BOUND or fraction > 1 - NEAR_BOUND:
            return self.low if fraction < 0.5 else self.high
        value = self.low + fraction * self.span
        if value < self.least:
            return self.least if 2 * value >= self.least else self.low
        if self.step:
            value = round(value / self.step) * self.step
        return min(max(_as_written(value), self.low), self.high)

    def level_at(self, fraction: float) -> int:
        return round(min(max(fraction, 0), 1) * (len(self.levels) - 1))

    def fraction_at(self, value: float) -> float:
        if self.levels:
            return float(np.interp(value, self.levels, np.linspace(0, 1, len(self.levels))))
        return (value - self.low) / self.span

    def slope_at(self, fraction: float) -> float:
        """Give the value's derivative in the fraction."""
        if self.levels:
            return float(np.gradient(self.levels)[self.level_at(fraction)]) * (len(self.levels) - 1)
        return self.span

    def allowed_fraction(self, fraction: float) -> float:
        """Give the fraction of the target that is written, once `step` and `least` round it."""
        if self.step or self.least or self.levels:
            return self.fraction_at(self.value_at(fraction))
        return fraction

    def nearest_fraction(self, value: float) -> float:
        return self.fraction_at(self.value_at(self.fraction_at(value)))

    def on_steps(self) -> "Piece":
        """Draw the bounds in to targets that `step` and `least` allow. They may then cross."""
        low = max(self.low, self.least) if self.low else self.low
        least = self.least
        high = self.high
        if step := self.step:
            low = _as_written(ceil(round(low / step, 9)) * step)
            least = _as_written(ceil(round(least / step, 9)) * step)
            high = _as_written(floor(round(high / step, 9)) * step)
        if high < least:
            high = -1.0  # No rate that flows is allowed, which crossed bounds show.
        return replace(self, low=low, least=least, high=high)


Dated = TypeVar("Dated", Piece, Target)


def parts_within(whole: Sequence[Dated], start_day: float, end_day: float) -> tuple[Dated, ...]:
    return tuple(
        replace(p, start_day=max(p.start_day, start_day), end_day=min(p.end_day, end_day))
        for p in whole
        if max(p.start_day, start_day) < min(p.end_day, end_day)
    )


def _as_written(value: float) -> float:
    return float(f"{value:.{SIGNIFICANT_DIGITS}g}")


@dataclass(frozen=True)
class Variable:
    """One control of one well, group or zone in one interval, or the day of a zone's shut-off."""

    well: str
    """The name of the well or of the group."""
    control: Control
    kind: Kind
    interval: int
    pieces: tuple[Piece, ...]
    max_change: float | None = None
    """The most that the target may differ from the previous interval's, in deck units."""
    is_group: bool = False
    fluid: str = ""
    """What a group injects: "water" or "gas"."""
    zone: Zone | None = None

    @property
    def name(self) -> str:
        """The name in targets and in schedule.csv. A well and a group never share one."""
        if self.zone:
            return self.zone.label
        return group_label(self.well, self.fluid) if self.is_group else self.well

    @property
    def is_shut_off(self) -> bool:
        return self.zone is not None and self.zone.action == "shut_off"

    @property
    def slot(self) -> Slot:
        return self.name, self.control, self.kind

    @property
    def achieved_key(self) -> str | None:
        return achieved_key(self.well, self.kind, self.control, self.is_group)

    @cached_property
    def widest(self) -> Piece:
        """The piece by which its targets are rounded."""
        return max(self.pieces, key=lambda piece: piece.span)

    def within(self, start_day: float, end_day: float) -> "Variable":
        """Cut the variable to these days, which may leave it with no piece."""
        return replace(self, pieces=parts_within(self.pieces, start_day, end_day))

    @property
    def days(self) -> set[float]:
        days = {day for piece in self.pieces for day in (piece.start_day, piece.end_day)}
        return days.union(self.widest.levels) if self.is_shut_off and self.pieces else days

    def base_fraction(self) -> float:
        return self.fraction_of(())

    def fraction_of(self, targets: Sequence[Target]) -> float:
        """Give the fraction nearest to these targets, and outside them to the deck's values."""
        if self.is_shut_off:
            day = self.widest.end_day
            for target in sorted(targets, key=lambda target: -target.start_day):
                if target.end_day >= day and not target.value:
                    day = target.start_day
            return self.widest.nearest_fraction(day)
        unlimited = 0.0 if is_floor(self.kind, self.control) else 1.0
        fractions, weights = [], []
        for piece in self.pieces:
            if not piece.span:
                continue
            for value, days in piece.spans_under(targets):
                fractions.append(unlimited if value is None else piece.fraction_at(value))
                weights.append(days)
        return float(np.average(np.clip(fractions, 0, 1), weights=weights))

    def edits(self, fraction: float | None) -> list[Target]:
        targets: list[Target] = []
        for piece in self.pieces:
            value = piece.base if fraction is None else piece.value_at(fraction)
            if value is None:
                continue
            if self.is_shut_off:
                whole = Target(self.name, self.control, -inf, value, OPEN, self.zone)
                shut = replace(whole, start_day=value, end_day=inf, value=0.0)
                return list(parts_within([whole, shut], piece.start_day, piece.end_day))
            start_day = piece.start_day
            if targets and (targets[-1].end_day, targets[-1].value) == (start_day, value):
                start_day = targets.pop().start_day
            targets.append(
                Target(self.name, self.control, start_day, piece.end_day, value, self.zone)
            )
        return targets
