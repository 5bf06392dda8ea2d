"""The two kinds of constraint, and how far a schedule is from meeting them."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from resopt.arrays import Flags, Floats, Vectors
from resopt.decisions.space import DecisionSpace

Side = Literal["min", "max"]
TOLERANCE = 1e-3
"""The excess that still counts as feasible."""
NO_NUMBER = 1e30
WELL_RATIO = re.compile(r"W(WCT|GOR|GLR|WGR|OGR|WOR):")
ENDS_AS_TOTAL = re.compile(r"\w+[PI]T(:|$)")
TRICKLE = 2e-3
"""Of the well's highest rate. For a well that never flows, a tenth of this of the field's."""
PENALTY_SLOPE = 20.0
"""In income plus costs for each unit of excess: more than breaking a limit is likely to earn."""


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
        """Of the targets as they are written. NaN where the deck's own schedule has none."""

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
        """For each step, one or zero."""
        middles = (step_edges[:-1] + step_edges[1:]) / 2
        inside = np.zeros(len(middles))
        for start, end in self.spans:
            inside[(middles > start) & (middles < end)] = 1
        if self.side == "min" and ENDS_AS_TOTAL.match(self.name):
            inside[: max(np.flatnonzero(inside), default=0)] = 0
        return inside

    def values(self, vectors: Vectors) -> Floats:
        """For each step. NaN where it does not apply."""
        values, applies = vectors[self.name][1:], self.applies(vectors["DAYS"]) > 0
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
    """Limits on targets that keep a vector within its own."""

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(constraint.name for constraint in self.vectors))

    @property
    def simulated(self) -> tuple[VectorConstraint, ...]:
        """Those that only a simulation can judge."""
        return tuple(c for c in self.vectors if not c.by_construction)

    def vector_excesses(self, vectors: Vectors) -> list[Floats]:
        return [c.excess(c.values(vectors)) for c in self.vectors]

    def linear_excesses(self, space: DecisionSpace, point: Floats | None) -> list[Floats]:
        return [c.excess(c.values(space, point)) for c in self.linear]


def produces(well: str, vectors: Vectors) -> Flags:
    """Flow leaves a trickle in a well whose target is zero, and the ratios of that are noise."""
    flowing = [
        own > max(TRICKLE * own.max(), TRICKLE / 10 * vectors[f"F{rate}"].max())
        for rate in ("OPR", "WPR", "GPR")
        if (own := vectors.get(f"W{rate}:{well}")) is not None and f"F{rate}" in vectors
    ]
    return np.asarray(np.any(flowing or [np.ones(len(vectors["DAYS"]))], axis=0))


def worst(excess: Floats) -> float:
    return float(np.fmax(excess, 0).max(initial=0))


def penalty(excesses: list[Floats], npv: float, turnover: float) -> float:
    """In money. The mean counts beside the worst step, so that mending any step pays."""
    total = sum(worst(excess) + np.fmax(excess, 0).mean() for excess in excesses)
    return PENALTY_SLOPE * max(turnover, abs(npv)) * float(total)
