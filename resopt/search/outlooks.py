"""What a simulated schedule says of those near it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from resopt.arrays import Floats, Vectors
from resopt.decisions.variable import Variable
from resopt.deck.summary_keys import CONTROL_MODE, MODE_OF_CONTROL
from resopt.models.outlook import Outlook
from resopt.problem.audit import TOLERANCE
from resopt.runs.candidates import Candidate
from resopt.schedule import PRESSURES, Control
from resopt.search.context import Context

CHOKING_DISTANCE = 0.05
"""Of a range: about as far below its onset as a round target may lie."""


def outlook_of(context: Context, candidate: Candidate) -> Outlook:
    """With no gradient, it still knows which targets are idle."""
    space, runs, opening = (
        context.problem.active_space,
        context.vectors_of(candidate),
        context.space.openings(),
    )
    point = context.space.base_point() if candidate.point is None else candidate.point
    triples = zip(space.variables, point.tolist(), opening.tolist(), strict=True)
    onset = np.array([_onset(*triple, runs) for triple in triples])
    known = point, candidate.npv, candidate.violation, opening, onset
    if not (tangents := context.gradients.tangents(candidate)):
        return Outlook(*known, np.zeros((1, space.dimension)))
    gradients = [tangent.gradient for tangent in tangents.values()]
    weights, is_idle = context.objective.slopes(candidate.npvs), ~np.isnan(onset)

    def combined(each: Sequence[Floats]) -> Floats:
        objective = sum(weight * own[:1] for weight, own in zip(weights, each, strict=True))
        return np.concatenate([objective, *(own[1:] for own in each)])

    start = np.where(is_idle, onset, point)
    slopes = [
        np.where(is_idle, g.choking_slopes(start, CHOKING_DISTANCE), g.slopes()) for g in gradients
    ]
    limits: dict[tuple[str, Control], list[Floats]] = defaultdict(
        lambda: [np.zeros(len(own)) for own in slopes]
    )
    for index, gradient in enumerate(gradients):
        for key, own in gradient.limits.items():
            limits[key][index] = own
    return Outlook(
        *known,
        combined(slopes),
        np.concatenate([gradient.excesses for gradient in gradients]),
        tuple(context.constraints.vectors[n] for g in gradients for n in g.constrained),
        {key: combined(each) for key, each in limits.items()},
    )


def _onset(variable: Variable, fraction: float, opening: float, runs: list[Vectors]) -> float:
    """Give the tightest fraction that changes nothing, or NaN if the target ever binds."""
    reached = [-np.inf]
    for vectors in runs:
        if variable.achieved_key not in vectors:
            return np.nan
        days, achieved = vectors["DAYS"], vectors[variable.achieved_key][1:]
        middles = (days[:-1] + days[1:]) / 2
        modes = vectors.get(f"{CONTROL_MODE}:{variable.name}", np.zeros(len(days)))[1:]
        for piece in (piece for piece in variable.pieces if piece.span):
            during = (middles > piece.start_day) & (middles < piece.end_day)
            during &= (achieved > 0) | (variable.control not in PRESSURES)
            own, target = achieved[during] * (1 + opening * TOLERANCE), piece.value_at(fraction)
            is_held = modes[during] == MODE_OF_CONTROL.get(variable.control)
            if (is_held | (opening * own >= opening * target)).any():
                return np.nan
            reached += (opening * (own - piece.low) / piece.span).tolist()
    return float(np.clip(opening * max(reached), 0, 1))
