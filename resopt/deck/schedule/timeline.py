"""A deck's report steps."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from math import isfinite

from resopt.deck.files.scanner import Block, Record
from resopt.errors import InputError

MAX_REPORT_STEPS = 100_000
MAX_DAYS = 2_000_000
SAME_TIME_DAYS = 1e-5
"""Just under the second to which a deck gives its dates."""
DEFAULT_START = datetime(1983, 1, 1)
MONTH_NAMES = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
MONTHS = {name: number for number, name in enumerate(MONTH_NAMES, start=1)}
MONTHS |= {"JLY": 7, "MAI": 5, "OKT": 10, "DES": 12}


@dataclass(frozen=True)
class Step:
    start_day: float
    end_day: float
    block: int
    """The index, in the SCHEDULE section, of the TSTEP or DATES that makes this step."""
    date_record: str | None


@dataclass(frozen=True)
class Timeline:
    start: datetime
    steps: tuple[Step, ...]
    first_day: float
    """Where the simulation begins: zero, or the time of a restart."""
    time_in_days: float
    """The deck's unit of time."""

    @property
    def end_day(self) -> float:
        return self.steps[-1].end_day

    @cached_property
    def report_days(self) -> list[float]:
        return [self.steps[0].start_day, *(step.end_day for step in self.steps)]

    def index_at(self, day: float) -> int:
        """The step that holds `day`."""
        return min(max(bisect_right(self.report_days, day) - 1, 0), len(self.steps) - 1)

    def step_after(self, block: int) -> int:
        """Give the first step that follows a block. After the last, that is the number of steps."""
        return bisect_left(self.steps, block, key=lambda step: step.block)

    def nearest_report_day(self, day: float) -> float:
        step = self.steps[self.index_at(day)]
        return min(step.start_day, step.end_day, key=lambda edge: abs(edge - day))

    def snap(self, day: float) -> float:
        """Round to a report day that is very near, so that rounding errors make no tiny steps."""
        nearest = self.nearest_report_day(day)
        return nearest if abs(nearest - day) < SAME_TIME_DAYS else day

    def day_of(self, date: datetime) -> float:
        return self.snap((date - self.start) / timedelta(days=1))

    def date_of(self, day: float) -> datetime:
        return self.start + timedelta(seconds=round(day * 86400))

    def time_of_day(self, day: float) -> float:
        moment = self.date_of(day)
        return (moment - moment.replace(hour=0, minute=0, second=0)) / timedelta(days=1)

    def describe(self, day: float) -> str:
        return f"{self.date_of(day):%Y-%m-%d} (day {day:g})"


def read_date(record: Record) -> datetime:
    try:
        month = MONTHS.get(record.word(1)) or int(record.word(1))
        clock = [float(part) for part in (record[3] or "0").split(":")]
        seconds = sum(part * unit for part, unit in zip(clock, (3600, 60, 1), strict=False))
        midnight = datetime(int(record.word(2)), month, int(record.word(0)))
        return midnight + timedelta(seconds=int(seconds))
    except (ValueError, OverflowError) as error:
        found = " ".join(item or "1*" for item in record.items[:4])
        raise InputError(
            f"{record.where}: '{found}' is not a date. Write it as 31 JAN 2030 /, and close DATES "
            "with a second /."
        ) from error


def read_timeline(
    schedule: list[Block], start: datetime, time_in_days: float, restart_day: float
) -> Timeline:
    replays_the_past = any(block.keyword == "SKIPREST" for block in schedule)
    day = 0.0 if replays_the_past else restart_day
    steps: list[Step] = []
    for index, block in enumerate(schedule):
        if block.keyword == "TIME":
            raise InputError(f"{block.where}: Flow does not support TIME. Use TSTEP or DATES.")
        if block.keyword not in ("TSTEP", "DATES"):
            continue
        is_date = block.keyword == "DATES"
        for record in block.records:
            for item in range(1 if is_date else len(record.items)):
                if is_date:
                    end = (read_date(record) - start) / timedelta(days=1)
                else:
                    end = round(day + record.number(item) * time_in_days, 9)
                _check_step(day, end, len(steps), record)
                steps.append(Step(day, end, index, record.text if is_date else None))
                day = end
    if day <= restart_day:
        raise InputError(
            f"{schedule[0].where}: the schedule has no time to simulate. Add TSTEP or DATES."
        )
    timeline = Timeline(start, tuple(steps), 0.0, time_in_days)
    return replace(timeline, first_day=timeline.nearest_report_day(restart_day))


def without_repeated_dates(schedule: list[Block], timeline: Timeline) -> list[Block]:
    """Comment out dates that repeat the current time: Flow 2022.10 runs them, but opm does not."""
    edited = []
    date_steps = (step for step in timeline.steps if step.date_record is not None)
    for block in schedule:
        if block.keyword == "DATES":
            steps = [next(date_steps) for _ in block.records]
            repeats = [step.start_day == step.end_day for step in steps]
            if all(repeats):
                block = block.commented_out()
            elif any(repeats):
                pairs = list(zip(block.records, repeats, strict=True))
                lines = [
                    Block(record.text).commented_out().text if is_repeat else record.text
                    for record, is_repeat in pairs
                ]
                kept = tuple(record for record, is_repeat in pairs if not is_repeat)
                block = replace(block, text=f"DATES\n{''.join(lines)}/\n", records=kept)
        edited.append(block)
    return edited


def _check_step(start_day: float, end_day: float, steps_so_far: int, record: Record) -> None:
    if end_day < start_day:
        raise InputError(f"{record.where}: time runs backwards here. Put the dates in order.")
    if steps_so_far >= MAX_REPORT_STEPS or not isfinite(end_day) or end_day > MAX_DAYS:
        raise InputError(
            f"{record.where}: the schedule is over the limit of {MAX_REPORT_STEPS:,} report steps "
            f"or {MAX_DAYS:,} days. Use fewer or shorter steps."
        )
