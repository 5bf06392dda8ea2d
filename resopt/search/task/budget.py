"""The simulations and the time that a search, or a part of one, may use."""

import time
from dataclasses import dataclass, replace
from math import inf

from resopt.search.task.history import History

BUDGET_SPENT, TIME_LIMIT, GAIN_STOPPED = "budget spent", "time limit", "the gain stopped"
"""The usual reasons for stopping."""
CONFIRMING_SCHEDULES = 3
"""Work on the fast model stops in time to simulate this many of its results."""
SLOWNESS = 1.5
"""Another schedule may take this many times as long as the base case."""


class BehindReactiveError(Exception):
    """The search has not beaten reactive control, and what is left of the budget goes to that."""


@dataclass(frozen=True)
class Budget:
    history: History
    most_simulations: int
    """The history may grow to this count."""
    simulations_per_schedule: int
    deadline: float | None = None
    """On the clock of time.monotonic."""
    follows_time: bool = False
    """The user limited only the time, and the simulations are those that might fit in it."""
    most_behind_reactive: int | None = None
    """The history may grow only to this count while reactive control earns most."""

    @property
    def simulations_left(self) -> int:
        return max(0, self.most_simulations - self.history.simulation_count)

    @property
    def schedules_left(self) -> int:
        return self.simulations_left // self.simulations_per_schedule

    @property
    def simulations_before_check(self) -> float:
        """So many may run before `check_lead` could end the search."""
        if self.most_behind_reactive is None or not self.history.reactive_leads():
            return inf
        return self.most_behind_reactive - self.history.simulation_count

    def check_lead(self) -> None:
        """Raise BehindReactiveError if the search has had its chance to beat reactive control."""
        if self.simulations_before_check <= 0:
            raise BehindReactiveError

    def seconds_left(self) -> float | None:
        return None if self.deadline is None else max(0.0, self.deadline - time.monotonic())

    def seconds_per_schedule(self) -> float:
        return self.history.simulations.seconds_for(self.simulations_per_schedule)

    def is_short_of_time(self) -> bool:
        """Whether work on the fast model must stop, if what it found is to be confirmed."""
        seconds = self.seconds_left()
        if seconds is None:
            return False
        return seconds < 1.0 + CONFIRMING_SCHEDULES * self.seconds_per_schedule()

    def limited_to(self, schedules: int) -> "Budget":
        """Give a budget for only so many more schedules."""
        withheld = (self.schedules_left - schedules) * self.simulations_per_schedule
        return replace(self, most_simulations=self.most_simulations - withheld)

    def keeping(self, schedules: int) -> "Budget":
        """Give a budget that leaves so many schedules, and their time, to a later stage."""
        smaller = self.limited_to(self.schedules_left - schedules)
        if not (self.follows_time and self.deadline):
            return smaller
        seconds = SLOWNESS * schedules * self.seconds_per_schedule()
        return replace(smaller, deadline=self.deadline - seconds)
