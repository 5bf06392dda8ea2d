"""Keeps the results of a search's costly steps, so that a replay does not work them out again."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from resopt.common.arrays import Floats
from resopt.runs.store import Store


@dataclass(frozen=True)
class Checkpoints:
    store: Store
    seed: int
    first_number: int
    """Of the search's first schedule. It keeps apart the steps of different warm starts."""
    round_name: str = ""
    _serials: Counter[str] = field(default_factory=Counter)

    def in_round(self, name: str) -> "Checkpoints":
        """Give checkpoints that are kept apart from those of the same steps in other rounds."""
        return replace(self, round_name=name)

    def remembered(self, step: str, find: Callable[[], Floats]) -> Floats:
        """Give the points that `find` gave when this step was first reached."""
        name = self._full_name(step)
        arrays = self.store.checkpoint(name)
        if arrays is None:
            arrays = {"points": find()}
            self.store.set_checkpoint(name, arrays)
        return arrays["points"]

    def remembered_point(self, step: str, find: Callable[[], Floats | None]) -> Floats | None:
        """The same for a step that finds one point, or none."""

        def as_rows() -> Floats:
            point = find()
            return np.empty((0, 0)) if point is None else point[None]

        return next(iter(self.remembered(step, as_rows)), None)

    def next_serial(self) -> int:
        """Give a new number, to name a step that may come twice with no simulation between."""
        self._serials["steps"] += 1
        return self._serials["steps"] - 1

    def series(self, stage: str) -> list[float]:
        return self.store.series(self._full_name(stage))

    def extend_series(self, stage: str, values: list[float], stored_count: int) -> None:
        self.store.extend_series(self._full_name(stage), values, stored_count)

    def rng(self, stage: str) -> np.random.Generator:
        """Each stage has its own stream, so that skipping a stored one changes no other."""
        return np.random.default_rng([self.seed, *self._full_name(stage).encode()])

    def _full_name(self, step: str) -> str:
        """Stored runs have these names, and they seed the random numbers, so they must stay."""
        name = f"{self.round_name}: {step}" if self.round_name else step
        return name if self.first_number == 1 else f"{name} in leg {self.first_number}"
