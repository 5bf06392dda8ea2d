"""The fast model as its users see it: well limits in, volumes and their gradients out."""

from dataclasses import dataclass

import numpy as np

from resopt.models.compiling import Array
from resopt.models.waterflood.kernels.adjoint import run_backward
from resopt.models.waterflood.kernels.hierarchy import build_hierarchy
from resopt.models.waterflood.kernels.stepping import run_forward
from resopt.models.waterflood.kernels.structures import Outcome, Plan, Reservoir, Tape

SOLVER_TOLERANCE = 1e-3
MOST_TRANSPORT_STEPS = 4
LEAST_PRESSURE_STEPS = 30
TRICKLE_IN_PORE_VOLUMES = 1e-8


def plan_steps(
    step_edges: Array,
    period_edges: Array,
    direction: Array,
    connection_factor: Array,
    pore_volume: float,
) -> Plan:
    """Transport takes the given steps. One pressure solve serves several of them."""
    days, span = np.diff(step_edges), step_edges[-1] - step_edges[0]
    periods = np.searchsorted(period_edges, step_edges[:-1], side="right") - 1
    starts = [0]
    for step in range(1, len(days)):
        too_long = (
            step_edges[step + 1] - step_edges[starts[-1]] > 1.001 * span / LEAST_PRESSURE_STEPS
        )
        if (
            too_long
            or periods[step] != periods[step - 1]
            or step - starts[-1] == MOST_TRANSPORT_STEPS
        ):
            starts.append(step)
    bounds = np.array([*starts, len(days)])
    lengths = np.diff(step_edges[bounds])
    # An implicit simulator uses each step's final mobilities, so aim at the steps' mean end.
    ahead = np.add.reduceat(days * step_edges[1:], starts) / lengths - step_edges[starts]
    look_ahead = np.concatenate([[0.0], np.minimum(ahead[1:] / lengths[:-1], 1.0)])
    return Plan(
        days,
        bounds,
        look_ahead,
        periods[starts],
        direction.astype(float),
        connection_factor.astype(float),
        float(TRICKLE_IN_PORE_VOLUMES * pore_volume / span),
    )


@dataclass(frozen=True)
class Trace:
    """A run that can be differentiated."""

    limits: Array
    outcome: Outcome
    tape: Tape


class Solver:
    """Safe to use from several threads at once."""

    def __init__(
        self, reservoir: Reservoir, plan: Plan, tolerance: float = SOLVER_TOLERANCE
    ) -> None:
        self.reservoir = reservoir
        self.plan = plan
        self.tolerance = tolerance
        weight = reservoir.transmissibility.copy()
        weight[reservoir.connection_edge] = 1e-6 * plan.connection_factor.max(axis=0)
        nodes = len(reservoir.initial_pressure)
        first, second = reservoir.first.astype(int), reservoir.second.astype(int)
        self.hierarchy = build_hierarchy(nodes, first, second, weight)

    @property
    def work(self) -> int:
        """Cells times steps: a measure of one run's cost that is the same on every machine."""
        return len(self.reservoir.pore_volume) * len(self.plan.days)

    def run(self, limits: Array) -> Outcome:
        return self._run(limits, taped_steps=0).outcome

    def trace(self, limits: Array) -> Trace:
        return self._run(limits, taped_steps=len(self.plan.period))

    def gradient(
        self, trace: Trace, d_volumes: Array, d_cell_pressures: Array | None = None
    ) -> Array:
        """The derivative with respect to the limits, of a weighted sum of volumes and pressures."""
        weights = np.array(
            np.broadcast_to(d_volumes, trace.outcome.volumes.shape), float, order="C"
        )
        return run_backward(
            self.reservoir,
            self.hierarchy,
            self.plan,
            trace.limits,
            self.tolerance,
            trace.tape,
            weights,
            np.empty((0, 0)) if d_cell_pressures is None else d_cell_pressures,
        )

    def _run(self, limits: Array, taped_steps: int) -> Trace:
        nodes = len(self.reservoir.initial_pressure)
        tape = Tape(
            np.empty((taped_steps, nodes)),
            np.empty((taped_steps, nodes, 2)),
            np.empty((taped_steps, len(self.reservoir.pore_volume))),
            np.empty((taped_steps, len(self.reservoir.first)), bool),
            np.empty((taped_steps, limits.shape[1]), int),
        )
        outcome = run_forward(
            self.reservoir, self.hierarchy, self.plan, limits, self.tolerance, tape
        )
        return Trace(limits, outcome, tape)
