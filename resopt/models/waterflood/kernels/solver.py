"""Lays out the steps and runs the kernels: well limits go in, volumes and gradients come out."""

from dataclasses import dataclass

import numpy as np

from resopt.models.compiling import Array
from resopt.models.multigrid.hierarchy import build_hierarchy
from resopt.models.waterflood.kernels.adjoint import run_backward
from resopt.models.waterflood.kernels.stepping import run_forward
from resopt.models.waterflood.kernels.structures import Outcome, Reservoir, Tape, TimeSteps

SOLVER_TOLERANCE = 1e-3
"""It can be loose, because each pressure step makes up the volume error of the one before."""
MOST_TRANSPORT_STEPS = 4
"""More steps on one pressure solve are quicker, but follow fluxes that are more out of date."""
LEAST_PRESSURE_STEPS = 30
"""A shared solve spans at most the schedule over this number.

A deck with few, long steps then does not have its fluxes frozen for longer still.
"""
LENGTH_SLACK = 1.001
"""Steps that add up to just the longest pressure step must not be split by rounding."""
CONNECTION_WEIGHT = 1e-6
"""Multigrid takes connections as weak, because a well on BHP drops out of the matrix."""
TRICKLE_IN_PORE_VOLUMES = 1e-8
"""This total is far above rounding error, and far too little to show in an NPV."""


def group_steps(
    step_edges: Array,
    period_edges: Array,
    direction: Array,
    connection_factor: Array,
    shut_in: Array,
    pore_volume: float,
    span: float,
) -> TimeSteps:
    """Take the given steps as transport steps, and group them into pressure steps.

    `span` is the length of the forecast.
    """
    days = np.diff(step_edges)
    periods = np.searchsorted(period_edges, step_edges[:-1], side="right") - 1
    starts = [0]
    for step in range(1, len(days)):
        too_long = (
            step_edges[step + 1] - step_edges[starts[-1]]
            > LENGTH_SLACK * span / LEAST_PRESSURE_STEPS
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
    # Eq. 7, before the fit scales it.
    ahead = np.add.reduceat(days * step_edges[1:], starts) / lengths - step_edges[starts]
    look_ahead = np.concatenate([[0.0], np.minimum(ahead[1:] / lengths[:-1], 1.0)])
    return TimeSteps(
        days,
        bounds,
        look_ahead,
        periods[starts],
        direction.astype(float),
        connection_factor.astype(float),
        float(TRICKLE_IN_PORE_VOLUMES * pore_volume / span),
        shut_in,
    )


@dataclass(frozen=True)
class Trace:
    """Holds a run with the tape that its gradient needs."""

    limits: Array
    outcome: Outcome
    tape: Tape
    time_steps: TimeSteps
    openings: Array | None


class Solver:
    """Runs one reservoir over fixed steps, under any limits. Several threads may use it at once."""

    def __init__(
        self, reservoir: Reservoir, time_steps: TimeSteps, tolerance: float = SOLVER_TOLERANCE
    ) -> None:
        self.reservoir = reservoir
        self.time_steps = time_steps
        self.tolerance = tolerance
        weight = reservoir.transmissibility.copy()
        highest_factors = time_steps.connection_factor.max(axis=0)
        weight[reservoir.connection_edge] = CONNECTION_WEIGHT * highest_factors
        nodes = len(reservoir.initial_pressure)
        first, second = reservoir.first.astype(int), reservoir.second.astype(int)
        self.hierarchy = build_hierarchy(nodes, first, second, weight)

    @property
    def work(self) -> int:
        """Return cells times steps, a measure of a run's cost that is the same on every machine."""
        return len(self.reservoir.pore_volume) * len(self.time_steps.days)

    def run(self, limits: Array, openings: Array | None = None) -> Outcome:
        """`openings` [period, connection] multiply the connections' factors."""
        return self._run(limits, openings, taped_steps=0).outcome

    def trace(self, limits: Array, openings: Array | None = None) -> Trace:
        return self._run(limits, openings, taped_steps=len(self.time_steps.period))

    def gradient(
        self, trace: Trace, d_volumes: Array, d_cell_pressures: Array | None = None
    ) -> tuple[Array, Array]:
        """Differentiate a weighted sum of the run's results by the limits and by the openings.

        `d_volumes` weights the volumes, and `d_cell_pressures` [pressure step, cell] the pressures.
        """
        weights = np.array(
            np.broadcast_to(d_volumes, trace.outcome.volumes.shape), float, order="C"
        )
        by_limit, by_factor = run_backward(
            self.reservoir,
            self.hierarchy,
            trace.time_steps,
            trace.limits,
            self.tolerance,
            trace.tape,
            weights,
            np.empty((0, 0)) if d_cell_pressures is None else d_cell_pressures,
        )
        is_open = trace.time_steps.connection_factor > 0
        return by_limit, by_factor * self.time_steps.connection_factor * is_open

    def _run(self, limits: Array, openings: Array | None, taped_steps: int) -> Trace:
        # The run shuts wells in these copies, which the gradient then reads.
        factors = self.time_steps.connection_factor * (1.0 if openings is None else openings)
        direction = self.time_steps.direction.copy()
        time_steps = self.time_steps._replace(connection_factor=factors, direction=direction)
        nodes = len(self.reservoir.initial_pressure)
        tape = Tape(
            np.empty((taped_steps, nodes)),
            np.empty((taped_steps, nodes, 2)),
            np.empty((taped_steps, len(self.reservoir.pore_volume))),
            np.empty((taped_steps, len(self.reservoir.first)), bool),
            np.empty((taped_steps, limits.shape[1]), int),
        )
        outcome = run_forward(
            self.reservoir, self.hierarchy, time_steps, limits, self.tolerance, tape
        )
        return Trace(limits, outcome, tape, time_steps, openings)
