"""Chooses what to simulate next."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.interventions import Intervention
from resopt.opportunity_search.options import Options
from resopt.opportunity_search.posing import MOST_TOGETHER
from resopt.opportunity_search.predictions import Family, Predictions
from resopt.opportunity_search.trials import Trial
from resopt.search.development.surrogate import expected_excess

WEIGHT_OF_RUNNERS_UP = 0.02
"""A second place for a new well counts this much, beside a better first one."""
SCHEDULES_TO_EXPLORE = 8
"""With fewer left, a far place counts for less, as there would be none to find its peak with."""
TIE_BREAKER = 1e-9
"""Where nothing is expected to pay, the least bad comes first."""


class Proposal(NamedTuple):
    item: Intervention
    predicted_gain: float
    """Net of its cost."""
    promise: float
    """What simulating it is expected to add to the list."""


def next_batch(
    options: Options,
    predictions: Predictions,
    tried: Mapping[Intervention, Trial],
    size: int,
    left: int,
) -> list[Proposal]:
    """Each kind gets one simulation first. Each choice counts on those before it in the batch.

    `left` is how many interventions may still be simulated, with this batch.
    """
    exploration = min(left / SCHEDULES_TO_EXPLORE, 1.0)
    gains = {item: trial.gain for item, trial in tried.items() if not trial.fault}
    batch: list[Proposal] = []
    for _ in range(size):
        pending = [each.item for each in batch]
        taken = {*tried, *pending}
        found = (
            _best_of(family, options, gains, taken, pending, exploration)
            for family in predictions.families
        )
        proposals = [each for each in found if each]
        if not proposals:
            break
        kinds = {item.kind for item in taken}
        best = max(proposals, key=lambda each: (each.item.kind not in kinds, each.promise))
        batch.append(best)
        gains[best.item] = best.predicted_gain
    return batch


def best_together(options: Options, tried: Mapping[Intervention, Trial]) -> list[Trial]:
    """Give the best that pay and can all be done, if there are two or more."""
    chosen: list[Trial] = []
    paying = (trial for trial in tried.values() if not trial.fault and trial.gain > 0)
    for trial in sorted(paying, key=lambda trial: trial.gain, reverse=True):
        if not options.overlap([each.items[0] for each in chosen], trial.items[0]).any():
            chosen.append(trial)
    return chosen[:MOST_TOGETHER] if len(chosen) > 1 else []


def _best_of(
    family: Family,
    options: Options,
    gains: Mapping[Intervention, float],
    taken: set[Intervention],
    pending: Sequence[Intervention],
    exploration: float,
) -> Proposal | None:
    items = family.items
    is_open = np.array([item not in taken for item in items])
    if not is_open.any():
        return None
    means, deviations = family.predict(pending)
    means = means - options.cost_of(items[0])
    own = {item: gain for item, gain in gains.items() if item.kind == items[0].kind}
    rivals = _best_rivals(items, own, options)
    as_entry = expected_excess(means, deviations, np.maximum(rivals, 0))
    least_bad = TIE_BREAKER * (means - np.isfinite(rivals) * np.ptp(means))
    scores = promises = as_entry + least_bad
    if items[0].is_new_well:
        deviations = exploration * deviations
        best = max(own.values(), default=-np.inf)
        besides = WEIGHT_OF_RUNNERS_UP * as_entry + least_bad
        promises = expected_excess(means, deviations, max(best, 0)) + besides
        scores = expected_excess(means, deviations, best) + besides if own else means
    if items[0].is_new_well and own and own.keys() <= set(pending):
        # Until one has been simulated, only the screening speaks, and its best places are tried.
        scores = means - np.isfinite(rivals) * np.ptp(means)
    index = int(np.where(is_open, scores, -np.inf).argmax())
    return Proposal(items[index], float(means[index]), float(promises[index]))


def _best_rivals(
    items: Sequence[Intervention], gains: Mapping[Intervention, float], options: Options
) -> Floats:
    """For each item, give the highest gain among those that it overlaps, or -inf."""
    best = np.full(len(items), -np.inf)
    for other, gain in gains.items():
        best = np.where(options.overlap(items, other), np.maximum(best, gain), best)
    return best
