"""The fast model's slopes at one point: of the NPV, and of the constraints that are near."""

from collections.abc import Iterator

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.models.linearization import Linearization, Terms
from resopt.models.waterflood.ensemble import EnsembleModel
from resopt.models.waterflood.kernels.solver import Trace
from resopt.models.waterflood.model import RELEASE_MARGIN
from resopt.models.waterflood.vectors import Seeds
from resopt.problem.constraints.kinds import worst

MOST_ROWS = 12
"""At most this many constraint values are differentiated, as each costs an adjoint run."""
FURTHEST_EXCESS = -0.05
"""Rounding a schedule is unlikely to use up more room than this."""


def linearization_at(model: EnsembleModel, space: DecisionSpace, point: Floats) -> Linearization:
    traces = model.traces(point)
    npvs = model.npvs(traces)
    runs = zip(model.objective.slopes(npvs), model.models, traces, strict=True)
    slopes = [
        sum(
            weight * each.slopes(trace, each.paid_prices(trace.outcome))
            for weight, each, trace in runs
        )
    ]
    rows = sorted(_worst_steps(model, space, traces), reverse=True)[:MOST_ROWS]
    for _, realization, number, step in rows:
        constraints, trace = model.constraints[realization], traces[realization]
        seeds = Seeds(np.zeros_like(trace.outcome.volumes))
        weights = np.zeros(constraints.shape)
        weights[number, step] = 1
        constraints.reverse(trace, weights, seeds)
        slopes.append(model.models[realization].slopes(trace, seeds.volumes, seeds.cell_pressures))
    by_variable, by_limit = np.hsplit(np.array(slopes), [space.dimension])
    released = model.released(point)
    directions = space.open_directions()
    binding = np.where(released == point, np.nan, released + directions * RELEASE_MARGIN)
    return Linearization(
        point=point,
        npv=model.objective.value(npvs),
        violation=worst(model.excess(traces)),
        directions=directions,
        terms=Terms.of_whole_variables(point, by_variable, binding),
        excesses=np.array([row[0] for row in rows]),
        constraints=tuple(model.constraints[0].constraints[row[2]] for row in rows),
        limit_slopes=dict(zip(model.models[0].wells.limit_scales, by_limit.T, strict=True)),
    )


def _worst_steps(
    model: EnsembleModel, space: DecisionSpace, traces: list[Trace]
) -> Iterator[tuple[float, int, int, int]]:
    """Give (excess, realization, constraint, step) for the worst step of each interval."""
    for realization, (constraints, trace) in enumerate(zip(model.constraints, traces, strict=True)):
        excess, smooth = constraints.excess(trace), constraints.smooth_excess(trace)
        middles = (constraints.edges[:-1] + constraints.edges[1:]) / 2
        intervals = np.searchsorted(space.boundaries, middles)
        for number, interval in np.ndindex(len(excess), len(space.boundaries)):
            inside = np.where((intervals == interval) & (excess[number] != 0), excess[number], -1)
            step = int(inside.argmax())
            if inside[step] > FURTHEST_EXCESS:
                yield float(smooth[number, step]), realization, number, step
