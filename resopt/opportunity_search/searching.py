"""Spends the budget on the most promising interventions.

It goes on from whatever the store holds, so a run resumes even if the search has changed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import TypeAdapter

from resopt.domain.development import Development
from resopt.domain.interventions import Intervention
from resopt.models.interface import ModelRejectedError
from resopt.models.waterflood.support import why_unsupported
from resopt.opportunity_search.choosing import best_together, next_batch
from resopt.opportunity_search.options import Options
from resopt.opportunity_search.posing import MOST_TOGETHER
from resopt.opportunity_search.predictions import Predictions
from resopt.opportunity_search.trials import (
    ALONE,
    TOGETHER,
    Trial,
    alone,
    searching_runs,
    trials_of,
)
from resopt.runs.shortcuts import is_contradicted
from resopt.search.checks.checker import QUICK_SECONDS
from resopt.search.development.screening import BATCH
from resopt.search.evaluator import Evaluator

PROPOSED, MODELLED = "proposed", "modelled"
LEAST_FOR_TOGETHER = 4
"""With fewer schedules in the budget, all go to single interventions."""


@dataclass(frozen=True)
class _Proposed:
    number: int
    stage: str
    items: tuple[Intervention, ...]
    predicted_gain: float


_PROPOSED = TypeAdapter(list[_Proposed])
_MODELLED = TypeAdapter(list[tuple[Intervention, float]])


class OpportunitySearch:
    def __init__(self, options: Options, evaluator: Evaluator, allows_model: bool) -> None:
        self.options, self.evaluator, self.store = options, evaluator, evaluator.store
        self.modelled: Mapping[Intervention, float] = {}
        self.about_model: list[str] = []
        """Whether the fast model is used, or why not."""
        if allows_model and options.kinds:
            try:
                self.modelled = self._modelled()
                self.about_model = ["The candidates are ranked on the fast model"]
            except ModelRejectedError as reason:
                self.about_model = [f"No fast model: {reason}"]

    def state(self) -> tuple[list[Trial], Predictions]:
        trials = trials_of(self.evaluator)
        tried = alone(trials)
        if self.modelled:
            try:
                self._check_model(tried)
            except ModelRejectedError as reason:
                self.modelled, self.about_model = {}, [f"No fast model: {reason}"]
        return trials, Predictions(self.options, self.evaluator, tried, self.modelled)

    def run(
        self, batch_size: int | None, on_state: Callable[[Sequence[Trial], Predictions, bool], None]
    ) -> None:
        """`on_state` gets what is known before each batch, and whether that is the end."""
        batch = _PROPOSED.validate_python(self.store.fact(PROPOSED) or [])
        while True:
            self._simulate(batch)
            trials, predictions = self.state()
            batch = self._next(trials, predictions, batch_size or BATCH)
            if not batch:
                self._confirm(trials)
            on_state(trials_of(self.evaluator, as_searched=False), predictions, not batch)
            if not batch:
                return
            self.store.set_facts(**{PROPOSED: _PROPOSED.dump_python(batch, mode="json")})

    def _confirm(self, trials: Sequence[Trial]) -> None:
        """Run trials that took shortcuts on the whole deck.

        On a slow deck only the best are, unless one of them contradicts its shortcuts.
        """
        evaluator = self.evaluator
        counted = sorted((each for each in trials if not each.fault), key=lambda each: -each.gain)
        best = [each for each in alone(counted).values() if each.gain > 0][:MOST_TOGETHER]
        self._run_whole(best + [each for each in counted if each.candidate.stage == TOGETHER])
        is_quick = evaluator.base().seconds <= QUICK_SECONDS
        if is_quick or is_contradicted(evaluator.done.values(), evaluator.turnovers[0]):
            self._run_whole(counted)

    def _run_whole(self, trials: Sequence[Trial]) -> None:
        numbers = {each.candidate.number for each in trials}
        latest = (each.candidate for each in trials_of(self.evaluator, as_searched=False))
        self.evaluator.run_whole(each for each in latest if each.number in numbers)

    def _next(
        self, trials: Sequence[Trial], predictions: Predictions, size: int
    ) -> list[_Proposed]:
        evaluator, tried = self.evaluator, alone(trials)
        realizations = evaluator.problem.objective.size
        left = (evaluator.limits.simulations - searching_runs(evaluator)) // realizations
        number = self.store.last_number() + 1
        best = best_together(self.options, tried)
        items = tuple(trial.items[0] for trial in best)
        may_join = left + len(trials) >= LEAST_FOR_TOGETHER
        is_due = may_join and bool(best) and all(set(each.items) != set(items) for each in trials)
        # The last schedule is chosen by itself, as only then is it clear whether two items pay.
        count = min(size, left - int(may_join and (left > 1 or is_due)))
        if proposals := next_batch(self.options, predictions, tried, count, left):
            return [
                _Proposed(number + index, ALONE, (each.item,), each.predicted_gain)
                for index, each in enumerate(proposals)
            ]
        if is_due and left > 0:
            return [_Proposed(number, TOGETHER, items, sum(trial.gain for trial in best))]
        return []

    def _simulate(self, batch: Sequence[_Proposed]) -> None:
        evaluator = self.evaluator
        base_npv = evaluator.candidates()[0].npv
        simulations = [
            replace(
                evaluator.describe(
                    each.number, each.stage, None, Development(interventions=each.items), index
                ),
                model_npv=base_npv + each.predicted_gain,
            )
            for each in batch
            for index in range(evaluator.problem.objective.size)
        ]
        is_mapped = not self.modelled and any(each.stage == ALONE for each in batch)
        evaluator.run(simulations, deadline=None, with_gradient=is_mapped)

    def _modelled(self) -> dict[Intervention, float]:
        problem = self.evaluator.problem
        for each in problem.realizations:
            keys = [*problem.constraints.keys, *each.valuation.priced_keys]
            if reason := why_unsupported(each.deck, each.valuation.start_day, keys):
                raise ModelRejectedError(reason)
        if self.store.fact(MODELLED) is None:
            # It loads Numba, which a deck that the model declines should not wait for.
            from resopt.opportunity_search.on_model import modelled_gains

            gains = list(modelled_gains(self.options, self.evaluator).items())
            self.store.set_facts(**{MODELLED: _MODELLED.dump_python(gains, mode="json")})
        return dict(_MODELLED.validate_python(self.store.fact(MODELLED)))

    def _check_model(self, tried: Mapping[Intervention, Trial]) -> None:
        from resopt.search.fast_model.model_check import check_error

        errors = [
            abs(self.modelled[item] - self.options.cost_of(item) - trial.gain)
            for item, trial in tried.items()
            if trial.informs_predictions and item in self.modelled
        ]
        turnover = float(np.mean(list(self.evaluator.turnovers.values()))) or 1.0
        check_error(max(errors, default=0.0) / turnover)
