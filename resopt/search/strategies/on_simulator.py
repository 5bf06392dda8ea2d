"""One algorithm on the simulator itself."""

from contextlib import suppress
from functools import partial

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.roundness import FINE
from resopt.optimizers.search import WIDTH, Probes, minimize, to_unit_box
from resopt.search.context import BUDGET_SPENT, Context
from resopt.wording import counted


class _BudgetSpentError(Exception):
    pass


def search_on_simulator(context: Context, algorithm: str, slopes: Floats | None = None) -> str:
    """Spend the rest of the budget, starting from the best so far. `slopes` are a guess there."""
    width = counted(context.workers, "simulation")
    context.say(f"Searching with {algorithm} on the simulator, {width} at a time")
    context.round_to(FINE)
    best, space, region, objective = (
        context.best(),
        context.space,
        context.region,
        context.objective,
    )
    search = context.new_search(algorithm, context.schedules_left, context.point_of(best))
    if best.point is not None or (space.holds_base() and region.allows(None)):
        search.start_value = search.best_value = -best.score
    search.start_gradient = None if slopes is None else -slopes / WIDTH
    if objective.size > 1:
        search.probes = Probes(objective.size, partial(_changes, context, algorithm))

    def costs(points: Floats) -> Floats:
        candidates = context.evaluate(to_unit_box(points), algorithm)
        # Probes and second tries take from the budget too, which the search does not count.
        if not context.schedules_left:
            raise _BudgetSpentError
        return -np.array([candidate.score for candidate in candidates])

    with suppress(_BudgetSpentError):
        minimize(context.algorithm(algorithm), search, costs)
        if search.spent < search.budget:
            return "the algorithm ended"
    return BUDGET_SPENT


def _changes(context: Context, stage: str, point: Floats, trials: Floats) -> Floats | None:
    """Pair each trial with one realization, and scale its change as if all had changed alike."""
    objective, constraints, point = context.objective, context.constraints, to_unit_box(point)
    if context.simulations_left < len(trials) + objective.size:
        return None
    whole = (candidate for candidate in reversed(context.reached) if candidate.is_whole)
    centre = min(whole, key=lambda candidate: np.abs(context.point_of(candidate) - point).max())
    slopes = objective.slopes(centre.npvs)
    # Outside CVaR's tail, only a constraint can make a realization matter.
    relevant = np.flatnonzero((slopes != 0) | bool(constraints.simulated))
    paired = np.resize(relevant, len(trials))
    samples = context.sample(to_unit_box(trials), stage, paired[:, None].tolist())
    probes = [sample.simulations[0] for sample in samples]
    gains = np.array([probe.npv for probe in probes], dtype=float) - centre.npvs[paired]
    penalties = np.array([p.penalty - centre.simulations[p.realization].penalty for p in probes])
    return np.asarray(len(relevant) * (penalties - slopes[paired] * gains))
