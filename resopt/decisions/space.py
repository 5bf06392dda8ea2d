"""All the decisions of a problem, and the schedule that each point stands for."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.decisions.development.developments import Developments
from resopt.decisions.targets.variable import Slot, Variable
from resopt.deck.schedule.timeline import SAME_TIME_DAYS
from resopt.domain.controls import is_floor
from resopt.domain.development import Development
from resopt.domain.schedule import Target
from resopt.domain.shut_in_limits import ShutInLimits
from resopt.domain.zones import Zone


@dataclass(frozen=True)
class DecisionSpace:
    """A point is in the unit box, with one coordinate for each variable.

    The variables are those of the deck with every well drilled at once, and none converted.
    """

    boundaries: tuple[float, ...]
    """The days on which the intervals begin and end."""
    variables: tuple[Variable, ...]
    developments: Developments | None = None
    marked_days: tuple[float, ...] = ()
    """The days on which a constraint begins or ends."""
    shut_in_limits: tuple[ShutInLimits, ...] | None = None
    """What a reactive schedule holds its producers to. None if the run has no such schedules."""

    @property
    def dimension(self) -> int:
        return len(self.variables)

    @property
    def target_variables(self) -> list[Variable]:
        """Those of wells and groups. They come before those of the zones."""
        return [variable for variable in self.variables if not variable.zone]

    @property
    def zones(self) -> list[Zone]:
        return list(dict.fromkeys(variable.zone for variable in self.variables if variable.zone))

    @property
    def decided_developments(self) -> Developments:
        """`developments`, for a caller that knows that it is not None."""
        assert self.developments
        return self.developments

    @property
    def days(self) -> set[float]:
        """The days on which every simulation ends a report step."""
        days = {day for variable in self.variables for day in variable.days}
        return days.union(self.marked_days, self.developments.days if self.developments else ())

    def under(self, development: Development | None) -> "DecisionSpace":
        """Cut each variable to the days on which the development has its well.

        None stands for the base case's development.
        """
        if not self.developments:
            return self
        development = development or self.developments.base
        variables = (v.within(*development.span_of_control(v.name, v.zone)) for v in self.variables)
        return replace(self, variables=tuple(variables))

    def covers(self, other: "DecisionSpace") -> bool:
        """Whether this has a variable for every control and day that the other has one for."""
        covered, wanted = self._decided_days(), other._decided_days()
        return all(covered[slot] > days - SAME_TIME_DAYS for slot, days in wanted.items())

    def _decided_days(self) -> dict[Slot, float]:
        days: dict[Slot, float] = defaultdict(float)
        for variable in self.variables:
            decided = [piece for piece in variable.pieces if piece.high > piece.low]
            days[variable.slot] += sum(piece.end_day - piece.start_day for piece in decided)
        return days

    def targets(self, point: Floats | None) -> list[Target]:
        """Give the schedule at a point. None stands for the deck's own."""
        return [
            target
            for index, variable in enumerate(self.variables)
            for target in variable.edits(None if point is None else float(point[index]))
        ]

    def base_point(self) -> Floats:
        return np.array([variable.base_fraction() for variable in self.variables])

    def before(self, index: int) -> Variable | None:
        """Give the variable that this one takes over from."""
        is_first = index == 0 or self.variables[index - 1].slot != self.variables[index].slot
        return None if is_first else self.variables[index - 1]

    def open_directions(self) -> Floats:
        """For each variable: 1 if a higher fraction lets more flow, or else -1."""
        return np.array([-1.0 if is_floor(v.kind, v.control) else 1.0 for v in self.variables])

    @property
    def has_steps(self) -> bool:
        return any(p.step or p.least or p.levels for v in self.variables for p in v.pieces)

    def slots_and_intervals(self) -> tuple[Indices, Indices]:
        """For each variable: a number for its well and control, and its interval."""
        labels = [f"{variable.name} {variable.control}" for variable in self.variables]
        _, slots = np.unique(labels, return_inverse=True)
        return slots, np.array([variable.interval for variable in self.variables])

    def holds_base(self) -> bool:
        """Whether the deck's own schedule is a point of this space."""
        return self.targets(self.base_point()) == self.targets(None)
