"""The adjoint as a model: it linearizes the schedules that were simulated with a gradient."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.deck.summary_keys import CONTROL_MODE
from resopt.domain.controls import CONTROLS
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.adjoint.linearizing import linearization_of
from resopt.models.linearization import LimitSlopes, Linearization, Terms, binding_fractions
from resopt.problem.audit.reading import TOLERANCE
from resopt.runs.candidates import Candidate
from resopt.search.task.task import Task

CHOKING_DISTANCE = 0.05
"""About how far a round target may lie below where it begins to bind, as a share of its range."""


def with_gradient_if_possible(task: Task) -> Task:
    """Make each simulation give its gradient. If none can, the search on rates later says why."""
    try:
        task.history.simulations.check_gradient()
    except NoGradientError:
        return task
    return replace(task, with_gradient=True)


@dataclass(frozen=True)
class AdjointModel:
    task: Task

    def was_requested(self, candidate: Candidate) -> bool:
        return all(self._gradients(candidate))

    def why_no_gradient(self, candidate: Candidate) -> str | None:
        gradients = self._gradients(candidate)
        for simulation, gradient in zip(candidate.simulations, gradients, strict=True):
            if simulation.failure:
                return "its steps lead to simulations that fail"
            if failure := gradient.get("failure"):
                return f"it could not be computed ({failure})"
        return None if all(gradients) else "none is stored"

    def by_realization(self, candidate: Candidate) -> dict[int, Linearization]:
        """Give each realization's linearization, or none unless all of them have a gradient."""
        gradients = self._gradients(candidate)
        if not all("marginals" in gradient for gradient in gradients):
            return {}
        problem = self.task.problem.under(candidate.development)
        point = self._point_of(candidate)
        return {
            simulation.realization: linearization_of(
                gradient, problem.space, problem.constraints.vectors, point, npv
            )
            for simulation, npv, gradient in zip(
                candidate.simulations, candidate.npvs, gradients, strict=True
            )
        }

    def linearize(self, candidate: Candidate) -> Linearization:
        """Without a gradient its slopes are zero, but it still knows which targets are inactive."""
        problem = self.task.problem
        point = self._point_of(candidate)
        runs = self.task.history.vectors_of(candidate)
        binding = _binding_in_summaries(problem.active_space, point, runs)
        parts = list(self.by_realization(candidate).values())
        weights = problem.objective.slopes(candidate.npvs)
        slopes = np.zeros((1, len(point)))
        if parts:
            binds = np.isnan(binding)
            tightened = np.where(binds, point, binding.clip(0, 1))
            of_parts = [
                np.where(binds, part.slopes, part.choking_slopes(tightened, CHOKING_DISTANCE))
                for part in parts
            ]
            slopes = _combined(weights, of_parts)
        return Linearization(
            point=point,
            npv=candidate.npv,
            violation=candidate.violation,
            directions=problem.space.open_directions(),
            terms=Terms.of_whole_variables(point, slopes, binding),
            excesses=np.array([excess for part in parts for excess in part.excesses]),
            constraints=tuple(constraint for part in parts for constraint in part.constraints),
            limit_slopes=_combined_limits(weights, parts),
        )

    def _point_of(self, candidate: Candidate) -> Floats:
        return self.task.problem.space.base_point() if candidate.point is None else candidate.point

    def _gradients(self, candidate: Candidate) -> list[Vectors]:
        return [self.task.history.simulations.gradient_of(each) for each in candidate.simulations]


def _combined(weights: Floats, of_realizations: Sequence[Floats]) -> Floats:
    """The NPVs' rows add up to the objective's. Each realization keeps its constraints' rows."""
    pairs = zip(weights, of_realizations, strict=True)
    objective = sum(weight * rows[:1] for weight, rows in pairs)
    return np.concatenate([objective, *(rows[1:] for rows in of_realizations)])


def _combined_limits(weights: Floats, parts: Sequence[Linearization]) -> LimitSlopes:
    combined = {}
    for key in dict.fromkeys(key for part in parts for key in part.limit_slopes):
        rows = [part.limit_slopes.get(key, np.zeros(1 + len(part.excesses))) for part in parts]
        combined[key] = _combined(weights, rows)
    return combined


def _binding_in_summaries(space: DecisionSpace, point: Floats, runs: list[Vectors]) -> Floats:
    """A target binds if its well's mode says so, or if the well comes near it."""
    directions = space.open_directions()
    rows: list[tuple[int, float, bool]] = []
    for index, variable in enumerate(space.variables):
        control = CONTROLS[variable.control]
        direction = directions[index]
        for vectors in runs:
            if variable.achieved_key not in vectors:
                rows.append((index, point[index], True))
                continue
            days, achieved = vectors["DAYS"], vectors[variable.achieved_key][1:]
            middles = (days[:-1] + days[1:]) / 2
            modes = vectors.get(f"{CONTROL_MODE}:{variable.name}", np.zeros(len(days)))[1:]
            for piece in variable.pieces:
                if not piece.span:
                    continue
                during = (middles > piece.start_day) & (middles < piece.end_day)
                if control.is_pressure:
                    during &= achieved > 0  # A shut well reports no pressure.
                reach = achieved[during] * (1 + direction * TOLERANCE)
                binds = modes[during] == control.well_mode
                binds |= direction * reach >= direction * piece.value_at(point[index])
                fractions = (reach - piece.low) / piece.span
                rows += [(index, *step) for step in zip(fractions, binds, strict=True)]
    variables, fractions, binds = np.reshape(rows, (-1, 3)).T
    return binding_fractions(directions, variables.astype(int), fractions, binds)
