"""Constraints on summary vectors, judged on one deck's fast model."""

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.targets.variable import NEAR_BOUND
from resopt.deck.model import Deck
from resopt.models.waterflood.kernels.solver import Trace
from resopt.models.waterflood.model import SAME_TIME, FastModel
from resopt.models.waterflood.vectors import ModelVector, Seeds, WaterCut, model_vector
from resopt.problem.constraints.kinds import VectorConstraint

LEAST_ACTIVITY = NEAR_BOUND / 10
"""A well that flows less counts as closed. This lies well inside what counts as on a bound."""


class ModelConstraints:
    """Measures how far a run breaks each constraint. Arrays are [constraint, transport step]."""

    def __init__(
        self, fast_model: FastModel, deck: Deck, constraints: tuple[VectorConstraint, ...]
    ) -> None:
        self.constraints = constraints
        self.edges = fast_model.step_edges
        self.vectors = [
            model_vector(constraint.name, fast_model, deck) for constraint in constraints
        ]
        self.shape = (len(constraints), len(self.edges) - 1)
        self.applies = np.reshape([c.applies(self.edges) for c in constraints], self.shape)
        self.shift: Floats = np.zeros(self.shape)

    def align(self, trace: Trace, simulated: Vectors, margin: float) -> None:
        """Shift each vector to agree with the simulator on this run, and tighten by `margin`."""
        days = simulated["DAYS"]
        slack = SAME_TIME * self.edges[-1]
        # The simulator may take other steps than the model, so take the worst that overlaps.
        firsts = days.searchsorted(self.edges[:-1] + slack).clip(1, len(days) - 1)
        lasts = days.searchsorted(self.edges[1:] - slack).clip(firsts, len(days) - 1)
        for index, (constraint, vector) in enumerate(self._pairs()):
            values = simulated[constraint.name]
            excess = constraint.excess(values)
            worst = np.array([excess[a : b + 1].max() for a, b in zip(firsts, lasts, strict=True)])
            shift = worst - constraint.excess(vector.values(trace))
            if isinstance(vector, WaterCut):
                shift[values[lasts] == 0] = 0  # A closed well's cut says nothing of the model.
            self.shift[index] = np.nan_to_num(shift) + margin

    def excess(self, trace: Trace) -> Floats:
        """Return each constraint's scaled excess, which is positive where it is broken."""
        return self._shifted(trace) * (self._activity(trace) > LEAST_ACTIVITY)

    def smooth_excess(self, trace: Trace) -> Floats:
        """Return a measure that is like `excess`, but has no jump when a well closes."""
        return self._shifted(trace) * self._activity(trace)

    def reverse(self, trace: Trace, d_smooth_excess: Floats, seeds: Seeds) -> None:
        """Add to `seeds` the derivatives of `smooth_excess`, weighted by `d_smooth_excess`."""
        d_shifted = d_smooth_excess * self._activity(trace) * self.applies
        d_activity = d_smooth_excess * self._shifted(trace)
        for index, (constraint, vector) in enumerate(self._pairs()):
            if d_smooth_excess[index].any():
                d_values = d_shifted[index] * constraint.sign / constraint.scale
                vector.reverse(trace, d_values, d_activity[index], seeds)

    def _pairs(self) -> list[tuple[VectorConstraint, ModelVector]]:
        return list(zip(self.constraints, self.vectors, strict=True))

    def _shifted(self, trace: Trace) -> Floats:
        excess = [constraint.excess(vector.values(trace)) for constraint, vector in self._pairs()]
        return np.asarray((np.reshape(excess, self.shape) + self.shift) * self.applies)

    def _activity(self, trace: Trace) -> Floats:
        return np.reshape([vector.activity(trace) for vector in self.vectors], self.shape)
