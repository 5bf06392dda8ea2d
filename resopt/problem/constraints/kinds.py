"""The two kinds of constraint, and how far a schedule is from meeting them."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from resopt.common.arrays import Flags, Floats, Vectors
from resopt.decisions.space import DecisionSpace

Side = Literal["min", "max"]
TOLERANCE = 1e-3
"""The excess that still counts as feasible."""
NO_NUMBER = 1e30
WELL_RATIO = re.compile(r"W(WCT|GOR|GLR|WGR|OGR|WOR):")
ENDS_AS_TOTAL = re.compile(r"\w+[PI]T(:|$)")
TRICKLE = 2e-3
"""A rate is a trickle below this share of the well's peak, or a tenth of it of the field's peak."""
PENALTY_SLOPE = 20.0
"""The penalty for a unit of excess, in turnovers: more than breaking a limit is likely to earn."""


@dataclass(frozen=True)
class Constraint:
    name: str
    side: Side
    limit: float
    unit: str
    window: str = field(default="", kw_only=True)
    """Its `from` and `until`, in words."""

    @property
    def sign(self) -> int:
        return 1 if self.side == "max" else -1

    @property
    def scale(self) -> float:
        return abs(self.limit) or 1.0

    def excess(self, values: Floats) -> Floats:
        """How far each value is beyond the limit, as a share of it."""
        return self.sign * (values - self.limit) / self.scale


@dataclass(frozen=True)
class Term:
    variable: int
    piece: int
    factor: int = 1


@dataclass(frozen=True)
class Row:
    """A sum of targets that holds from `day`."""

    day: float
    terms: tuple[Term, ...]
    constant: float = 0.0


@dataclass(frozen=True)
class LinearConstraint(Constraint):
    rows: tuple[Row, ...]

    def values(self, space: DecisionSpace, point: Floats | None) -> Floats:
        """Give each row's sum of the targets as written. It is NaN if the deck lacks a target."""

        def target(term: Term) -> float:
            piece = space.variables[term.variable].pieces[term.piece]
            value = piece.base if point is None else piece.value_at(float(point[term.variable]))
            return np.nan if value is None else term.factor * value

        return np.array([row.constant + sum(map(target, row.terms)) for row in self.rows])


@dataclass(frozen=True)
class VectorConstraint(Constraint):
    """Its name is the summary key."""

    spans: tuple[tuple[float, float], ...]
    """The days between which it applies."""
    by_construction: bool = False
    """A limit on the targets makes it hold."""

    def applies(self, step_edges: Floats) -> Floats:
        """Give 1 for each step in which the constraint applies, and 0 for the others."""
        middles = (step_edges[:-1] + step_edges[1:]) / 2
        inside = np.zeros(len(middles))
        for start, end in self.spans:
            inside[(middles > start) & (middles < end)] = 1
        if self.side == "min" and ENDS_AS_TOTAL.match(self.name):
            # A total only has to reach its minimum by the last step.
            inside[: max(np.flatnonzero(inside), default=0)] = 0
        return inside

    def values(self, vectors: Vectors) -> Floats:
        """Give the vector's value in each step, or NaN where the constraint does not apply."""
        values = vectors[self.name][1:]
        applies = self.applies(vectors["DAYS"]) > 0
        if self.name.startswith(("WBHP:", "WTHP:")):
            applies &= values != 0  # A well that the simulator has shut reports no pressure.
        if WELL_RATIO.match(self.name):
            applies &= produces(self.name.partition(":")[2], vectors)[1:]
        return np.where(applies, np.nan_to_num(values, nan=self.sign * NO_NUMBER), np.nan)


@dataclass(frozen=True)
class Constraints:
    linear: tuple[LinearConstraint, ...] = ()
    vectors: tuple[VectorConstraint, ...] = ()
    implied: tuple[LinearConstraint, ...] = ()
    """Limits on targets that keep a vector within its limit."""

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(constraint.name for constraint in self.vectors))

    @property
    def simulated(self) -> tuple[VectorConstraint, ...]:
        """The constraints that only a simulation can judge."""
        return tuple(c for c in self.vectors if not c.by_construction)

    def vector_excesses(self, vectors: Vectors) -> list[Floats]:
        return [c.excess(c.values(vectors)) for c in self.vectors]

    def linear_excesses(self, space: DecisionSpace, point: Floats | None) -> list[Floats]:
        return [c.excess(c.values(space, point)) for c in self.linear]


def produces(well: str, vectors: Vectors) -> Flags:
    """Mark the summary's rows in which the well produces more than a trickle.

    Flow leaves a trickle in a well whose target is zero, and the ratios of that are noise.
    """
    flowing = []
    for keyword in ("OPR", "WPR", "GPR"):
        well_rates = vectors.get(f"W{keyword}:{well}")
        field_rates = vectors.get(f"F{keyword}")
        if well_rates is not None and field_rates is not None:
            trickle = max(TRICKLE * well_rates.max(), TRICKLE / 10 * field_rates.max())
            flowing.append(well_rates > trickle)
    if not flowing:
        return np.ones(len(vectors["DAYS"]), dtype=bool)
    return np.asarray(np.any(flowing, axis=0))


def worst(excess: Floats) -> float:
    return float(np.fmax(excess, 0).max(initial=0))


def penalty(excesses: list[Floats], npv: float, turnover: float) -> float:
    """Price the excesses. The mean counts besides the worst step, so that mending any step pays."""
    total = sum(worst(excess) + np.fmax(excess, 0).mean() for excess in excesses)
    return PENALTY_SLOPE * max(turnover, abs(npv)) * float(total)
