"""The objective and the constraints on the fast models of all optimized realizations."""

from functools import cached_property

import numpy as np

from resopt.arrays import Floats, Vectors
from resopt.models.waterflood.constraints import ModelConstraints
from resopt.models.waterflood.kernels.solver import Trace
from resopt.models.waterflood.model import FastModel
from resopt.models.waterflood.vectors import Seeds
from resopt.problem.constraints.kinds import penalty
from resopt.problem.objective import Objective


class EnsembleModel:
    def __init__(
        self, models: list[FastModel], constraints: list[ModelConstraints], objective: Objective
    ) -> None:
        self.models = models
        self.constraints = constraints
        self.objective = objective
        self.work = sum(proxy.work for proxy in models)
        self.has_constraints = bool(constraints[0].constraints)

    @cached_property
    def turnover(self) -> float:
        first = self.models[0]
        return max(first.turnover(None), first.turnover(np.full(first.dimension, 0.5)))

    def npv(self, point: Floats | None) -> float:
        return self.objective.value(np.array([proxy.npv(point) for proxy in self.models]))

    def npv_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        traces = self.traces(point)
        npvs = self.npvs(traces)
        return self.objective.value(npvs), self.gradient(traces, self.objective.slopes(npvs))

    def score(self, point: Floats) -> float:
        traces = self.traces(point)
        npv, excess = self.objective.value(self.npvs(traces)), self.excess(traces)
        return npv - penalty(list(excess), npv, self.turnover)

    def traces(self, point: Floats | None) -> list[Trace]:
        return [proxy.trace(point) for proxy in self.models]

    def npvs(self, traces: list[Trace]) -> Floats:
        return np.array([p.npv_of(t.outcome) for p, t in zip(self.models, traces, strict=True)])

    def excess(self, traces: list[Trace]) -> Floats:
        """[constraint, each realization's steps in turn]"""
        return np.hstack([j.excess(t) for j, t in zip(self.constraints, traces, strict=True)])

    def smooth_excess(self, traces: list[Trace]) -> Floats:
        return np.hstack(
            [j.smooth_excess(t) for j, t in zip(self.constraints, traces, strict=True)]
        )

    def gradient(
        self, traces: list[Trace], d_npvs: Floats, d_smooth_excess: Floats | None = None
    ) -> Floats:
        """One adjoint for each realization that matters, added up."""
        total, first_step = np.zeros(self.models[0].dimension), 0
        for proxy, judge, trace, d_npv in zip(
            self.models, self.constraints, traces, d_npvs, strict=True
        ):
            seeds = Seeds(np.zeros_like(trace.outcome.volumes) + d_npv * proxy.worth)
            if d_smooth_excess is not None:
                judge.reverse(trace, d_smooth_excess[:, first_step:][:, : judge.shape[1]], seeds)
                first_step += judge.shape[1]
            if seeds.volumes.any() or seeds.cell_pressures is not None:
                total += proxy.gradient(trace, seeds.volumes, seeds.cell_pressures)
        return total

    def released(self, point: Floats) -> Floats:
        """Only as far as every realization would move it."""
        moved = np.array([proxy.released(point) for proxy in self.models])
        return np.asarray(np.clip(point, moved.min(axis=0), moved.max(axis=0)))

    def align(self, point: Floats | None, simulated: list[Vectors], margin: float) -> None:
        for judge, trace, vectors in zip(
            self.constraints, self.traces(point), simulated, strict=True
        ):
            judge.align(trace, vectors, margin)
