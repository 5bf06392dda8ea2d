"""The fast model's slopes at one point: of the NPV, and of the constraints that are near."""

from collections.abc import Iterator

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.models.outlook import Outlook
from resopt.models.waterflood.ensemble import EnsembleModel
from resopt.models.waterflood.kernels.solver import Trace
from resopt.models.waterflood.model import RELEASE_MARGIN
from resopt.models.waterflood.vectors import Seeds
from resopt.problem.constraints.kinds import worst

MOST_ROWS = 12
"""Each costs a gradient."""
FURTHEST_EXCESS = -0.05
"""Rounding a schedule is unlikely to use up more room than this."""


def outlook_at(model: EnsembleModel, space: DecisionSpace, point: Floats) -> Outlook:
    traces, first = model.traces(point), model.models[0]
    npvs = model.npvs(traces)
    own = zip(model.objective.slopes(npvs), model.models, traces, strict=True)
    slopes = [sum(weight * each.slopes(trace, each.worth) for weight, each, trace in own)]
    rows = sorted(_worst_steps(model, space, traces), reverse=True)[:MOST_ROWS]
    for _, realization, number, step in rows:
        constraints, trace = model.constraints[realization], traces[realization]
        seeds, weights = Seeds(np.zeros_like(trace.outcome.volumes)), np.zeros(constraints.shape)
        weights[number, step] = 1
        constraints.reverse(trace, weights, seeds)
        slopes.append(model.models[realization].slopes(trace, seeds.volumes, seeds.cell_pressures))
    by_variable, by_limit = np.hsplit(np.array(slopes), [space.dimension])
    released, opening = model.released(point), space.openings()
    onset = np.where(released == point, np.nan, released + opening * RELEASE_MARGIN)
    return Outlook(
        point,
        model.objective.value(npvs),
        worst(model.excess(traces)),
        opening,
        onset,
        by_variable,
        np.array([row[0] for row in rows]),
        tuple(model.constraints[0].constraints[row[2]] for row in rows),
        dict(zip(first.wells.limit_scales, by_limit.T, strict=True)),
    )


def _worst_steps(
    model: EnsembleModel, space: DecisionSpace, traces: list[Trace]
) -> Iterator[tuple[float, int, int, int]]:
    """Give the excess, realization, constraint and step of the worst in each interval."""
    for realization, (own, trace) in enumerate(zip(model.constraints, traces, strict=True)):
        excess, smooth = own.excess(trace), own.smooth_excess(trace)
        intervals = np.searchsorted(space.boundaries, (own.edges[:-1] + own.edges[1:]) / 2)
        for number, interval in np.ndindex(len(excess), len(space.boundaries)):
            inside = np.where((intervals == interval) & (excess[number] != 0), excess[number], -1)
            if inside[step := int(inside.argmax())] > FURTHEST_EXCESS:
                yield float(smooth[number, step]), realization, number, step
