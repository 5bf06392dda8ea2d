"""Climbs on the simulator itself, with the adjoint gradient that each simulation brings."""

from functools import partial
from itertools import count, takewhile

import numpy as np

from resopt.arrays import Floats
from resopt.decisions.roundness import COARSE, FINE
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.goals import has_gradient
from resopt.models.blackoil.gradient import Tangent
from resopt.models.blackoil.physics import describe_left_out
from resopt.optimizers.basin_hopping import hop
from resopt.problem.constraints.kinds import TOLERANCE, worst
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.results import ADJOINT
from resopt.search.context import BUDGET_SPENT, Context
from resopt.search.strategies.climb import Climb
from resopt.search.strategies.gradient_check import GradientCheck
from resopt.search.strategies.sampling import Sampler

STEPS_PER_CLIMB = 30
"""A budget for twice as many goes to two peaks: one climb would gain little more from it."""
REACH_OF_POLISH = 0.4
"""A climb from a peak should look around it, and not leave it."""
PATIENCE = 4
"""A gradient that misleads is still followed until this many steps in a row have gained nothing."""
MOST_FAILURES = 4
"""In a row. Each shortens the step, so after these the fault is not the step's."""
MOST_IDLE_GENERATIONS = 5
"""Climbs that only meet known schedules so often have tried all that they can reach."""


def search_with_gradient(context: Context) -> str:
    """Spend the budget on climbs. Raises NoGradientError if the gradient fails or misleads."""
    context.gradients.request()
    start = context.best()
    if not context.gradients.were_requested(start):
        (start,) = context.evaluate(context.point_of(start)[None], ADJOINT)
    if reason := context.gradients.why_none(start):
        raise NoGradientError(reason)
    context.say("Searching with the adjoint gradient of each simulation")
    if missing := context.gradients.left_out():
        context.record(assumption=describe_left_out(missing))
    context.round_to(FINE if context.constraints.simulated else COARSE)
    _Climbs(context, start).spend_budget()
    return BUDGET_SPENT


