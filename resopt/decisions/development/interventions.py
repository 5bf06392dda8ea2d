"""Writes what `resopt opportunities` tries into a deck, pays for it and checks it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from resopt.decisions.development.conversions import (
    add_conversion,
    conversion_breaches,
    drop_later_controls,
)
from resopt.decisions.development.interface import Editing, Effects, Expense, Outcome
from resopt.deck.edits.new_wells import (
    add_well,
    connection_record,
    keep_patterns_off,
    verify_open,
)
from resopt.deck.edits.verification import ADVICE
from resopt.deck.model import Deck
from resopt.deck.wells.designs import WellDesign, diameter_of
from resopt.deck.wells.zones import connections_on, days_of_events
from resopt.domain.development import Development
from resopt.domain.interventions import Intervention
from resopt.errors import RunError
from resopt.simulators.steps import FLOWS

NOISE_SHARE = 1e-6
"""A flow of less than this share of the field's is the solver's noise."""
SHUTTING = ("shut_zone", "shut_well")


@dataclass(frozen=True)
class Interventions(Effects):
    day: float
    designs: tuple[WellDesign, ...]
    """The new wells that are weighed in every column."""
    workovers: tuple[Intervention, ...]
    """What is weighed for the deck's own wells."""
    well_cost: float
    workover_cost: float
    injectors: tuple[WellDesign, ...] = ()
    """What a converted producer becomes, from each day on which one may be converted."""
    planned: tuple[Expense, ...] = ()
    """What the plan itself pays for drilling and conversions."""

    @property
    def injector(self) -> WellDesign | None:
        return next(iter(self.injectors), None)

    def saved_by(self, item: Intervention) -> list[Expense]:
        """Nothing more is spent on a well that has been shut for good."""
        own = (each for each in self.planned if each.well == item.well and each.day >= item.day)
        return list(own) if item.kind == "shut_well" else []

    def design_of(self, item: Intervention) -> WellDesign:
        return next(design for design in self.designs if design.like == item.like)

    def cost_of(self, item: Intervention) -> float:
        """A well is shut at the surface, for nothing."""
        if item.kind == "shut_well":
            return 0.0
        return self.well_cost if item.is_new_well else self.workover_cost

    def edit(self, editing: Editing) -> None:
        deck, edits, items = editing.deck, editing.edits, editing.development.interventions
        keep_patterns_off(deck, edits, [item.well for item in items if item.is_new_well], self.day)
        for item in items:
            if item.is_new_well:
                add_well(edits, self.design_of(item), item.well, item.cells)
            elif item.kind == "convert":
                by_day = {each.periods[0].start_day: each for each in self.injectors}
                add_conversion(editing, item.well, by_day[item.day])
            elif item.kind == "shut_well":
                drop_later_controls(editing, item.well, item.day)
                edits.added[item.day].append(("WELOPEN", (item.well, "SHUT")))
            else:
                _recomplete(editing, item)

    def verify(self, edited: Deck, development: Development) -> None:
        for item in development.interventions:
            if item.is_new_well or item.kind == "perforate":
                verify_open(edited, item.well, item.cells, item.day)
            elif item.kind == "shut_zone":
                _verify_shut(edited, item)

    def report_days(self, base: Development) -> set[float]:
        return {self.day}

    def expenses(self, development: Development) -> list[Expense]:
        items = development.interventions
        saved = {expense for item in items for expense in self.saved_by(item)}
        kept = [expense for expense in self.planned if expense not in saved]
        return kept + [Expense(item.well, item.day, self.cost_of(item)) for item in items]

    def audited_keys(self, development: Development) -> list[str]:
        """Give the keys that the audit of this development needs, and the base case lacks."""
        keys = []
        for item in development.interventions:
            if item.kind == "convert":
                keys += [f"WWIR:{item.well}", f"WWIT:{item.well}"]
            elif item.kind in ("perforate", "shut_zone"):
                keys += [key for flow in FLOWS for key in _rate_keys(item, flow)]
        return keys

    def breaches(self, outcome: Outcome) -> Iterator[str]:
        for item in outcome.development.interventions:
            if item.kind == "convert":
                yield from conversion_breaches(outcome, item.well, item.day)
                continue
            keys = [key for flow in FLOWS for key in _rate_keys(item, flow)]
            if outcome.steps.vectors.keys().isdisjoint(keys):
                yield f"the simulator did not report the rates of {item.well}"
            elif item.kind in SHUTTING and _flows_after(outcome, item):
                yield f"{_label(item)} flows although it is shut"

    def dry_holes(self, outcome: Outcome) -> Iterator[str]:
        for item in outcome.development.interventions:
            if item.kind not in (*SHUTTING, "convert") and not _flows_after(outcome, item):
                yield f"{_label(item)} moves no fluid"


def _label(item: Intervention) -> str:
    if item.kind in ("perforate", "shut_zone"):
        return "{} in layers {} to {}".format(item.well, *item.layers)
    return item.well


def _recomplete(editing: Editing, item: Intervention) -> None:
    """A zone is shut again on each day on which the deck would open it."""
    deck, name = editing.deck, item.well
    if item.kind == "perforate":
        known = {each.cell for each in connections_on(deck, name, item.day)}
        diameter = diameter_of(deck, deck.wells[name])
        editing.edits.added[item.day] += [
            ("WELOPEN", (name, "OPEN", *cell))
            if cell in known
            else connection_record(name, cell, diameter)
            for cell in item.cells
        ]
        return
    completing = ("COMPDAT", "WELOPEN", "COMPTRAJ")
    events = (e for e in deck.events_of(name) if e.keyword in completing and not e.action)
    later = {e.day for e in events if item.day < e.day and not e.sets_well_status}
    for day in sorted(day for day in (item.day, *later) if day < deck.timeline.end_day):
        cells = (each.cell for each in connections_on(deck, name, day) if each.is_open)
        editing.edits.added[day] += [
            ("WELOPEN", (name, "SHUT", *cell)) for cell in cells if cell in item.cells
        ]


def _verify_shut(edited: Deck, item: Intervention) -> None:
    for day in (day for day in days_of_events(edited, item.well) if day >= item.day):
        for each in connections_on(edited, item.well, day):
            if each.is_open and each.cell in item.cells:
                raise RunError(
                    f"{edited.source}: {item.well} was to be shut in cell {each.cell}, but is open "
                    f"there on {edited.timeline.describe(day)}. {ADVICE}"
                )


def _rate_keys(item: Intervention, flow: str) -> list[str]:
    if item.kind not in ("perforate", "shut_zone"):
        return [f"W{flow}R:{item.well}"]
    return [f"C{flow}R:{item.well}:{i},{j},{k}" for i, j, k in item.cells]


def _flows_after(outcome: Outcome, item: Intervention) -> bool:
    steps = outcome.steps
    after = steps.during(item.day, inf)
    for flow in FLOWS:
        keys = _rate_keys(item, flow)
        noise = max(NOISE_SHARE * steps.vectors[f"F{flow}R"].max(), NOISE_SHARE)
        rates = (steps.vectors[key][1:][after] for key in keys if key in steps.vectors)
        if any((np.abs(each) > noise).any() for each in rates):
            return True
    return False
