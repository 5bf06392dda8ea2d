"""Builds the fast model, and holds it against the simulator before it is trusted."""

import numpy as np

from resopt.deck.parsed import OPM_ERRORS
from resopt.models.waterflood.constraints import ModelConstraints
from resopt.models.waterflood.ensemble import EnsembleModel
from resopt.models.waterflood.grid import NEEDED_ARRAYS
from resopt.models.waterflood.model import FastModel
from resopt.runs.candidates import Candidate
from resopt.runs.store import state_name
from resopt.search.context import Context
from resopt.search.strategies.model_search import ModelSearch

TOLERANCE = 0.03
"""Of income plus costs."""
PROBES = 2
SCHEDULES_PER_PROBE = 4
PROBE_DISTANCE = 0.5


class ModelRejectedError(Exception):
    pass


def build_model(context: Context) -> EnsembleModel:
    store, problem = context.evaluator.store, context.evaluator.problem
    models, constraints = [], []
    for index, realization in enumerate(problem.realizations[: problem.objective.size]):
        state, deck = store.checkpoint(state_name(index)), realization.deck
        if not state or NEEDED_ARRAYS - state.keys():
            raise ModelRejectedError(
                "the simulator wrote no grid and state for the start of optimization"
            )
        try:
            proxy = FastModel(
                deck, problem.space, realization.valuation, store.vectors(0, index), state
            )
        except OPM_ERRORS as error:
            raise ModelRejectedError(f"it cannot be built from {deck.source} ({error})") from error
        models.append(proxy)
        constraints.append(ModelConstraints(proxy, deck, problem.constraints.simulated))
    return EnsembleModel(models, constraints, problem.objective)


def check_model(work: ModelSearch) -> None:
    """On the base case, which the model was fitted to, and on schedules that it was not."""
    evaluator, start = work.evaluator, work.evaluator.point_of(work.evaluator.base)
    evaluator.set_base_prediction(work.model.npv(None))
    error = model_error(work, evaluator.base)
    if error <= TOLERANCE:
        count = min(PROBES, evaluator.schedules_left // SCHEDULES_PER_PROBE)
        uniform = work.context.rng("check").random((count, len(start)))
        probes = work.confirm(start + PROBE_DISTANCE * (uniform - start), "check")
        error = max([error, *(model_error(work, probe) for probe in probes if probe.is_whole)])
    if error > TOLERANCE:
        raise ModelRejectedError(
            f"it is {error:.1%} off the simulator, and {TOLERANCE:.0%} is allowed"
        )
    work.context.say(f"The fast model is within {error:.2%} of the simulator on its checks")


def model_error(work: ModelSearch, candidate: Candidate) -> float:
    """On the realization where it is largest."""

    def error_on(index: int) -> float:
        proxy, base_turnover = work.model.models[index], work.evaluator.turnovers[index]
        outcome = proxy.model.run(proxy.limits(candidate.point))
        turnover = max(proxy.turnover_of(outcome), base_turnover, np.finfo(float).tiny)
        error = abs(proxy.npv_of(outcome) - candidate.npvs[index]) / turnover
        return float(np.fmin(error, np.inf))

    return max(work.map(error_on, range(len(candidate.runs))))
