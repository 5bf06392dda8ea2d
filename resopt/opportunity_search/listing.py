"""Draws up the ranked list from the trials and the predictions, and writes the list's decks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from resopt.common.arrays import Vectors
from resopt.common.files import copy_whole
from resopt.config.loading import LoadedConfig
from resopt.deck.files.case import Purpose, build_case
from resopt.deck.wells.well_heads import well_heads
from resopt.domain.interventions import Intervention
from resopt.opportunity_search.choosing import best_together
from resopt.opportunity_search.faults import fault_segments
from resopt.opportunity_search.findings import (
    FAULTS,
    Confirmation,
    Findings,
    Opportunity,
    Together,
)
from resopt.opportunity_search.options import Options
from resopt.opportunity_search.predictions import Predictions
from resopt.opportunity_search.trials import TOGETHER, Trial, alone, searching_runs
from resopt.opportunity_search.wording import in_words, toml_for
from resopt.runs.simulation import Simulation
from resopt.runs.store import state_name
from resopt.search.evaluator import Evaluator

DECK_FOLDER, BASE_NAME = "decks", "BASE"
MOST_UNCONFIRMED_PLACES = 10
"""For each kind of new well."""
NOISE_SHARE = 0.001
"""Of the base case's turnover."""


@dataclass(frozen=True)
class Listing:
    options: Options
    evaluator: Evaluator
    config: LoadedConfig
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    def findings(
        self, trials: Sequence[Trial], predictions: Predictions, is_finished: bool
    ) -> Findings:
        evaluator, posed = self.evaluator, self.options.posed
        valuation = posed.problem.realizations[0].valuation
        weights = posed.problem.objective.weights
        tried = alone(trials)
        counted = sorted((t for t in tried.values() if not t.fault), key=lambda t: -t.gain)
        apart = self._apart([trial.items[0] for trial in counted], [])
        listed = [item for item in apart if not tried[item].candidate.takes_shortcuts]
        base = evaluator.optimized_bases
        return Findings(
            deck_name=posed.deck.path.name,
            realizations=posed.problem.names,
            currency=valuation.economics.currency,
            oil_unit=valuation.units.liquid,
            base_npv=float(np.dot(weights, [each.forecast_npv or 0.0 for each in base])),
            base_deck=self._write_decks(BASE_NAME, base),
            noise=NOISE_SHARE * float(np.dot(weights, list(evaluator.turnovers.values()))),
            opportunities=(
                *(self._confirmed(tried[item]) for item in listed),
                *(
                    self._opportunity(item, tried[item].gain)
                    for item in apart
                    if item not in listed
                ),
                *self._unconfirmed(predictions, apart, set(tried)),
            ),
            simulated=tuple((t.items[0].kind, t.predicted_gain, t.gain) for t in counted),
            not_counted=tuple(self._why_not_counted(trial) for trial in trials if trial.fault),
            together=self._together(trials),
            wells=well_heads(posed.deck),
            left_out=tuple(self.options.left_out_in_words()),
            assumptions=self.assumptions,
            warnings=self.warnings,
            simulations=searching_runs(evaluator),
            is_finished=is_finished,
        )

    def maps(self, predictions: Predictions) -> Vectors:
        grid = self.evaluator.store.checkpoint(state_name(0)) or {}
        maps = {FAULTS: fault_segments(self.options.posed.deck.parsed, grid)}
        for each in predictions.maps:
            maps[each.places.design.role] = each.as_map() - self.options.cost_of(each.items[0])
        return maps

    def _apart(
        self,
        ranked: Sequence[Intervention],
        listed: Sequence[Intervention],
        most: int | None = None,
    ) -> list[Intervention]:
        """Leave out each new well that is too near a better one of its kind."""
        kept: list[Intervention] = []
        for item in ranked:
            alike = [other for other in (*listed, *kept) if other.kind == item.kind]
            if not (item.is_new_well and self.options.overlap(alike, item).any()):
                kept.append(item)
            if len(kept) == most:
                break
        return kept

    def _opportunity(self, item: Intervention, predicted_gain: float) -> Opportunity:
        posed = self.options.posed
        (date,) = posed.problem.realizations[0].valuation.dates_in_words([item.day])
        role = posed.interventions.design_of(item).role if item.is_new_well else ""
        place = item.column, item.layers
        words = in_words(item, posed)
        return Opportunity(item.kind, item.well, *place, date, words, predicted_gain, role)

    def _confirmed(self, trial: Trial) -> Opportunity:
        (item,) = trial.items
        confirmation = self._confirmation(trial, f"{item.kind.upper()}_{trial.candidate.number}")
        return replace(
            self._opportunity(item, trial.predicted_gain),
            confirmation=confirmation,
            toml=toml_for(item, self.options.posed, self.config, confirmation.deck),
        )

    def _unconfirmed(
        self, predictions: Predictions, listed: Sequence[Intervention], tried: set[Intervention]
    ) -> list[Opportunity]:
        gains: dict[Intervention, float] = {}
        for family in predictions.families:
            means = family.predict()[0] - self.options.cost_of(family.items[0])
            gains |= zip(family.items, means.tolist(), strict=True)
        ranked = sorted(
            (item for item in gains if item not in tried), key=lambda item: -gains[item]
        )
        kept: set[Intervention] = set()
        for kind in self.options.kinds:
            of_kind = [item for item in ranked if item.kind == kind]
            is_new = any(item.is_new_well for item in of_kind[:1])
            kept.update(self._apart(of_kind, listed, MOST_UNCONFIRMED_PLACES if is_new else None))
        return [self._opportunity(item, gains[item]) for item in ranked if item in kept]

    def _together(self, trials: Sequence[Trial]) -> Together | None:
        """A larger budget may have found better ones since, so the best so far are preferred."""
        tried = alone(trials)
        best = {each.items[0] for each in best_together(self.options, tried)}
        joint = [each for each in trials if each.candidate.stage == TOGETHER and not each.fault]
        joint = [each for each in joint if not each.candidate.takes_shortcuts]
        if not joint:
            return None
        trial = max(reversed(joint), key=lambda each: set(each.items) == best)
        return Together(
            tuple(in_words(item, self.options.posed) for item in trial.items),
            sum(tried[item].gain for item in trial.items),
            self._confirmation(trial, f"TOGETHER_{trial.candidate.number}"),
        )

    def _confirmation(self, trial: Trial, name: str) -> Confirmation:
        runs = trial.candidate.simulations
        before, after = self._oil(trial.base), self._oil(runs)
        changes = {key: after.get(key, 0.0) - before.get(key, 0.0) for key in before | after}
        field = changes.pop("FOPT")
        by_well = sorted(((k.partition(":")[2], v) for k, v in changes.items()), key=lambda p: p[1])
        return Confirmation(
            trial.gain,
            tuple(trial.gains.tolist()),
            float((trial.gains > 0) @ np.array(trial.weights)),
            sum(map(self.options.cost_of, trial.items)),
            self._write_decks(name, runs),
            field,
            tuple(by_well),
            tuple(_doubts(trial)),
            trial.tail_gain,
        )

    def _oil(self, runs: Sequence[Simulation]) -> dict[str, float]:
        """Give the mean total of the field, and of each well, from the start of optimization."""
        problem = self.options.posed.problem
        start_day = problem.space.boundaries[0]
        totals: dict[str, float] = {}
        for run, weight in zip(runs, problem.objective.weights, strict=True):
            vectors = self.evaluator.life_of(run).with_tail
            for key in (
                key for key in sorted(vectors) if key.partition(":")[0] in ("FOPT", "WOPT")
            ):
                earlier = np.interp(start_day, vectors["DAYS"], vectors[key])
                totals[key] = totals.get(key, 0.0) + weight * float(vectors[key][-1] - earlier)
        return totals

    def _write_decks(self, name: str, runs: Sequence[Simulation]) -> str:
        """Give the first realization's. A realization's decks share its include files."""
        problem = self.options.posed.problem
        folders = [self.evaluator.store.folder / DECK_FOLDER / n for n in problem.names or [""]]
        for run, folder in zip(runs, folders, strict=True):
            if (folder / f"{name}.DATA").exists():
                continue
            realization = problem.under(run.development).realizations[run.realization]
            source = realization.deck.source
            for attachment in source.attachments:
                if not (folder / attachment).exists():
                    copy_whole(realization.shared / attachment, folder / attachment)
            case = replace(
                build_case(source, Purpose.DELIVERY, problem.constraints.keys), name=name
            )
            realization.written(case, [], (), run.shut_down_day).write(folder)
        return (folders[0] / f"{name}.DATA").relative_to(self.evaluator.store.folder).as_posix()

    def _why_not_counted(self, trial: Trial) -> str:
        posed = self.options.posed
        what = "; ".join(in_words(item, posed) for item in trial.items)
        failed = [run for run in trial.candidate.simulations if run.failure]
        log = f" ({failed[0].log_name(posed.problem.names)})" if failed else ""
        return f"{what}: {trial.fault}{log}"


def _doubts(trial: Trial) -> Iterator[str]:
    """A well that Flow loses on only one side of the comparison makes the gain its doing."""
    before, after = (
        {each.well for run in runs for each in run.audit.shut_ins if each.cause == "unconverged"}
        for runs in (trial.base, trial.candidate.simulations)
    )
    for well in sorted(before ^ after):
        side = "without" if well in before else "with"
        yield f"Do not rely on it: Flow fails to converge {well}, and shuts it, only {side} this."
