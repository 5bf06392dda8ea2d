"""Finds what a restart would forget. It rebuilds the wells and the groups from the deck alone."""

from collections.abc import Sequence

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.deck.schedule.events import Event
from resopt.domain.schedule import ShutIn
from resopt.problem.realization import Realization
from resopt.simulators.restart_point import RestartPoint

AT_RUN_TIME = {"WELPI", "UDQ", "PYACTION", "CECON", "WCYCLE", "WINJDAM", "WINJMULT"}
"""What these keywords do depends on how the simulation has gone so far."""
WELL_STATE = ("WBHP", "WOPT", "WWIT", "WGIT")
MOST_DIFFERENCE = 0.02
"""Of a well's usual pressure or its volume. Other time steps move those by far less."""
SAMPLED_DAYS = 50


def why_no_restart(
    realization: Realization, point: RestartPoint | None, shut_ins: Sequence[ShutIn]
) -> str | None:
    """`shut_ins` are the base case's. Running that again would not show a lost limit."""
    deck, start_day = realization.deck, realization.valuation.start_day
    if not realization.can_restart:
        return "the deck is itself a restart. Restart it from the end of its history to save time"
    if not realization.simulator.takes_flow_options:
        return "a restart needs options of Flow, which the command under [simulator] does not name"
    if not point:
        return "the base case left no restart file"
    forgets = "a restart would forget"
    history = [event for event in deck.events if event.day < start_day]
    for event in history:
        if not event.action and (event.keyword in AT_RUN_TIME or _closes_connections(event)):
            return f"{forgets} what {event.keyword} did in the history ({event.where})"
    if any(event.keyword == "ACTIONX" for event in history) and point.may_follow_action:
        return f"{forgets} what an action did in the history"
    for each in (each for each in shut_ins if each.start_day <= start_day):
        if each.end_day >= start_day or deck.wells[each.well].state_on(start_day).wtest:
            return f"{forgets} that Flow shut {each.well} in the history"
    return None


def _closes_connections(event: Event) -> bool:
    return event.keyword == "WECON" and "CON" in event.name_in("WORKOVER_RATIO_LIMIT").upper()


def differing_well(whole: Vectors, restarted: Vectors, start_day: float) -> str | None:
    """Name a well that does not do the same in both. The field's money may hide that."""
    days = np.linspace(start_day, whole["DAYS"][-1], SAMPLED_DAYS)

    def sampled(vectors: Vectors, key: str) -> Floats:
        if key.startswith("WBHP"):
            rows = np.searchsorted(vectors["DAYS"], days[1:]).clip(max=len(vectors[key]) - 1)
            return np.asarray(vectors[key][rows])
        totals = np.interp(days, vectors["DAYS"], vectors[key])
        return np.asarray(totals[1:] - totals[0])

    for key in sorted(whole.keys() & restarted.keys()):
        keyword, _, well = key.partition(":")
        if keyword in WELL_STATE:
            one, other = sampled(whole, key), sampled(restarted, key)
            if np.median(np.abs(one - other)) > MOST_DIFFERENCE * max(one.max(), 1.0):
                return well
    return None
