"""Builds the fast model, and holds it against the simulator before it is trusted."""

import numpy as np

from resopt.deck.parsed import OPM_ERRORS
from resopt.proxy.grid import NEEDED_ARRAYS
from resopt.proxy.proxy import Proxy
from resopt.study.store import BASE_STATE, Simulation
from resopt.study.strategies.campaign import Campaign
from resopt.study.strategies.model_work import ModelWork

TOLERANCE = 0.03
"""Of income plus costs."""
PROBES = 2
RUNS_PER_PROBE = 4
PROBE_DISTANCE = 0.5


class ModelRejectedError(Exception):
    pass


def build_proxy(campaign: Campaign) -> Proxy:
    evaluator = campaign.evaluator
    state, realization = evaluator.store.checkpoint(BASE_STATE), evaluator.realization
    if not state or NEEDED_ARRAYS - state.keys():
        raise ModelRejectedError(
            "the simulator wrote no grid and state for the start of optimization"
        )
    try:
        base = evaluator.store.vectors(0)
        return Proxy(realization.deck, evaluator.space, realization.valuation, base, state)
    except OPM_ERRORS as error:
        raise ModelRejectedError(f"it cannot be built from this deck ({error})") from error


def check_model(work: ModelWork) -> None:
    """On the base case, which the model was fitted to, and on schedules that it was not."""
    evaluator, space = work.evaluator, work.evaluator.space
    evaluator.store.set_model_npv(0, work.proxy.npv(None))
    error = model_error(work.proxy, evaluator.done[0])
    if error <= TOLERANCE:
        count = min(PROBES, evaluator.runs_left // RUNS_PER_PROBE)
        uniform = work.campaign.rng("check").random((count, space.dimension))
        work.confirm(space.base_point() + PROBE_DISTANCE * (uniform - space.base_point()), "check")
        error = max(model_error(work.proxy, simulation) for simulation in evaluator.succeeded())
    if error > TOLERANCE:
        raise ModelRejectedError(
            f"it is {error:.1%} off the simulator, and {TOLERANCE:.0%} is allowed"
        )
    work.campaign.say(f"The fast model is within {error:.2%} of the simulator on its checks")


def model_error(proxy: Proxy, simulation: Simulation) -> float:
    turnover = max(proxy.turnover(simulation.point), proxy.turnover(None), np.finfo(float).tiny)
    error = abs(proxy.npv(simulation.point) - (simulation.npv or 0.0)) / turnover
    return float(np.fmin(error, np.inf))
