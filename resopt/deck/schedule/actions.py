"""What an ACTIONX may do to a well that produces nothing."""

import re

from resopt.deck.schedule.events import MATCHING_WELLS, Event, is_list
from resopt.deck.schedule.expansion import matches, watched_wells

LOW_RATE = re.compile(r"W[OWGLV]PR (<=?|\.L[TE]\.)")
"""A condition's vector and comparison that a well meets whenever it produces nothing."""


def may_open(event: Event) -> bool:
    """Whether this is a record in an action that may open a shut well.

    A shut well seldom meets a condition, so control records for '?' do not count. The audit
    finds any well that they do open.
    """
    is_direct = event.pattern != MATCHING_WELLS or event.keyword == "WELOPEN"
    return bool(event.action) and event.opens_well and is_direct


def watches_low_rate(action: Event, well: str) -> bool:
    return any(
        LOW_RATE.fullmatch(f"{vector} {comparison}")
        and (is_list(pattern) or matches(pattern, well))
        for vector, pattern, comparison in watched_wells(action)
    )
