"""Guesses what moving wells gains, from the adjoints of the developments that were simulated."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from resopt.decisions.development.locations import Column, Location
from resopt.domain.development import Development
from resopt.runs.candidates import Candidate
from resopt.runs.store import state_name
from resopt.search.development.column_gains import ColumnGains, Observation, differences_around
from resopt.search.development.field_columns import FieldColumns, Screened
from resopt.search.task.task import Task


class LocationGuess:
    """Each well has its own map, and the maps add up."""

    def __init__(self, task: Task, tried: Mapping[Development, Candidate]) -> None:
        self._task = task
        self._tried = {key: each for key, each in tried.items() if each.is_whole and each.is_sound}
        self._gains: dict[str, dict[Column, float]] = {}
        self.deviation = 0.0
        """The usual error of a guess. It is 0 if no simulation has screened any well."""
        for location in task.problem.space.decided_developments.locations if self._tried else ():
            self._learn(location)

    def gain_of(self, development: Development) -> float:
        places = (each for each in development.places if each.well not in development.undrilled)
        return sum(self._gains.get(each.well, {}).get((each.i, each.j), 0.0) for each in places)

    def _learn(self, location: Location) -> None:
        task, name = self._task, location.well
        leader = max(self._tried, key=lambda development: self._tried[development].npv)
        observations, first = [], None
        for development, candidate in self._tried.items():
            gradients = list(map(task.history.simulations.gradient_of, candidate.simulations))
            moved = Screened.from_gradients(gradients, task.problem.objective.weights, name)
            if name in development.undrilled:
                continue
            first = first or moved
            place = next(each for each in development.places if each.well == name)
            site = 0, place.j - 1, place.i - 1
            observations += differences_around(site, moved)
            if _without(name, development) == _without(name, leader):
                observations.append(Observation(candidate.npv - self._tried[leader].npv, site))
        grid = task.checkpoints.store.checkpoint(state_name(0))
        if not (first and grid and location.columns):
            return
        developments = task.problem.space.decided_developments
        wells = len(dict(developments.fixed_wells)) + len(developments.locations)
        columns = FieldColumns.from_grid(grid, wells)
        completions = [(min(location.layers) + 1, max(location.layers) + 1)]
        gains = ColumnGains(columns, completions, first, observations)
        known = [*location.columns, location.deck_column]
        means, deviations = gains.predict([(0, j - 1, i - 1) for i, j in known])
        self._gains[name] = dict(zip(known, means.tolist(), strict=True))
        self.deviation = float(np.hypot(self.deviation, np.median(deviations)))


def _without(well: str, development: Development) -> Development:
    return replace(development, places=tuple(p for p in development.places if p.well != well))
