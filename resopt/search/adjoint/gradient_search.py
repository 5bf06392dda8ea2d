"""Climbs on the simulator itself, with the adjoint gradient that each simulation brings."""

from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from resopt.common.arrays import Flags, Floats
from resopt.decisions.targets.roundness import COARSE, FINE
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.adjoint.goals import has_gradient
from resopt.models.blackoil.physics import describe_left_out
from resopt.models.linearization import Linearization
from resopt.optimizers.basin_hopping import hop
from resopt.problem.constraints.kinds import TOLERANCE, worst
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.plan import START
from resopt.runs.results import ADJOINT
from resopt.search.adjoint.climb import Climb
from resopt.search.adjoint.gradient_check import GradientCheck
from resopt.search.adjoint.last_step import simplified_step
from resopt.search.adjoint.model import AdjointModel
from resopt.search.adjoint.nearer_deck import nearer_deck
from resopt.search.adjoint.sampling import Sampler
from resopt.search.simplify.simplifying import confirm
from resopt.search.task.budget import BUDGET_SPENT, GAIN_STOPPED
from resopt.search.task.simulating import simulate, simulate_on_some
from resopt.search.task.task import Task

STEPS_PER_CLIMB = 30
"""A budget for twice as many goes to two peaks: one climb would gain little more from it."""
REACH_OF_POLISH = 0.4
"""A climb from a peak should look around it, and not leave it."""
EARLIER_SCHEDULES = 6
"""A climb from the best schedule learns its first curvature from so many others."""
PATIENCE = 4
"""A gradient that misleads is still followed until this many steps in a row have gained nothing."""
MOST_FAILURES = 4
"""Each failure shortens the step, so after this many in a row the step is not to blame."""
MOST_GENERATIONS_WITHOUT_RUNS = 5
"""Climbs that only meet known schedules so often have tried all that they can reach."""


def search_with_gradient(
    task: Task, first_reach: Floats | float = 1.0, ends_simply: bool = False
) -> str:
    """Spend the budget on climbs. Raises NoGradientError if the gradient fails or misleads.

    `first_reach` scales the steps of the first climb, for all variables or for each.
    `ends_simply` has the budget's last step simplified.
    """
    task.history.simulations.check_gradient()
    task = replace(task, with_gradient=True)
    adjoint = AdjointModel(task)
    start = task.best()
    is_given = start.stage == START or 0 < start.number < task.checkpoints.first_number
    is_near_peak = is_given and start.is_feasible and not task.history.reactive_leads()
    if not adjoint.was_requested(start):
        (start,) = simulate(task, task.point_of(start)[None], ADJOINT)
    if reason := adjoint.why_no_gradient(start):
        raise NoGradientError(reason)
    task.messages.say("Searching with the adjoint gradient of each simulation")
    if missing := task.history.simulations.left_out_of_gradient():
        task.messages.assume(describe_left_out(missing))
    steps = FINE if task.problem.constraints.simulated else COARSE
    _Climbs(task.rounded_to(steps), start, first_reach, ends_simply, is_near_peak).spend_budget()
    # The climbs end early only when they meet nothing but schedules that they know.
    return GAIN_STOPPED if task.budget.schedules_left else BUDGET_SPENT


