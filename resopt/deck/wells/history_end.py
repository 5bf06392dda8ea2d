"""Finds the day on which a deck's history ends and its forecast begins."""

from itertools import pairwise

from resopt.deck.schedule.timeline import Timeline
from resopt.deck.wells.states import Period, Well, WellState


def history_end(wells: list[Well], timeline: Timeline) -> float | None:
    """Give None if history never ends."""
    periods = [period for well in wells for period in well.periods]
    flowing = [p for p in periods if p.state.mode == "HIST" and p.state.is_open]
    switches = [
        now
        for well in wells
        for before, now in pairwise(well.periods)
        if before.state.mode == "HIST" and _is_predicted(now.state)
    ]
    day = max((period.end_day for period in flowing), default=timeline.first_day)
    if flowing:
        # A well may be left on its last historical rate while the forecast goes on.
        day = min([day, *_forecast_days(periods, flowing, switches, timeline)])
    states = [well.state_on(day) for well in wells]
    if not any(s.kind == "producer" and s.is_open and _is_predicted(s) for s in states):
        # History may end in a shutdown, and then lasts until its wells get their forecast.
        day = min((p.start_day for p in switches if p.start_day >= day), default=day)
    return day if day < timeline.end_day else None


def _forecast_days(
    periods: list[Period], flowing: list[Period], switches: list[Period], timeline: Timeline
) -> list[float]:
    """Give the days, from the last history record on, on which the forecast may have begun."""
    last_step = max(period.state.defined_at for period in flowing)
    days = [
        period.start_day
        for period in periods
        if period.state.kind == "producer"
        and _is_predicted(period.state)
        and period.state.defined_at > last_step
    ]
    # If the last history record comes on the day that other wells leave history, it is only the
    # rate that its well is left on, and the forecast has begun. That does not hold if the record
    # lasts for just that one step.
    step_end = timeline.steps[max(last_step, 0)].end_day
    is_left_on = step_end == timeline.end_day or any(p.end_day > step_end for p in flowing)
    if is_left_on:
        days += [period.start_day for period in switches if period.state.defined_at == last_step]
    return days


def _is_predicted(state: WellState) -> bool:
    return state.mode not in ("HIST", "")
