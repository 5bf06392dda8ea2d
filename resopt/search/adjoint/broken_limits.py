"""Remembers how a climb's earlier steps broke the limits, so that later ones keep clear of that.

One schedule's slopes hold only until a well changes mode. While an injector is at its BHP limit,
for one, they say that no rate moves the field's pressure. A step that has lost the pressure shows
the slopes beyond that kink.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from resopt.models.blackoil.adjoint.goals import FURTHEST_EXCESS
from resopt.models.linearization import Linearization
from resopt.problem.constraints.kinds import TOLERANCE, VectorConstraint


def broken_limits(
    earlier: Iterable[Linearization], latest: Collection[Linearization]
) -> Iterator[Linearization]:
    """Give each earlier linearization with only the rows that it broke.

    Each row is lowered until it claims no more at the present point than was simulated there.
    """
    simulated: dict[VectorConstraint, float] = defaultdict(lambda: FURTHEST_EXCESS)
    for each in latest:
        for constraint, excess in zip(each.constraints, each.excesses, strict=True):
            simulated[constraint] = max(simulated[constraint], excess)
    point = next(iter(latest)).point
    for each in earlier:
        rows = np.flatnonzero(each.excesses > TOLERANCE)
        if not (len(rows) and each.constraints):
            continue
        constraints = tuple(each.constraints[row] for row in rows)
        too_high = each.excesses_at(point)[rows] - [simulated[c] for c in constraints]
        yield replace(
            each,
            terms=replace(each.terms, slopes=each.terms.slopes[[0, *(rows + 1)]]),
            excesses=each.excesses[rows] - too_high.clip(0),
            constraints=constraints,
        )
