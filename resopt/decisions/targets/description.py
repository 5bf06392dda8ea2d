"""Puts the variables into words, and into a configuration file to edit."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time

from resopt.common.bundled import render
from resopt.common.wording import counted
from resopt.config.models import Economics
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.building import Controls
from resopt.decisions.targets.coverage import uncovered_periods
from resopt.decisions.targets.variable import Slot, Variable
from resopt.decisions.zones import describe_zones
from resopt.deck.model import Deck
from resopt.deck.wells.groups import Group
from resopt.domain.controls import FRACTIONS, Control, Kind

OWN_RATES = "The deck's own rates"


@dataclass(frozen=True)
class Setting:
    """What one [[controls]] entry says, apart from the names."""

    control: Control
    kind: Kind
    low: float
    high: float
    is_provisional: bool
    follows_deck: bool
    """The bounds, or the control in use, change over time."""
    step: float
    least: float


def shared_settings(space: DecisionSpace) -> dict[Setting, list[str]]:
    """Give the names of the wells or groups that have each setting."""
    slots: dict[Slot, list[Variable]] = defaultdict(list)
    for variable in space.target_variables:
        slots[variable.slot].append(variable)
    names = [name for name, _, _ in slots]
    shared: dict[Setting, list[str]] = defaultdict(list)
    for (name, control, kind), variables in slots.items():
        pieces = [piece for variable in variables for piece in variable.pieces]
        ranges = {(piece.low, piece.high) for piece in pieces}
        setting = Setting(
            control,
            kind,
            low=min(piece.low for piece in pieces),
            high=max(piece.high for piece in pieces),
            is_provisional=any(piece.is_provisional for piece in pieces),
            follows_deck=len(ranges) > 1 or names.count(name) > 1,
            step=min(variable.widest.step for variable in variables),
            least=variables[0].widest.least,
        )
        shared[setting].append(name)
    return shared


def describe_controls(deck: Deck, space: DecisionSpace) -> list[str]:
    timeline = deck.timeline
    intervals = counted(len(space.boundaries) - 1, "interval")
    subject = f"{counted(space.dimension, 'variable')} in {intervals}"
    lines = [
        f"{subject if space.variables else OWN_RATES}, from "
        f"{timeline.describe(space.boundaries[0])} to {timeline.describe(space.boundaries[-1])}"
    ]
    for setting, names in shared_settings(space).items():
        unit = "" if setting.control in FRACTIONS else deck.units.of_control(setting.control)
        high = f"{setting.high:g} {unit}".rstrip()
        if setting.is_provisional:
            high = "a rate that the base case will show"
        elif setting.follows_deck:
            high = f"at most {high}"
        if setting.step:
            high += f", in steps of {setting.step:g}"
        if setting.least > setting.low:
            high += f", shut or at least {setting.least:g}"
        lines.append(f"{', '.join(names)}: {setting.control} from {setting.low:g} to {high}")
    return lines + describe_zones(space.zones)


def derived_configuration(deck: Deck, controls: Controls) -> str:
    dates = [_toml_date(deck.timeline.date_of(day)) for day in controls.space.boundaries]
    return render(
        "configuration.toml",
        economics=Economics(),
        start=dates[0],
        interval_ends=dates[1:-1],
        settings=shared_settings(controls.space),
        group_targets=list(_group_targets(deck, controls.space)),
        quoted=lambda names: json.dumps(names, ensure_ascii=False),
        units=deck.units,
        left_out=controls.left_out,
        partly_left_out=set(uncovered_periods(deck, controls.space)),
    )


def _group_targets(deck: Deck, space: DecisionSpace) -> Iterator[tuple[Group, Control]]:
    """Give the controls that the deck has each group on, if they can be optimized."""
    for group in deck.groups.values():
        states = [p.state for p in group.periods_within(space.boundaries[0], space.boundaries[-1])]
        free = (state for state in states if not group.obstacle(state, state.control))
        controls = (s.control for s in free if s.control and s.limit(s.control))
        yield from ((group, control) for control in dict.fromkeys(controls))


def _toml_date(moment: datetime) -> str:
    return moment.date().isoformat() if moment.time() == time() else moment.isoformat()
