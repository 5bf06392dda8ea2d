"""Builds the fast model, and holds it against the simulator before it is trusted."""

import numpy as np

from resopt.deck.parsed import OPM_ERRORS
from resopt.proxy.constraints import ModelConstraints
from resopt.proxy.grid import NEEDED_ARRAYS
from resopt.proxy.proxy import Proxy
from resopt.study.candidates import Candidate
from resopt.study.store import state_name
from resopt.study.strategies.campaign import Campaign
from resopt.study.strategies.model_work import ModelWork
from resopt.study.strategies.surrogate import Surrogate

TOLERANCE = 0.03
"""Of income plus costs."""
PROBES = 2
SCHEDULES_PER_PROBE = 4
PROBE_DISTANCE = 0.5


class ModelRejectedError(Exception):
    pass


def build_surrogate(campaign: Campaign) -> Surrogate:
    store, problem = campaign.evaluator.store, campaign.evaluator.problem
    proxies, judges = [], []
    for index, realization in enumerate(problem.realizations[: problem.objective.size]):
        state, deck = store.checkpoint(state_name(index)), realization.deck
        if not state or NEEDED_ARRAYS - state.keys():
            raise ModelRejectedError(
                "the simulator wrote no grid and state for the start of optimization"
            )
        try:
            proxy = Proxy(
                deck, problem.space, realization.valuation, store.vectors(0, index), state
            )
        except OPM_ERRORS as error:
            raise ModelRejectedError(f"it cannot be built from {deck.source} ({error})") from error
        proxies.append(proxy)
        judges.append(ModelConstraints(proxy, deck, problem.constraints.simulated))
    return Surrogate(proxies, judges, problem.objective)


def check_model(work: ModelWork) -> None:
    """On the base case, which the model was fitted to, and on schedules that it was not."""
    evaluator, start = work.evaluator, work.evaluator.point_of(work.evaluator.base)
    evaluator.set_base_prediction(work.surrogate.npv(None))
    error = model_error(work, evaluator.base)
    if error <= TOLERANCE:
        count = min(PROBES, evaluator.schedules_left // SCHEDULES_PER_PROBE)
        uniform = work.campaign.rng("check").random((count, len(start)))
        probes = work.confirm(start + PROBE_DISTANCE * (uniform - start), "check")
        error = max([error, *(model_error(work, probe) for probe in probes if probe.is_whole)])
    if error > TOLERANCE:
        raise ModelRejectedError(
            f"it is {error:.1%} off the simulator, and {TOLERANCE:.0%} is allowed"
        )
    work.campaign.say(f"The fast model is within {error:.2%} of the simulator on its checks")


def model_error(work: ModelWork, candidate: Candidate) -> float:
    """On the realization where it is largest."""

    def error_on(index: int) -> float:
        proxy, base_turnover = work.surrogate.proxies[index], work.evaluator.turnovers[index]
        outcome = proxy.model.run(proxy.limits(candidate.point))
        turnover = max(proxy.turnover_of(outcome), base_turnover, np.finfo(float).tiny)
        error = abs(proxy.npv_of(outcome) - candidate.npvs[index]) / turnover
        return float(np.fmin(error, np.inf))

    return max(work.map(error_on, range(len(candidate.runs))))
