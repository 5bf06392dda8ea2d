"""The wells and days that have no variable."""

from collections import defaultdict

from resopt.common.wording import with_article
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.building import Controls, describe_left_out
from resopt.decisions.targets.variable import Piece
from resopt.deck.model import Deck
from resopt.deck.wells.states import Period

MOST_LISTED_SPANS = 3


def uncovered_periods(deck: Deck, space: DecisionSpace) -> dict[str, list[Period]]:
    """For the wells and groups that have variables, the open periods that have none."""
    pieces: dict[str, list[Piece]] = defaultdict(list)
    for variable in space.target_variables:
        pieces[variable.name] += [piece for piece in variable.pieces if piece.high > piece.low]
    found = defaultdict(list)
    for name, decided in pieces.items():
        owner = deck.controlled[name]
        for period in owner.periods_within(space.boundaries[0], space.boundaries[-1]):
            is_covered = any(p.start_day <= period.start_day < p.end_day for p in decided)
            if period.state.can_flow and not is_covered:
                found[name].append(period)
    return dict(found)


def coverage_warnings(deck: Deck, controls: Controls) -> list[str]:
    warnings = []
    if controls.left_out:
        listed = describe_left_out(controls.left_out)
        warnings.append(f"These wells have no variable, and are left as in the deck: {listed}.")
    if controls.under_liftopt:
        warnings.append(
            f"The deck's LIFTOPT decides the lift gas of {', '.join(controls.under_liftopt)}, so "
            "resopt leaves that to Flow. To optimize it, remove their WLIFTOPT records."
        )
    gaps = uncovered_periods(deck, controls.space)
    if gaps:
        listed = describe_left_out({name: _describe(periods) for name, periods in gaps.items()})
        warnings.append(f"These wells have no variable on some days: {listed}.")
    return warnings


def _describe(periods: list[Period]) -> str:
    spans: list[tuple[float, float, str]] = []
    for period in periods:
        state = period.state
        start_day = period.start_day
        no_range = f"on {with_article(str(state.control))} target with no range"
        reason = state.obstacle(state.control) or no_range
        continues_last_span = spans and spans[-1][1:] == (start_day, reason)
        if continues_last_span:
            start_day = spans.pop()[0]
        spans.append((start_day, period.end_day, reason))
    listed = [f"days {start:g} to {end:g}, {why}" for start, end, why in spans[:MOST_LISTED_SPANS]]
    if len(spans) > MOST_LISTED_SPANS:
        listed.append(f"{len(spans) - MOST_LISTED_SPANS} more")
    return ", and ".join(listed)
