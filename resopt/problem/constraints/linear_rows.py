"""Writes limits on changes and on sums as rows over the search's variables."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.domain.controls import Control, Kind
from resopt.problem.constraints.kinds import LinearConstraint, Row, Term

MOST_NAMED_WELLS = 4


class NoTargetError(Exception):
    pass


def name_wells(names: list[str]) -> str:
    if len(names) <= MOST_NAMED_WELLS:
        return ", ".join(names)
    return f"{names[0]}, {names[1]} and {len(names) - 2} more"


def change_limits(deck: Deck, space: DecisionSpace) -> Iterator[LinearConstraint]:
    """Give one constraint for all the variables that share a control and a max_change."""
    rows: dict[tuple[Control, float], list[Row]] = defaultdict(list)
    for index, (before, after) in enumerate(pairwise(space.variables)):
        same_slot = before.slot == after.slot
        if same_slot and after.max_change is not None and after.interval == before.interval + 1:
            for sign in (1, -1):
                terms = (Term(index + 1, 0, sign), Term(index, len(before.pieces) - 1, -sign))
                rows[after.control, after.max_change].append(Row(after.pieces[0].start_day, terms))
    for (control, limit), limit_rows in rows.items():
        variables = (space.variables[row.terms[0].variable] for row in limit_rows)
        wells = list(dict.fromkeys(variable.name for variable in variables))
        name = f"Change in {control} of {name_wells(wells)}"
        unit = deck.units.of_control(control)
        yield LinearConstraint(name, "max", limit, unit, tuple(limit_rows))


def sum_rows(
    deck: Deck,
    space: DecisionSpace,
    names: list[str],
    kind: Kind,
    control: Control,
    window: tuple[float, float],
    variables_only: bool = False,
) -> tuple[Row, ...]:
    """Give a row for each stretch of time.

    A well or group with no variable adds the deck's target. NoTargetError is raised if the deck
    has none, or if `variables_only` is set.
    """
    start, end = window
    periods = [
        (name, period)
        for name in names
        for period in deck.controlled[name].periods_within(start, end)
        if period.state.can_flow and period.state.kind == kind and period.state.accepts(control)
    ]
    pieces = defaultdict(list)
    for index, variable in enumerate(space.variables):
        if (variable.kind, variable.control) == (kind, control):
            for number, piece in enumerate(variable.pieces):
                pieces[variable.name].append((piece, Term(index, number)))
    rows: dict[tuple[tuple[Term, ...], float], Row] = {}
    days = {day for _, period in periods for day in (period.start_day, period.end_day)}
    for day in sorted(days | set(space.boundaries)):
        terms = []
        constant = 0.0
        for name, period in periods:
            if not period.start_day <= day < period.end_day:
                continue
            in_force = [
                term for piece, term in pieces[name] if piece.start_day <= day < piece.end_day
            ]
            deck_target = period.state.limit(control)
            if in_force:
                terms += in_force
            elif variables_only or deck_target is None:
                raise NoTargetError(f"{name} has no {control} on {deck.timeline.describe(day)}")
            else:
                constant += deck_target
        if terms or constant:
            rows.setdefault((tuple(terms), constant), Row(day, tuple(terms), constant))
    return tuple(rows.values())
