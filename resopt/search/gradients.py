"""Asks for a gradient with each simulation, and reads those that are stored."""

from functools import lru_cache

from resopt.arrays import Vectors
from resopt.models.blackoil.goals import prices_left_out
from resopt.models.blackoil.gradient import Tangent, gradient_in
from resopt.models.blackoil.physics import left_out
from resopt.models.blackoil.request import gradient_requests
from resopt.runs.candidates import Candidate
from resopt.runs.store import Simulation, gradient_name
from resopt.search.evaluator import Evaluator


class Gradients:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._store = evaluator, evaluator.store
        self.are_stopped = False

    def request(self) -> None:
        """From now on. Raises NoGradientError."""
        evaluator = self._evaluator
        requests = lru_cache(2)(lambda own: gradient_requests(evaluator.problem.under(own)))
        requests(None)
        evaluator.analyses_for = requests

    def stop(self) -> None:
        self._evaluator.analyses_for, self.are_stopped = lambda _: {}, True

    def left_out(self) -> list[str]:
        own = self._evaluator.problem.realizations[0]
        return left_out(own.deck) + prices_left_out(own.valuation)

    def were_requested(self, candidate: Candidate) -> bool:
        return all(self._arrays(simulation) for simulation in candidate.simulations)

    def why_none(self, candidate: Candidate) -> str | None:
        for simulation in candidate.simulations:
            if simulation.failure:
                return "its steps lead to simulations that fail"
            if failure := self._arrays(simulation).get("failure"):
                return f"it could not be computed ({failure})"
        return None if self.were_requested(candidate) else "none is stored"

    def tangents(self, candidate: Candidate) -> dict[int, Tangent]:
        """By realization. Empty unless all of the candidate's simulations have one."""
        stored = list(map(self._arrays, candidate.simulations))
        if not all("marginals" in arrays for arrays in stored):
            return {}
        space = self._evaluator.problem.space
        point = space.base_point() if candidate.point is None else candidate.point
        return {
            s.realization: Tangent(point, npv, gradient_in(space, arrays))
            for s, npv, arrays in zip(candidate.simulations, candidate.npvs, stored, strict=True)
        }

    def _arrays(self, simulation: Simulation) -> Vectors:
        name = gradient_name(simulation.number, simulation.realization)
        return self._store.checkpoint(name) or {}
