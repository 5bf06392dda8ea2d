"""What each intervention is expected to gain, after the simulations so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.interventions import KINDS, Intervention
from resopt.opportunity_search.options import NewWells, Options
from resopt.opportunity_search.trials import Trial
from resopt.search.development.column_gains import ColumnGains, Observation, differences_around
from resopt.search.development.field_columns import Screened
from resopt.search.evaluator import Evaluator

SCREENING_ERROR, MODEL_ERROR = 0.5, 0.05
"""A guess errs by about this share of itself, and of the usual guess of its kind."""


class Family(Protocol):
    """Interventions that learn from each other."""

    @property
    def items(self) -> Sequence[Intervention]: ...

    def predict(self, pending: Sequence[Intervention] = ()) -> tuple[Floats, Floats]:
        """Give the items' gains before their costs, and the gains' standard deviations."""


@dataclass(frozen=True)
class Scaled:
    """Guesses that share an error in their scale and one in their level, which simulations show."""

    guesses: Mapping[Intervention, float]
    known: Mapping[Intervention, float]
    error: float

    @property
    def items(self) -> list[Intervention]:
        return list(self.guesses)

    def predict(self, pending: Sequence[Intervention] = ()) -> tuple[Floats, Floats]:
        guesses = np.array(list(self.guesses.values()))
        usual = float(np.median(np.abs(guesses))) or float(np.abs(guesses).max()) or 1.0
        errors = np.array([self.known.get(item, np.nan) for item in self.guesses]) - guesses
        is_known = np.isfinite(errors)
        terms = self.error * np.column_stack([guesses, np.full(len(guesses), usual)])
        scatter = np.linalg.norm(terms[is_known], axis=1)
        rows = terms[is_known] / scatter[:, None]
        fit = np.linalg.solve(rows.T @ rows + np.eye(2), rows.T @ (errors[is_known] / scatter))
        means = guesses + terms @ fit
        # A finite change mostly does worse than its slope says, so a loss seldom turns into a gain.
        return means, self.error * np.hypot(means.clip(0), usual)


class Mapped:
    """The places of a new well, of which the near ones gain alike."""

    def __init__(self, places: NewWells, observations: Sequence[Observation]) -> None:
        self.places = places
        self.items = list(map(places.item_at, places.sites))
        self._gains = ColumnGains(places.columns, places.completions, places.screened, observations)

    def predict(self, pending: Sequence[Intervention] = ()) -> tuple[Floats, Floats]:
        own = (item for item in pending if _is_like(item, self.places))
        return self._gains.predict(self.places.sites, list(map(self.places.site_of, own)))

    def as_map(self) -> Floats:
        """[j, i]: the gain of each column's best completion, or NaN where no well may go."""
        found = np.full(self.places.is_free.shape, np.nan)
        _, rows, columns = np.transpose(self.places.sites)
        np.fmax.at(found, (rows, columns), self.predict()[0])
        return found


class Predictions:
    def __init__(
        self,
        options: Options,
        evaluator: Evaluator,
        tried: Mapping[Intervention, Trial],
        modelled: Mapping[Intervention, float],
    ) -> None:
        """`modelled` is empty without the fast model."""
        self._evaluator, self._tried = evaluator, tried
        self._known = {
            item: trial.gain + options.cost_of(item)
            for item, trial in tried.items()
            if trial.informs_predictions
        }
        self.maps = [self._mapped(places, modelled) for places in options.new_wells]
        self.families: list[Family] = [] if modelled else [*self.maps]
        guesses = modelled or options.workovers
        error = MODEL_ERROR if modelled else SCREENING_ERROR
        for kind in KINDS:
            if of_kind := {item: gain for item, gain in guesses.items() if item.kind == kind}:
                self.families.append(Scaled(of_kind, self._known, error))

    def _mapped(self, places: NewWells, modelled: Mapping[Intervention, float]) -> Mapped:
        observations = []
        for item, gain in {**modelled, **self._known}.items():
            if not _is_like(item, places):
                continue
            site = places.site_of(item)
            observations.append(Observation(gain, site))
            if trial := self._tried.get(item):
                gradients = list(map(self._evaluator.gradient_of, trial.candidate.simulations))
                moved = Screened.from_gradients(gradients, trial.weights, item.well)
                observations += differences_around(site, moved)
        return Mapped(places, observations)


def _is_like(item: Intervention, places: NewWells) -> bool:
    return item.is_new_well and item.like == places.design.like
