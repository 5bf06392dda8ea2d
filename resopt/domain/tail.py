"""The years in which a field runs on after its deck's last step."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from math import isclose

from resopt.domain.schedule import ShutIn, Target
from resopt.domain.shut_in_limits import ShutInLimits
from resopt.domain.units import DAYS_PER_YEAR

QUARTER_DAYS, LONGEST_STEP_DAYS, STEP_IN_AGE = 91.0, 365.0, 0.1
"""The steps begin as long as the deck's, up to a quarter, and grow with the tail's age.

A well is shut only after a step beyond its limits, so long steps would soon miss money. The
longest is the most that Flow takes at once.
"""
NEAR_LIMITS = 0.05
"""A well earns next to nothing near its limits, so moving them by this share hardly shows."""


@dataclass(frozen=True)
class Tail:
    days: tuple[float, ...]
    """The deck's last day, and then the day on which each report step of the tail ends."""
    limits: tuple[ShutInLimits, ...]
    """Those of reactive control."""

    @property
    def start_day(self) -> float:
        return self.days[0]

    @property
    def end_day(self) -> float:
        return self.days[-1]

    def is_near(self, other: "Tail") -> bool:
        """Whether a schedule that was valued with one need not be run again with the other."""
        if self.days != other.days or len(self.limits) != len(other.limits):
            return False
        return all(
            ours.well == theirs.well and isclose(a, b, rel_tol=NEAR_LIMITS)
            for ours, theirs in zip(self.limits, other.limits, strict=True)
            for a, b in zip(astuple(ours)[1:], astuple(theirs)[1:], strict=True)
        )

    def with_shut_offs(self, targets: Sequence[Target]) -> list[Target]:
        """Keep each zone shut that was shut off for good. All other targets end with the deck."""

        def lasts(target: Target) -> bool:
            is_shut_off = target.zone and target.zone.action == "shut_off" and not target.value
            return bool(is_shut_off) and target.end_day >= self.start_day

        return [replace(each, end_day=self.end_day) if lasts(each) else each for each in targets]

    def with_lasting(self, shut_ins: Sequence[ShutIn]) -> list[ShutIn]:
        """Keep each well shut that the simulator has shut until the deck's end."""
        return [
            replace(each, end_day=self.end_day) if each.end_day >= self.start_day else each
            for each in shut_ins
        ]


def tail_days(start_day: float, usual_step_days: float, years: float) -> tuple[float, ...]:
    """Give the days of a tail of so many years, after a deck with report steps of this length."""
    end_day = round(start_day + years * DAYS_PER_YEAR, 6)
    days = [start_day]
    first_step = step = min(QUARTER_DAYS, usual_step_days)
    while days[-1] + 1.5 * step < end_day:
        days.append(round(days[-1] + (round(step) if step > 1 else step), 6))
        step = min(max(first_step, STEP_IN_AGE * (days[-1] - start_day)), LONGEST_STEP_DAYS)
    return (*days, end_day)
