"""Puts the variables into words, and into a configuration file to edit."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, time

from resopt.bundled import render
from resopt.config.models import Economics
from resopt.decisions.building import Controls
from resopt.decisions.coverage import uncovered_periods
from resopt.decisions.space import DecisionSpace
from resopt.decisions.variable import Slot, Variable
from resopt.deck.model import Deck
from resopt.schedule import Control, Kind


@dataclass(frozen=True)
class WellGroup:
    """Wells that share a control and its bounds."""

    wells: list[str]
    control: Control
    kind: Kind
    low: float
    high: float
    follows_deck: bool
    """The bounds, or the control in use, change over time."""


def well_groups(space: DecisionSpace) -> list[WellGroup]:
    slots: dict[Slot, list[Variable]] = defaultdict(list)
    for variable in space.variables:
        slots[variable.slot].append(variable)
    names = [well for well, _, _ in slots]
    groups: dict[tuple[Control, Kind, float, float, bool], list[str]] = defaultdict(list)
    for (well, control, kind), variables in slots.items():
        bounds = {(piece.low, piece.high) for variable in variables for piece in variable.pieces}
        low, high = min(v.bounds[0] for v in variables), max(v.bounds[1] for v in variables)
        groups[control, kind, low, high, len(bounds) > 1 or names.count(well) > 1].append(well)
    return [WellGroup(wells, *key) for key, wells in groups.items()]


def describe_controls(deck: Deck, space: DecisionSpace) -> list[str]:
    timeline = deck.timeline
    count = len(space.boundaries) - 1
    lines = [
        f"{space.dimension} variables in {count} interval{'s' * (count > 1)}, from "
        f"{timeline.describe(space.boundaries[0])} to {timeline.describe(space.boundaries[-1])}"
    ]
    lines += [
        f"{', '.join(group.wells)}: {group.control} from {group.low:g} to "
        f"{'at most ' * group.follows_deck}{group.high:g} {deck.units.of_control(group.control)}"
        for group in well_groups(space)
    ]
    return lines


def derived_configuration(deck: Deck, controls: Controls) -> str:
    dates = [_toml_date(deck.timeline.date_of(day)) for day in controls.space.boundaries]
    groups = well_groups(controls.space)
    return render(
        "configuration.toml",
        economics=Economics(),
        start=dates[0],
        interval_ends=dates[1:-1],
        groups=[(group, json.dumps(group.wells, ensure_ascii=False)) for group in groups],
        units=deck.units,
        left_out=controls.left_out,
        partly_left_out=set(uncovered_periods(deck, controls.space)),
    )


def _toml_date(moment: datetime) -> str:
    return moment.date().isoformat() if moment.time() == time() else moment.isoformat()
