"""When optimization starts, and where its intervals end."""

from math import ceil

import numpy as np

from resopt.config.loading import LoadedConfig
from resopt.deck.model import Deck
from resopt.domain.units import DAYS_PER_YEAR

MAX_INTERVALS = 2000
"""Daily for five years. More than this is taken for a mistake in `interval_days`."""
INTERVALS_OF_SHORT_FORECAST = 4
"""Quarters, for a forecast of a year."""


def optimization_start(deck: Deck, config: LoadedConfig) -> float:
    timeline = deck.timeline
    forecast_start = deck.forecast_start()
    earliest = timeline.first_day if forecast_start is None else forecast_start
    if config.values.schedule.start is None:
        return earliest
    day = timeline.day_of(config.values.schedule.start)
    if not earliest <= day < timeline.end_day:
        raise config.error(
            "schedule, start",
            f"the forecast runs from {timeline.describe(earliest)} to "
            f"{timeline.describe(timeline.end_day)}. Choose a date before its end, and not in "
            "history or before a restart.",
        )
    return day


def interval_boundaries(
    deck: Deck, config: LoadedConfig, start_day: float, most_derived: int
) -> tuple[float, ...]:
    timeline = deck.timeline
    setting = config.values.schedule.interval_days
    span = timeline.end_day - start_day
    if setting is None:
        # The targets must be free to change where a constraint does.
        marked = constrained_days(deck, config, start_day)
        derived = _derived_days(deck, start_day, most_derived)
        # A derived day gives way to a marked one within a quarter of an interval of it.
        near = span / (len(derived) + 1) / 4
        kept = [day for day in derived if all(abs(day - other) > near for other in marked)]
        days = [*marked, *kept]
    elif isinstance(setting, tuple):
        days = [timeline.day_of(date) for date in setting]
        for day, date in zip(days, setting, strict=True):
            if not start_day <= day <= timeline.end_day:
                raise config.error(
                    "schedule, interval_days",
                    f"{date:%Y-%m-%d} is not between {timeline.describe(start_day)} and "
                    f"{timeline.describe(timeline.end_day)}. Remove it.",
                )
    elif span / setting > MAX_INTERVALS:
        raise config.error(
            "schedule, interval_days",
            f"{setting:g} days makes more than {MAX_INTERVALS:,} intervals. Use longer ones.",
        )
    else:
        days = [timeline.snap(start_day + k * setting) for k in range(1, ceil(span / setting))]
    inside = {day for day in days if start_day < day < timeline.end_day}
    return (start_day, *sorted(inside), timeline.end_day)


def constrained_days(deck: Deck, config: LoadedConfig, start_day: float) -> tuple[float, ...]:
    """Give the days within the optimization on which a constraint begins or ends."""
    dates = (date for each in config.values.constraints for date in (each.from_date, each.until))
    days = {deck.timeline.day_of(date) for date in dates if date}
    return tuple(sorted(day for day in days if start_day < day < deck.timeline.end_day))


def _derived_days(deck: Deck, start_day: float, most: int) -> list[float]:
    """The report days nearest to whole years, or to the quarters of a short forecast."""
    end_day = deck.timeline.end_day
    years = round((end_day - start_day) / DAYS_PER_YEAR)
    if years > 1:
        count = max(1, min(years, most))
    else:
        count = max(2, min(INTERVALS_OF_SHORT_FORECAST, most))
    inside = np.array([day for day in deck.timeline.report_days if start_day < day < end_day])
    if not len(inside):
        return []
    even_days = np.linspace(start_day, end_day, count + 1)[1:-1]
    return [float(inside[np.abs(inside - day).argmin()]) for day in even_days]
