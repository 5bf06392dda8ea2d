"""The decks on which a search's schedules run. They leave out what the base case has shown."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from resopt.common.arrays import Vectors
from resopt.common.files import write_whole
from resopt.deck.edits.verification import statements
from resopt.deck.files.case import restarted, without_users_summary
from resopt.deck.schedule.timeline import SAME_TIME_DAYS
from resopt.deck.summary_keys import is_in_place, is_total, request_for
from resopt.domain.schedule import ShutIn
from resopt.problem.realization import Realization
from resopt.simulators.log import WellEvent
from resopt.simulators.restart_point import (
    RESTART_CASE,
    RESTART_FILE,
    SCHEDULE_FROM_DECK,
    RestartPoint,
)
from resopt.simulators.runner import SimulatorOutput

SUMMARY_READERS = ("UDQ", "ACTIONX", "PYACTION")
"""With these keywords, the deck's own summary vectors may steer its wells."""


def for_search(realization: Realization, restart: RestartPoint | None) -> Realization:
    """Give the realization with no summary vectors but ours, and maybe without its history.

    `lay_out` must have been called with the same restart point.
    """
    case = realization.case
    is_read = any(map(realization.deck.parsed.has, SUMMARY_READERS))
    if not is_read and all(map(request_for, realization.vectors)):
        case = without_users_summary(case)
    shared = realization.shared
    if not restart:
        return replace(realization, case=case, shared=shared.with_name(f"{shared.name}_search"))
    return replace(
        realization,
        case=restarted(case, RESTART_CASE, restart.report_step),
        shared=shared.with_name(f"{shared.name}_restart"),
        options=(*realization.options, SCHEDULE_FROM_DECK),
        is_restarted=True,
    )


def lay_out(undeveloped: Realization, restart: RestartPoint | None) -> None:
    """Write the files that a search's simulations share, unless they are there."""
    searched = for_search(undeveloped, restart)
    if searched.shared.exists():
        return
    own_files = shutil.ignore_patterns(searched.case.deck_file, searched.case.schedule_file)
    shutil.copytree(undeveloped.shared, searched.shared, ignore=own_files, copy_function=_link)
    searched.case.write(searched.shared)
    if restart:
        write_whole(searched.shared / RESTART_FILE, restart.content)


def _link(source: str | Path, destination: str | Path) -> None:
    try:
        os.link(source, destination)
    except OSError:  # Not every file system has hard links.
        shutil.copyfile(source, destination)


def have_same_history(one: Realization, other: Realization) -> bool:
    """They may not, if a development moves a well that the deck defines early."""
    end = one.valuation.start_day - SAME_TIME_DAYS
    histories = (
        list(statements(event for event in each.deck.events if event.day < end))
        for each in (one, other)
    )
    return one.deck is other.deck or next(histories) == next(histories)


def with_history(
    forecast: SimulatorOutput, base: Vectors, shut_ins: tuple[ShutIn, ...]
) -> SimulatorOutput:
    """Put the base case's history before a restarted simulation, as if that had run it too."""
    start_day = forecast.vectors["DAYS"][0]
    rows = int(np.abs(base["DAYS"] - start_day).argmin()) + 1
    vectors, tail = {}, dict(forecast.tail)
    for key, values in forecast.vectors.items():
        history = base[key][:rows] if key in base else np.zeros(rows)
        # Flow carries most totals over a restart, and begins the others from zero.
        is_reset = is_total(key) and not is_in_place(key) and values[0] < history[-1] / 2
        vectors[key] = np.append(history, values[1:] + (history[-1] if is_reset else 0))
        if is_reset and key in tail:
            tail[key] = tail[key] + history[-1]
    events = (
        WellEvent(shut_in.well, shut_in.start_day, shut_in.cause)
        for shut_in in shut_ins
        if shut_in.start_day <= start_day
    )
    all_events = (*events, *forecast.well_events)
    return replace(forecast, vectors=vectors, tail=tail, well_events=all_events)
