"""The search's variables, and the schedule that each point stands for."""

from dataclasses import dataclass

import numpy as np

from resopt.arrays import Floats
from resopt.schedule import Control, Kind, Target

Slot = tuple[str, Control, Kind]
"""A well, one of its controls, and the kind of well that it then is."""
SIGNIFICANT_DIGITS = 7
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

    def value_at(self, fraction: float) -> float:
        if fraction < NEAR_BOUND or fraction > 1 - NEAR_BOUND:
            return self.low if fraction < 0.5 else self.high
        value = float(f"{self.low + fraction * (self.high - self.low):.{SIGNIFICANT_DIGITS}g}")
        return min(max(value, self.low), self.high)


@dataclass(frozen=True)
class Variable:
    """One control of one well in one interval, as a fraction of the way from low to high."""

    well: str
    control: Control
    kind: Kind
    interval: int
    pieces: tuple[Piece, ...]
    max_change: float | None = None
    """From the interval before, in deck units."""

    @property
    def slot(self) -> Slot:
        return self.well, self.control, self.kind

    def base_fraction(self) -> float:
        """As near to the deck's own values as the bounds allow."""
        unlimited = 0.0 if (self.control, self.kind) == ("bhp", "producer") else 1.0
        free = [piece for piece in self.pieces if piece.high > piece.low]
        fractions = [
            unlimited if p.base is None else np.clip((p.base - p.low) / (p.high - p.low), 0, 1)
            for p in free
        ]
        return float(np.average(fractions, weights=[p.end_day - p.start_day for p in free]))


@dataclass(frozen=True)
class DecisionSpace:
    boundaries: tuple[float, ...]
    variables: tuple[Variable, ...]

    @property
    def dimension(self) -> int:
        return len(self.variables)

    @property
    def edges(self) -> set[float]:
        """The days on which any schedule's targets may change."""
        pieces = (piece for variable in self.variables for piece in variable.pieces)
        return {day for piece in pieces for day in (piece.start_day, piece.end_day)}

    def targets(self, point: Floats | None) -> list[Target]:
        """The schedule at a point of the unit box. None stands for the deck's own."""
        targets: list[Target] = []
        for index, variable in enumerate(self.variables):
            own: list[Target] = []
            for piece in variable.pieces:
                value = piece.base if point is None else piece.value_at(float(point[index]))
                if value is None:
                    continue
                start_day = piece.start_day
                if own and (own[-1].end_day, own[-1].value) == (start_day, value):
                    start_day = own.pop().start_day
                own.append(Target(variable.well, variable.control, start_day, piece.end_day, value))
            targets += own
        return targets

    def base_point(self) -> Floats:
        return np.array([variable.base_fraction() for variable in self.variables])

    def holds_base(self) -> bool:
        """Whether the deck's own schedule is a point of this space."""
        return self.targets(self.base_point()) == self.targets(None)
