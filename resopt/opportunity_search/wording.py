"""Puts interventions, and what was assumed of them, into words and into lines of TOML."""

import json
from collections.abc import Sequence
from itertools import groupby

from resopt.common.bundled import format_number
from resopt.common.wording import listed
from resopt.config.loading import LoadedConfig
from resopt.deck.model import Deck
from resopt.deck.wells.designs import WellDesign
from resopt.deck.wells.zones import connections_on
from resopt.domain.controls import CONTROLS, PRESSURES, RATES
from resopt.domain.interventions import Cell, Intervention
from resopt.opportunity_search.posing import Posed

SHARE_TO_WAIT = 0.5
"""The lines of TOML let a new well come in this share of the days that are left."""


def in_words(item: Intervention, posed: Posed) -> str:
    first, last = item.layers
    layers = f"layer {first}" if first == last else f"layers {first} to {last}"
    if item.is_new_well:
        role = posed.interventions.design_of(item).role
        return "Drill a {} at I = {}, J = {}, in {}".format(role, *item.column, layers)
    if item.kind == "convert":
        return f"Convert {item.well} to inject water as {item.like} does"
    if item.kind == "shut_well":
        return f"Do not drill {item.well}" if _is_undrilled(item, posed) else f"Shut {item.well}"
    connections = connections_on(posed.deck, item.well, item.day)
    if not _is_all_of_its_layers(item, posed.deck):
        layers = _cells_in_words(item.cells, [each.cell for each in connections])
    if item.kind == "shut_zone":
        return f"Shut off {item.well} in {layers}"
    is_deeper = last > max(each.k for each in connections)
    return f"Perforate {item.well} in {layers}{', if it reaches so deep' if is_deeper else ''}"


def _is_undrilled(item: Intervention, posed: Posed) -> bool:
    return item.kind == "shut_well" and item.day <= posed.development.span_of(item.well)[0]


def _cells_in_words(cells: Sequence[Cell], path: Sequence[Cell]) -> str:
    """Name each unbroken stretch of the well, by its layers if the cells are in one column."""
    path = list(dict.fromkeys((*path, *cells)))
    stretches = [list(run) for is_inside, run in groupby(path, cells.__contains__) if is_inside]
    is_column = len({cell[:2] for cell in path}) == 1

    def name(cell: Cell) -> str:
        return str(cell[2]) if is_column else "{},{},{}".format(*cell)

    spans = (" to ".join(dict.fromkeys((name(run[0]), name(run[-1])))) for run in stretches)
    return f"{'layers' if is_column else 'cells'} {' and '.join(spans)}"


def assumptions_of(posed: Posed, config: LoadedConfig, separation: float) -> list[str]:
    interventions, settings = posed.interventions, config.values.opportunities
    currency = config.values.economics.currency
    lines = [
        f"Everything is done on {posed.deck.timeline.describe(interventions.day)}. A new well "
        f"costs {settings.well_cost:,.10g} {currency} and a workover "
        f"{settings.workover_cost:,.10g}, and shutting a well costs nothing. [opportunities] sets "
        "these"
    ]
    if any(item.day > interventions.day for item in interventions.workovers):
        lines.append("Work on a well that is drilled later is done on the day that it opens")
    lines += [_describe(design, posed.deck) for design in interventions.designs]
    if interventions.designs:
        nearest = (
            f"{settings.min_spacing:g} or more from" if settings.min_spacing else "in no column of"
        )
        lines.append(
            f"A new well is vertical, and {nearest} the deck's wells. Of two places within "
            f"{separation:,.4g} of each other, only the better is listed"
        )
    if interventions.injector and any(each.kind == "convert" for each in interventions.workovers):
        lines.append(
            f"A converted well takes its group and its limits from {interventions.injector.like}"
        )
    return lines


def toml_for(item: Intervention, posed: Posed, config: LoadedConfig, deck_path: str) -> str:
    """Give the lines with which `optimize` decides the item's date and rates."""
    interventions = posed.interventions
    cost = f"cost = {format_number(interventions.cost_of(item))}"
    well = json.dumps(item.well)
    if item.is_new_well:
        lines = _drilling(item, posed, config, cost)
    elif _is_undrilled(item, posed):
        lines = ["# This goes into the [drilling] that you have.", "optional = true"]
    elif item.kind == "convert":
        rate = f"water_rate = {format_number(item.water_rate)}"
        lines = ["[[conversions]]", f"well = {well}", f"like = {json.dumps(item.like)}", rate, cost]
    else:
        action = "valve" if item.kind == "perforate" else "shut_off"
        lines = ["[[zones]]", f"wells = {well}", f'action = "{action}"']
        if _is_all_of_its_layers(item, posed.deck):
            lines.append("layers = [[{}, {}]]".format(*item.layers))
        lines.append(cost)
        if item.kind == "perforate":
            # Its cost is spent whenever the zone opens, so it has no bearing on the date.
            lines = [f"# Optimize {deck_path}, which has the perforation.", *lines[:-1]]
    return "\n".join(lines) + "\n"


def _drilling(item: Intervention, posed: Posed, config: LoadedConfig, cost: str) -> list[str]:
    timeline = posed.deck.timeline
    start = timeline.date_of(item.day).isoformat().removesuffix("T00:00:00")
    delay = round(SHARE_TO_WAIT * (timeline.end_day - item.day))
    lines = ["[drilling]", f"start = {start}", "days = 0", f"max_delay = {delay}", cost]
    lines += ["optional = true", ""]
    if config.values.drilling:
        lines = ["# This joins the [drilling] that you have, whose days and cost must cover it."]
    lines += [
        "[[drilling.new_wells]]",
        f'name = "{item.well}"',
        f"like = {json.dumps(item.like)}",
        "i = {}\nj = {}".format(*item.column),
        "layers = [{}, {}]".format(*item.layers),
    ]
    if config.values.controls:
        state = posed.interventions.design_of(item).state
        limited = (rate for rate in (state.control, *RATES) if rate and state.limit(rate))
        lines += ["", "[[controls]]", f'wells = "{item.well}"']
        lines.append(f'control = "{next(limited, "bhp")}"')
    return lines


def _describe(design: WellDesign, deck: Deck) -> str:
    state = design.state
    limits = [
        f"{CONTROLS[control].mnemonic} {value:,.10g} {deck.units.of_control(control)}"
        for control in (*RATES, *PRESSURES)
        if (value := state.limit(control)) is not None
    ]
    if table := state.limits.get("VFP"):
        limits.append(f"lift table {table:g}")
    parts = [*limits, f"a diameter of {design.diameter:g}", f"in group {state.groups[0]}"]
    return f"A new {design.role} is run as {design.like} is: {listed(parts)}"


def _is_all_of_its_layers(item: Intervention, deck: Deck) -> bool:
    """A well that runs along a layer may have several zones in it."""
    first, last = item.layers
    connections = connections_on(deck, item.well, item.day)
    inside = (each for each in connections if first <= each.k <= last)
    is_shutting = item.kind != "perforate"
    return all(each.cell in item.cells or (is_shutting and not each.is_open) for each in inside)