class _Climbs:
    def __init__(self, context: Context, start: Candidate) -> None:
        self.leader = start
        """The best that has a gradient."""
        self.context, self.size = context, context.objective.size
        self.turnover = context.turnover
        self.check = GradientCheck(self.turnover)
        self.rng = context.rng(ADJOINT)
        self.peaks: list[Candidate] = []
        self.climbed_from: set[int] = set()
        self.sampler = Sampler(self.size, bool(context.constraints.simulated), self.rng)
        self.failures = self.fruitless = 0

    def spend_budget(self) -> None:
        context = self.context
        idle = 0
        for generation in count():
            if not context.schedules_left or idle == MOST_IDLE_GENERATIONS:
                return
            left = context.simulations_left
            climbs_left = max(1, len(self.sampler.sizes(left)) // STEPS_PER_CLIMB)
            width = min(climbs_left, context.batch_size or 2 ** (generation + 1))
            sizes = self.sampler.sizes(left // climbs_left)
            in_time = context.stored(f"steps {generation}", partial(self._steps_in_time, width))
            sizes = sizes[-int(min(len(sizes), in_time[0])) :]
            self._run([self._new_climb() for _ in range(width)], sizes)
            idle = idle + 1 if context.simulations_left == left else 0

    def _steps_in_time(self, width: int) -> Floats:
        """The steps must have shrunk by the time limit."""
        if not self.context.budget_follows_time or (seconds := self.context.seconds_left()) is None:
            return np.array([np.inf])
        each = self.context.seconds_for(width * self.sampler.few)
        return np.array([max(1, seconds // each)])

    def _new_climb(self) -> Climb:
        """Start from the best if no climb has yet, and else near the best peaks."""
        context, region = self.context, self.context.region
        if (best := self.leader).number not in self.climbed_from:
            reach = REACH_OF_POLISH if self.peaks else 1.0
            self.climbed_from.add(best.number)
            climb = Climb(region, context.point_of(best), self.turnover, reach)
            climb.advance(context.gradients.tangents(best), self._weights(), 1.0)
            return climb
        ranked = sorted(self.peaks, key=lambda peak: peak.rank, reverse=True)
        start = np.full(context.space.dimension, 0.5)
        if ranked:
            points = [context.point_of(peak) for peak in ranked]
            start = hop(self.rng, points, *context.space.slots_and_intervals())
        return Climb(region, region.nearest(start), self.turnover)

    def _run(self, climbs: list[Climb], sizes: list[int]) -> None:
        """Take the climbs' steps side by side."""
        context = self.context
        trails: dict[Climb, list[Candidate]] = {climb: [] for climb in climbs}
        climbs = [climb for climb in climbs if not climb.has_arrived]
        for step, size in enumerate(sizes):
            if not (climbs and context.schedules_left):
                break
            points = np.array([context.allowed(climb.point, climb.cuts()) for climb in climbs])
            if size == self.size or context.simulations_left < len(climbs) * (size + self.size):
                candidates = self._evaluate(points)
            else:
                drawn = self.sampler.draw(self._weights())
                candidates = context.sample(points, ADJOINT, [drawn] * len(points))
            for climb, candidate in zip(climbs, candidates, strict=False):
                trails[climb].append(candidate)
                self._learn(climb, candidate, max(1, len(sizes) - step - 1) / len(sizes))
            # A climb ends only at a point that all realizations have confirmed.
            climbs = [c for c in climbs if not (c.has_arrived and size == self.size)]
        self.peaks += [best_of(trail or [self.leader]) for trail in trails.values()]

    def _evaluate(self, points: Floats) -> list[Candidate]:
        """A round schedule may come up again, and its gradient is then at hand."""
        context, gradients = self.context, self.context.gradients
        known = [context.simulated(point) if context.simplifies else None for point in points]
        known = [own if own and gradients.were_requested(own) else None for own in known]
        fresh = context.evaluate(points[[own is None for own in known]], ADJOINT)[::-1]
        found = (own or (fresh.pop() if fresh else None) for own in known)
        return [own for own in takewhile(bool, found) if own]

    def _learn(self, climb: Climb, candidate: Candidate, share_left: float) -> None:
        fresh = self.context.gradients.tangents(candidate)
        self.failures = 0 if fresh and not candidate.has_breach else self.failures + 1
        if self.failures >= MOST_FAILURES:
            reason = self.context.gradients.why_none(candidate)
            raise NoGradientError(
                reason or "its steps lead to schedules that a well does not follow"
            )
        # Flow now and then misses a target for one step, which spoils the NPV but not its slopes.
        if not fresh or (candidate.has_breach and self.failures > 1):
            self.fruitless += 1
            climb.retreat()
            return
        self.leader = best_of([self.leader, candidate])
        self.fruitless = 0 if self.leader is candidate else self.fruitless + candidate.is_whole
        self._judge(climb, candidate, fresh)
        climb.advance(fresh, self._weights(), share_left, candidate.has_breach)

    def _judge(self, climb: Climb, candidate: Candidate, fresh: dict[int, Tangent]) -> None:
        for realization in sorted(fresh.keys() & climb.tangents.keys()):
            self.check.observe(climb.tangents[realization], fresh[realization])
        if self.check.misleads and self.fruitless >= PATIENCE:
            raise NoGradientError(
                f"it misleads on this deck, where {self.check.unexplained:.0%} of a step's "
                "change in the NPV is not what it predicts"
            )
        for constraint in self.context.constraints.simulated:
            if not has_gradient(constraint.name) and any(
                worst(constraint.excess(constraint.values(vectors))) > TOLERANCE
                for vectors in self.context.vectors_of(candidate)
            ):
                raise NoGradientError(f"it does not cover the constraint on {constraint.name}")

    def _weights(self) -> Floats:
        latest = next(c for c in reversed(self.context.reached) if c.is_whole)
        return self.context.objective.slopes(latest.npvs)
