"""Picks one of a few targets for each variable, within the linear constraints."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from resopt.common.arrays import Floats
from resopt.common.stray_output import without_lines_beginning
from resopt.decisions.targets.roundness import FINE, round_neighbours
from resopt.problem.constraints.region import Region

MOST_NODES = 100
"""The solver's effort is counted, and not timed, so that it gives one answer everywhere."""
GAP = 0.02
"""The costs are estimates, so a pick this near to the best is as good."""
NEIGHBOURS = 2
"""Round targets on each side. The second lets one well make up for two rounded the other way."""
EXCESS_UNIT = 0.002
"""Excesses are divided by this, because the solver's tolerances suit numbers near one."""

Cut = tuple[Floats, float]
"""A constraint on a summary vector, linearized as slopes @ point <= room."""


class Options:
    """An integer program. Its first columns are the options, with 1 for those picked."""

    def __init__(self, region: Region, fractions: Sequence[Sequence[float]]) -> None:
        self.fractions = np.concatenate(list(map(np.array, fractions)))
        self.variable = np.repeat(np.arange(len(fractions)), list(map(len, fractions)))
        starts = np.searchsorted(self.variable, np.arange(len(fractions) + 1))
        self.columns = [range(*starts[index : index + 2]) for index in range(len(fractions))]
        self.costs = [0.0] * len(self.fractions)
        self._region = region
        self._entries: dict[tuple[int, int], float] = defaultdict(float)
        self._bounds: list[tuple[float, float]] = []
        for columns in self.columns:  # Exactly one option is picked for each variable.
            self.require(((column, 1.0) for column in columns), 1.0, 1.0)
        self._require_constraints()

    def add_column(self, cost: float) -> int:
        """Add a number between 0 and 1."""
        self.costs.append(cost)
        return len(self.costs) - 1

    def require(
        self, terms: Iterable[tuple[int, float]], most: float, least: float = -np.inf
    ) -> None:
        for column, factor in terms:
            self._entries[len(self._bounds), column] += factor
        self._bounds.append((least, most))

    def require_excess(self, effects: Floats, most: float) -> None:
        """Each option adds its effect to a constraint's excess."""
        self.require(enumerate((effects / EXCESS_UNIT).tolist()), most / EXCESS_UNIT)

    def cheapest(self) -> Floats | None:
        """Give the point, or None if no pick was found that meets all that is required."""
        places = np.array(list(self._entries), np.int32).T
        shape = len(self._bounds), len(self.costs)
        matrix = sparse.csc_matrix((list(self._entries.values()), tuple(places)), shape)
        # SciPy's HiGHS prints a line, whatever its options, each time that it mends a solution.
        with without_lines_beginning(b"HighsMipSolverData::"):
            found = milp(
                self.costs,
                integrality=np.arange(len(self.costs)) < len(self.fractions),
                bounds=Bounds(0, 1),
                constraints=LinearConstraint(matrix, *np.transpose(self._bounds)),
                options={"node_limit": MOST_NODES, "mip_rel_gap": GAP},
            ).x
        if found is None:
            return None
        point = np.asarray(self.fractions[found[: len(self.fractions)] > 0.5])
        return point if self._region.allows(point) else None

    def _require_constraints(self) -> None:
        variables = self._region.space.variables
        for constraint in self._region.constraints:
            for row in constraint.rows:
                terms = []
                for term in row.terms:
                    piece = variables[term.variable].pieces[term.piece]
                    for column in self.columns[term.variable]:
                        target = piece.value_at(self.fractions[column])
                        terms.append((column, constraint.sign * term.factor * target))
                self.require(terms, constraint.sign * (constraint.limit - row.constant))


def rounded(
    region: Region, point: Floats, steps: int | None, cuts: Sequence[Cut] = ()
) -> Floats | None:
    """Give the nearest allowed point with `steps` round targets in each range, if there is one.

    With `steps` None, only the user's `step` and `min_flowing` round it.
    """
    pairs = list(zip(region.space.variables, point.tolist(), strict=True))
    nearby = [round_neighbours(v, fraction, steps or FINE, NEIGHBOURS) for v, fraction in pairs]
    if steps is None:
        for fractions, (variable, fraction) in zip(nearby, pairs, strict=True):
            fractions.insert(0, variable.widest.allowed_fraction(fraction))
    nearest = np.array([fractions[0] for fractions in nearby])
    if region.allows(nearest) and all(slopes @ nearest <= room for slopes, room in cuts):
        return nearest
    options = Options(region, nearby)
    for slopes, room in cuts:
        options.require_excess(slopes[options.variable] * options.fractions, room)
    options.costs = (FINE * np.abs(options.fractions - point[options.variable])).tolist()
    return options.cheapest()