class _Climbs:
    def __init__(
        self,
        task: Task,
        start: Candidate,
        first_reach: Floats | float,
        ends_simply: bool,
        is_near_peak: bool,
    ) -> None:
        self.is_near_peak = is_near_peak
        self.ends_simply = ends_simply
        self.first_reach = first_reach
        self.leader = start
        """The best candidate that has a gradient."""
        self.task = task
        self.size = task.problem.objective.size
        self.adjoint = AdjointModel(task)
        self.turnover = task.history.turnover
        self.check = GradientCheck(self.turnover)
        self.rng = task.checkpoints.rng(ADJOINT)
        self.peaks: list[Candidate] = []
        self.climbed_from: set[int] = set()
        self.sampler = Sampler(self.size, bool(task.problem.constraints.simulated), self.rng)
        self.failures = self.steps_without_gain = 0

    def spend_budget(self) -> None:
        task = self.task
        generations_without_runs = 0
        for generation in count():
            is_exhausted = generations_without_runs == MOST_GENERATIONS_WITHOUT_RUNS
            if not task.budget.schedules_left or is_exhausted:
                return
            left = task.budget.simulations_left
            climbs_left = max(1, len(self.sampler.sizes(left)) // STEPS_PER_CLIMB)
            width = min(climbs_left, task.batch_size or 2 ** (generation + 1))
            sizes = self.sampler.sizes(left // climbs_left)
            in_time = task.checkpoints.remembered(
                f"steps {generation}", partial(self._steps_in_time, width)
            )
            sizes = sizes[-int(min(len(sizes), in_time[0])) :]
            self._run([self._new_climb() for _ in range(width)], sizes)
            if task.budget.simulations_left == left:
                generations_without_runs += 1
            else:
                generations_without_runs = 0

    def _steps_in_time(self, width: int) -> Floats:
        """Give how many steps fit in the time left, since they must have shrunk by its end."""
        budget = self.task.budget
        seconds = budget.seconds_left() if budget.follows_time else None
        if seconds is None:
            return np.array([np.inf])
        seconds_per_step = self.task.history.simulations.seconds_for(width * self.sampler.few)
        return np.array([max(1, seconds // seconds_per_step)])

    def _new_climb(self) -> Climb:
        """Start from the best if no climb has yet, and else near the best peaks."""
        task, region = self.task, self.task.problem.region
        best = self.leader
        if best.number not in self.climbed_from:
            reach = REACH_OF_POLISH if self.peaks else self.first_reach
            self.climbed_from.add(best.number)
            point, is_near_peak = task.point_of(best), self.is_near_peak and not self.peaks
            climb = Climb(region, point, self.turnover, reach, self._earlier(best), is_near_peak)
            climb.advance(self.adjoint.by_realization(best), self._weights(), 1.0)
            if climb.has_arrived and (start := self._nearer_deck(best)) is not None:
                return Climb(region, region.nearest(start), self.turnover, REACH_OF_POLISH)
            return climb
        ranked = sorted(self.peaks, key=lambda peak: peak.rank, reverse=True)
        start = np.full(task.problem.space.dimension, 0.5)
        if ranked:
            points = [task.point_of(peak) for peak in ranked]
            start = hop(self.rng, points, *task.problem.space.slots_and_intervals())
        return Climb(region, region.nearest(start), self.turnover)

    def _nearer_deck(self, peak: Candidate) -> Floats | None:
        at_peak, history = self.adjoint.by_realization(peak).values(), self.task.history
        return nearer_deck(
            at_peak, self.task.problem.space.base_point(), peak.npv - history.base.npv
        )

    def _earlier(self, start: Candidate) -> list[dict[int, Linearization]]:
        """Give the gradients of the best other schedules so far, with the best last."""
        others = (c for c in self.task.candidates() if c.is_whole and c.number != start.number)
        ranked = sorted((c for c in others if not c.has_breach), key=lambda each: each.rank)
        return list(filter(None, map(self.adjoint.by_realization, ranked[-EARLIER_SCHEDULES:])))

    def _run(self, climbs: list[Climb], sizes: list[int]) -> None:
        """Take the climbs' steps side by side."""
        task = self.task
        trails: dict[Climb, list[Candidate]] = {climb: [] for climb in climbs}
        climbs = [climb for climb in climbs if not climb.has_arrived]
        for step, size in enumerate(sizes):
            if not (climbs and task.budget.schedules_left):
                break
            points = np.array([task.nearest_allowed(climb.point, climb.cuts()) for climb in climbs])
            if (
                self.ends_simply
                and self.leader.is_feasible
                and task.budget.simulations_left < self.size + self.sampler.few
                and self._end_simply(climbs[0])
            ):
                break
            is_short = task.budget.simulations_left < len(climbs) * (size + self.size)
            # Further samples of a schedule that does not move would repeat one another.
            on_all = [
                size == self.size or is_short or self._stands_still(trails[climb], point)
                for climb, point in zip(climbs, points, strict=True)
            ]
            for index, candidate in self._take_step(points, np.array(on_all)).items():
                trails[climbs[index]].append(candidate)
                self._learn(climbs[index], candidate, max(1, len(sizes) - step - 1) / len(sizes))
            # A climb ends only at a point that all realizations have confirmed.
            pairs = zip(climbs, on_all, strict=True)
            climbs = [climb for climb, is_whole in pairs if not (climb.has_arrived and is_whole)]
        self.peaks += [best_of(trail or [self.leader]) for trail in trails.values()]

    def _stands_still(self, trail: list[Candidate], point: Floats) -> bool:
        return bool(trail) and np.allclose(self.task.point_of(trail[-1]), point)

    def _take_step(self, points: Floats, on_all: Flags) -> dict[int, Candidate]:
        """Simulate each point on all realizations or on a sample, and give them by their index."""
        sampled, whole = np.flatnonzero(~on_all), np.flatnonzero(on_all)
        candidates: dict[int, Candidate] = {}
        if len(sampled):
            drawn = [self.sampler.draw(self._weights())] * len(sampled)
            found = simulate_on_some(self.task, points[sampled], ADJOINT, drawn)
            candidates.update(zip(sampled, found, strict=False))
        if len(whole):
            candidates.update(zip(whole, self._evaluate(points[whole]), strict=False))
        return candidates

    def _end_simply(self, climb: Climb) -> bool:
        """Return whether there was a simpler step to simulate."""
        propose = partial(simplified_step, self.task, climb)
        return bool(confirm(replace(self.task, round_steps=None), propose))

    def _evaluate(self, points: Floats) -> list[Candidate]:
        """A round schedule may come up again, and its gradient is then at hand."""
        task = self.task
        known = [self._with_gradient_at(point) for point in points]
        is_new = [candidate is None for candidate in known]
        fresh = iter(simulate(task, points[is_new], ADJOINT))
        candidates = []
        for candidate in known:
            if candidate is None:
                candidate = next(fresh, None)
            if candidate is None:
                break  # The budget is spent.
            candidates.append(candidate)
        return candidates

    def _with_gradient_at(self, point: Floats) -> Candidate | None:
        candidate = self.task.already_simulated(point) if self.task.simplifies else None
        return candidate if candidate and self.adjoint.was_requested(candidate) else None

    def _learn(self, climb: Climb, candidate: Candidate, share_left: float) -> None:
        fresh = self.adjoint.by_realization(candidate)
        self.failures = 0 if fresh and not candidate.has_breach else self.failures + 1
        if self.failures >= MOST_FAILURES:
            reason = self.adjoint.why_no_gradient(candidate)
            raise NoGradientError(
                reason or "its steps lead to schedules that a well does not follow"
            )
        # Flow now and then misses a target for one step, which spoils the NPV but not its slopes.
        if not fresh or (candidate.has_breach and self.failures > 1):
            self.steps_without_gain += 1
            climb.retreat()
            return
        self.leader = best_of([self.leader, candidate])
        if self.leader is candidate:
            self.steps_without_gain = 0
        elif candidate.is_whole:
            self.steps_without_gain += 1
        self._judge(climb, candidate, fresh)
        climb.advance(fresh, self._weights(), share_left, candidate.has_breach)

    def _judge(self, climb: Climb, candidate: Candidate, fresh: dict[int, Linearization]) -> None:
        # Shutting a zone is too long a step for its slopes to predict, however right they are.
        if not self.task.problem.space.zones:
            for realization in sorted(fresh.keys() & climb.linearizations.keys()):
                self.check.observe(climb.linearizations[realization], fresh[realization])
        if self.check.misleads and self.steps_without_gain >= PATIENCE:
            raise NoGradientError(
                f"it misleads on this deck, where {self.check.unexplained:.0%} of a step's "
                "change in the NPV is not what it predicts"
            )
        for constraint in self.task.problem.constraints.simulated:
            if not has_gradient(constraint.name) and any(
                worst(constraint.excess(constraint.values(vectors))) > TOLERANCE
                for vectors in self.task.history.vectors_of(candidate)
            ):
                raise NoGradientError(f"it does not cover the constraint on {constraint.name}")

    def _weights(self) -> Floats:
        latest = next(c for c in reversed(self.task.candidates()) if c.is_whole)
        return self.task.problem.objective.slopes(latest.npvs)
