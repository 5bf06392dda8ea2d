"""Summary vectors on the fast model, in deck units, and the way back from them to the adjoint."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats
from resopt.deck.model import Deck
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.waterflood.kernels.solver import Trace
from resopt.models.waterflood.kernels.structures import OIL
from resopt.models.waterflood.model import FastModel, selection_of

TINY = 1e-30
"""It prevents a division by zero, and is far below any real rate or volume."""


@dataclass
class Seeds:
    """Holds the derivatives with respect to a run's results, from which the adjoint starts."""

    volumes: Floats
    cell_pressures: Floats | None = None


class ModelVector(ABC):
    @abstractmethod
    def values(self, trace: Trace) -> Floats:
        """Return the vector's value in each transport step."""

    def activity(self, trace: Trace) -> Floats:
        """Return a weight for each step, which falls to zero as the vector ceases to apply."""
        return np.ones(len(trace.outcome.volumes))

    @abstractmethod
    def reverse(self, trace: Trace, d_values: Floats, d_activity: Floats, seeds: Seeds) -> None:
        """Add to `seeds` the derivatives of `values` and `activity`, with these weights."""


class Flow(ModelVector):
    """Gives a rate, or a total since the start of optimization (Eq. 37)."""

    def __init__(
        self, fast_model: FastModel, deck: Deck, well: str, stream: str, is_total: bool
    ) -> None:
        self.selection = selection_of(f"W{stream}T:{well}", deck)
        self.is_total = is_total
        self.durations = fast_model.model.time_steps.days / deck.units.time_in_days

    def values(self, trace: Trace) -> Floats:
        volumes = np.tensordot(trace.outcome.volumes, self.selection)
        return volumes.cumsum() if self.is_total else volumes / self.durations

    def reverse(self, trace: Trace, d_values: Floats, d_activity: Floats, seeds: Seeds) -> None:
        d_volumes = d_values[::-1].cumsum()[::-1] if self.is_total else d_values / self.durations
        seeds.volumes += d_volumes[:, None, None] * self.selection


class WaterCut(ModelVector):
    """Gives the water cut.

    Choking a well hardly lowers its cut, but shutting it in meets any limit. The activity falls
    with the liquid rate, so that the gradient leads towards a shut-in.
    """

    def __init__(self, fast_model: FastModel, deck: Deck, well: str) -> None:
        self.water = Flow(fast_model, deck, well, "WP", is_total=False)
        self.liquid = Flow(fast_model, deck, well, "LP", is_total=False)
        middle = fast_model.trace(np.full(fast_model.dimension, 0.5))
        self.usual_rate = max(float(self.liquid.values(middle).max()), TINY)

    def values(self, trace: Trace) -> Floats:
        return self.water.values(trace) / np.maximum(self.liquid.values(trace), TINY)

    def activity(self, trace: Trace) -> Floats:
        return self.liquid.values(trace) / self.usual_rate

    def reverse(self, trace: Trace, d_values: Floats, d_activity: Floats, seeds: Seeds) -> None:
        d_water = d_values / np.maximum(self.liquid.values(trace), TINY)
        d_liquid = d_activity / self.usual_rate - d_water * self.values(trace)
        self.water.reverse(trace, d_water, d_activity, seeds)
        self.liquid.reverse(trace, d_liquid, d_activity, seeds)


class FieldPressure(ModelVector):
    """Gives the mean pressure, weighted by the oil in place at the start (Eq. 38)."""

    def __init__(self, fast_model: FastModel, deck: Deck) -> None:
        reservoir = fast_model.model.reservoir
        edges = fast_model.step_edges
        oil = reservoir.initial_mass[: len(reservoir.pore_volume), OIL] + TINY
        self.weights = oil / oil.sum() * BAR_IN_PASCAL / deck.units.pressure_in_pascal
        solved_at = edges[fast_model.model.time_steps.transport_start]
        shares = np.array([np.interp(edges[1:], solved_at, row) for row in np.eye(len(solved_at))])
        self.from_start = shares[0] * (reservoir.initial_pressure[: len(oil)] @ self.weights)
        self.shares = shares[1:]

    def values(self, trace: Trace) -> Floats:
        means = trace.tape.pressure[:, : len(self.weights)] @ self.weights
        return np.asarray(self.from_start + means @ self.shares)

    def reverse(self, trace: Trace, d_values: Floats, d_activity: Floats, seeds: Seeds) -> None:
        d_pressures = np.outer(self.shares @ d_values, self.weights)
        if seeds.cell_pressures is None:
            seeds.cell_pressures = d_pressures
        else:
            seeds.cell_pressures = seeds.cell_pressures + d_pressures


def model_vector(key: str, fast_model: FastModel, deck: Deck) -> ModelVector:
    """Return the model's form of a summary key, such as FPR or WWCT:P1."""
    keyword, _, well = key.partition(":")
    if keyword == "FPR":
        return FieldPressure(fast_model, deck)
    if keyword.endswith("WCT"):
        return WaterCut(fast_model, deck, well)
    return Flow(fast_model, deck, well, keyword[1:3], is_total=keyword[3] == "T")
