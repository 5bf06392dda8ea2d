"""The objective and the constraints on the fast models of all optimized realizations."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.models.interface import BaseCase, ModelRejectedError
from resopt.models.waterflood.constraints import ModelConstraints
from resopt.models.waterflood.grid import NEEDED_ARRAYS
from resopt.models.waterflood.kernels.solver import Trace
from resopt.models.waterflood.model import FastModel
from resopt.models.waterflood.vectors import Seeds
from resopt.problem.constraints.kinds import VectorConstraint, penalty
from resopt.problem.objective import Objective


def build_ensemble_model(
    cases: list[BaseCase],
    space: DecisionSpace,
    constraints: tuple[VectorConstraint, ...],
    objective: Objective,
) -> "EnsembleModel":
    """Raises ModelRejectedError if a deck's model cannot be built."""
    models, model_constraints = [], []
    for case in cases:
        realization = case.realization
        deck, valuation = realization.running_on(realization.deck), realization.valuation
        valuation = replace(valuation, tail=realization.tail)
        if NEEDED_ARRAYS - case.state.keys():
            raise ModelRejectedError(
                "the simulator wrote no grid and state for the start of optimization"
            )
        try:
            model = FastModel(
                deck,
                space,
                valuation,
                case.vectors,
                case.state,
                case.capital,
                case.look_ahead,
                case.shut_down_days,
            )
        except (ValueError, LookupError, RuntimeError, ArithmeticError, MemoryError) as error:
            raise ModelRejectedError(f"it cannot be built from {deck.source} ({error})") from error
        models.append(model)
        model_constraints.append(ModelConstraints(model, deck, constraints))
    return EnsembleModel(models, model_constraints, objective)


class EnsembleModel:
    """A point is in the unit box, or None for the deck's own schedule."""

    def __init__(
        self, models: list[FastModel], constraints: list[ModelConstraints], objective: Objective
    ) -> None:
        self.models = models
        self.constraints = constraints
        self.objective = objective
        self.work = sum(model.work for model in models)
        self.has_constraints = bool(constraints[0].constraints)

    @cached_property
    def turnover(self) -> float:
        first = self.models[0]
        return max(first.turnover(None), first.turnover(np.full(first.dimension, 0.5)))

    def npv(self, point: Floats | None) -> float:
        return self.objective.value(np.array([model.npv(point) for model in self.models]))

    def npv_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        traces = self.traces(point)
        npvs = self.npvs(traces)
        return self.objective.value(npvs), self.gradient(traces, self.objective.slopes(npvs))

    def error(self, realization: int, point: Floats | None, npv: float, turnover: float) -> float:
        """Give a model's error in a simulated NPV, over the larger of its turnover and this one."""
        model = self.models[realization]
        outcome = model.run(point)
        scale = max(model.turnover_of(outcome), turnover, np.finfo(float).tiny)
        return float(np.fmin(abs(model.npv_of(outcome) - npv) / scale, np.inf))

    def score(self, point: Floats) -> float:
        traces = self.traces(point)
        npv = self.objective.value(self.npvs(traces))
        excess = self.excess(traces)
        return npv - penalty(list(excess), npv, self.turnover)

    def traces(self, point: Floats | None) -> list[Trace]:
        return [model.trace(point) for model in self.models]

    def npvs(self, traces: list[Trace]) -> Floats:
        return np.array([m.npv_of(t.outcome) for m, t in zip(self.models, traces, strict=True)])

    def excess(self, traces: list[Trace]) -> Floats:
        """[constraint, each realization's steps in turn]"""
        return np.hstack([c.excess(t) for c, t in zip(self.constraints, traces, strict=True)])

    def smooth_excess(self, traces: list[Trace]) -> Floats:
        return np.hstack(
            [c.smooth_excess(t) for c, t in zip(self.constraints, traces, strict=True)]
        )

    def gradient(
        self, traces: list[Trace], d_npvs: Floats, d_smooth_excess: Floats | None = None
    ) -> Floats:
        """Add up the realizations' gradients. One that has no weight needs no adjoint run."""
        total = np.zeros(self.models[0].dimension)
        first_step = 0
        for model, constraints, trace, d_npv in zip(
            self.models, self.constraints, traces, d_npvs, strict=True
        ):
            seeds = Seeds(
                np.zeros_like(trace.outcome.volumes) + d_npv * model.paid_prices(trace.outcome)
            )
            if d_smooth_excess is not None:
                end_step = first_step + constraints.shape[1]
                constraints.reverse(trace, d_smooth_excess[:, first_step:end_step], seeds)
                first_step = end_step
            if seeds.volumes.any() or seeds.cell_pressures is not None:
                total += model.gradient(trace, seeds.volumes, seeds.cell_pressures)
        return total

    def released(self, point: Floats) -> Floats:
        """Move each inactive target until it binds, but only as far as all realizations agree."""
        moved = np.array([model.released(point) for model in self.models])
        return np.asarray(np.clip(point, moved.min(axis=0), moved.max(axis=0)))

    def align(self, point: Floats | None, simulated: list[Vectors], margin: float) -> None:
        for constraints, trace, vectors in zip(
            self.constraints, self.traces(point), simulated, strict=True
        ):
            constraints.align(trace, vectors, margin)
