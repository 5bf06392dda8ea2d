"""The decision of which producers become water injectors, and when."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import inf

import numpy as np

from resopt.common.arrays import Floats
from resopt.config.development import ConversionEntry
from resopt.config.loading import LoadedConfig
from resopt.decisions.development.interface import (
    LAST_EARLINESS,
    Decision,
    Editing,
    Expense,
    Outcome,
)
from resopt.decisions.naming import configured_well
from resopt.deck.edits.new_wells import run_as_designed
from resopt.deck.model import Deck
from resopt.deck.schedule.actions import watches_low_rate
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import with_items
from resopt.deck.wells.control_records import CONTROL_KEYWORDS
from resopt.deck.wells.designs import (
    WellDesign,
    design_like,
    role_of,
    typical_designs,
    why_no_model,
)
from resopt.deck.wells.states import Period, Well, WellState
from resopt.domain.development import Conversion, Development
from resopt.simulators.steps import FLOWS, PRODUCING, TRICKLE_SHARE

LEAST_RATE = 1e-3
"""Flow leaves about this much in a well that takes nothing, in any of its units."""
LEAST_SHARE_OF_DAYS = 0.5
"""A converted well must inject on at least this share of its days."""
DATUM_ITEM = 4
"""Of WELSPECS."""

Dates = tuple[int, ...]
"""Each conversion's place among the days. One past the last stands for never."""


@dataclass(frozen=True)
class Convertible:
    well: str
    water_rate: float
    bhp: float | None
    cost: float
    like: str = ""


@dataclass(frozen=True)
class Conversions(Decision[Dates]):
    """Its keys are one date for each well."""

    wells: tuple[Convertible, ...]
    days: tuple[float, ...]
    """The days on which a well may be converted."""

    @property
    def _never(self) -> int:
        return len(self.days)

    @property
    def count(self) -> int:
        return int((self._never + 1) ** len(self.wells))

    def every(self) -> Iterable[Dates]:
        return product(range(self._never + 1), repeat=len(self.wells))

    def neighbours(self, choice: Dates) -> Iterator[Dates]:
        for index, date in product(range(len(self.wells)), range(self._never + 1)):
            yield (*choice[:index], date, *choice[index + 1 :])

    def added_to(self, development: Development, choice: Dates | None) -> Development:
        """A well that is drilled after its date is converted when it opens."""
        open_days = {opening.well: opening.open_day for opening in development.openings}
        conversions = []
        for each, date in zip(self.wells, choice or (), strict=False):
            if date != self._never and each.well not in development.undrilled:
                day = max(self.days[date], open_days.get(each.well, -inf))
                conversions.append(Conversion(each.well, day, each.water_rate, each.bhp, each.like))
        return replace(development, conversions=tuple(conversions))

    def choice_in(self, development: Development) -> Dates:
        dates = {}
        for conversion in development.conversions:
            days_so_far = int(np.searchsorted(self.days, conversion.day, "right"))
            dates[conversion.well] = max(days_so_far - 1, 0)
        return tuple(dates.get(each.well, self._never) for each in self.wells)

    @property
    def dimension(self) -> int:
        return len(self.wells)

    def chosen_by(self, keys: Floats) -> Dates:
        return tuple(np.minimum(keys * (self._never + 1), self._never).astype(int).tolist())

    def keys_of(self, choice: Dates) -> Floats:
        return np.array([(date + 0.5) / (self._never + 1) for date in choice])

    def features(self, development: Development) -> list[float]:
        return [
            0.0 if date == self._never else 1 - (1 - LAST_EARLINESS) * date / self._never
            for date in self.choice_in(development)
        ]

    def edit(self, editing: Editing) -> None:
        for conversion in editing.development.conversions:
            add_conversion(editing, conversion.well, _design_of(editing.deck, conversion))

    def report_days(self, base: Development) -> set[float]:
        return set(self.days)

    def expenses(self, development: Development) -> list[Expense]:
        costs = {each.well: each.cost for each in self.wells}
        return [Expense(each.well, each.day, costs[each.well]) for each in development.conversions]

    def describe_options(self, deck: Deck) -> list[str]:
        units = deck.units
        lines = []
        for each in self.wells:
            rate = f"{each.water_rate:g} {units.of_control('water_rate')}"
            limit = f" at up to {each.bhp:g} {units.pressure}" if each.bhp else ""
            like = f", in the group and within the limits of {each.like}" if each.like else ""
            lines.append(
                f"{each.well}: may inject {rate} of water{limit} from the start of any interval, "
                f"for {each.cost:,.10g}{like}"
            )
        return lines

    def describe_choice(
        self, development: Development, date_of: Callable[[float], str]
    ) -> list[str]:
        return [
            f"Convert {conversion.well} to water injection on {date_of(conversion.day)}."
            for conversion in development.conversions
        ]

    def warnings(self, deck: Deck) -> list[str]:
        pressure = deck.reservoir_pressure or 0
        unit = deck.units.pressure
        return [
            f"The conversion of {each.well} has a bhp of {each.bhp:g} {unit}, which is not above "
            f"the reservoir's {pressure:.4g}, so the well may inject nothing. An injector's bhp is "
            "the highest pressure that it may have. Check it under [[conversions]]."
            for each in self.wells
            if each.bhp and each.bhp <= pressure
        ]

    def breaches(self, outcome: Outcome) -> Iterator[str]:
        for conversion in outcome.development.conversions:
            yield from conversion_breaches(outcome, conversion.well, conversion.day)


def add_conversion(editing: Editing, name: str, design: WellDesign) -> None:
    deck, day = editing.deck, design.periods[0].start_day
    drop_later_controls(editing, name, day)
    events = [event for event in deck.events_of(name) if not event.action]
    for event in events:
        if event.keyword in ("WELSPECS", "WGRUPCON") and event.day > day:
            editing.edits.for_owners[event][name] = []
    has_own_rule = any(event.keyword == "WGRUPCON" and event.day <= day for event in events)
    moved = ((each.i, each.j) for each in editing.development.places if each.well == name)
    head = next(moved, deck.wells[name].head)
    set_up = [("WGRUPCON", (name, "YES"))] if has_own_rule else []
    run_as_designed(editing.edits, design, name, head, set_up)


def _design_of(deck: Deck, conversion: Conversion) -> WellDesign:
    """A `bhp` of the user's holds at the well's own datum, and the model's at the model's."""
    day = conversion.day
    own = design_like(deck, deck.wells[conversion.well], day)
    if conversion.like:
        design = design_like(deck, deck.wells[conversion.like], day)
    else:
        state = WellState("injector", "WRAT", fluid="WATER", is_open=True)
        record = "WCONINJE", (conversion.well, "WATER", "OPEN", "RATE")
        design = replace(own, periods=(Period(day, inf, state),), records=((day, record),))
    design = design.with_limit("WRAT", conversion.water_rate)
    if not conversion.bhp:
        return design
    datum = own.specification[DATUM_ITEM]
    specification = with_items(design.specification, {DATUM_ITEM: datum})
    return replace(design.with_limit("BHP", conversion.bhp), specification=specification)


def drop_later_controls(editing: Editing, well: str, day: float) -> None:
    """Drop the well's controls and status after the day. Changes to its connections stay."""
    for event in editing.deck.events_of(well):
        if _controls_whole_well(event) and event.day > day and not event.action:
            editing.edits.for_owners[event][well] = []


def conversion_breaches(outcome: Outcome, name: str, day: float) -> Iterator[str]:
    steps = outcome.steps
    after = steps.during(day, inf)
    converted = f"it is converted on {outcome.deck.timeline.describe(day)}"
    produces = after & steps.has_status(name, PRODUCING)
    if produces.any():
        since = outcome.date_of_step(int(produces.argmax()))
        yield f"{name} produces from {since}, although {converted}"
    if (rates := steps.vector("WWIR", name)) is None:
        return
    # The deck may end the whole field's life before its schedule ends.
    is_alive = np.any([steps.vectors[f"F{flow}R"][1:] > 0 for flow in FLOWS], axis=0)
    lengths = np.diff(steps.edges) * (after & is_alive)
    injects = rates > max(TRICKLE_SHARE * rates.max(), LEAST_RATE)
    days = lengths @ injects
    all_days = lengths.sum()
    if not days or days < LEAST_SHARE_OF_DAYS * all_days:
        yield f"{name} injects on {days:.4g} of the {all_days:.4g} days after {converted}"


def configured_conversions(
    deck: Deck, config: LoadedConfig, boundaries: tuple[float, ...]
) -> Conversions:
    """A conversion may fall at the start of any interval."""
    wells: list[Convertible] = []
    for number, entry in enumerate(config.values.conversions, start=1):
        key = f"conversions entry {number}, well"
        well = configured_well(entry.well, deck, config, key)
        if fault := why_not_convertible(deck, well, boundaries[0]):
            raise config.error(key, fault)
        if any(each.well == well.name for each in wells):
            raise config.error("conversions", f"{well.name} has two entries. Remove one.")
        like = _model_for(entry, deck, config, number, boundaries[0])
        wells.append(Convertible(well.name, entry.water_rate, entry.bhp, entry.cost, like))
    return Conversions(tuple(wells), boundaries[:-1] if wells else ())


def check_bhp_limits(conversions: Conversions, config: LoadedConfig) -> None:
    """Require BHP limits of a new run. A run that an earlier release began may lack them."""
    for number, each in enumerate(conversions.wells, start=1):
        if each.bhp is None and not each.like:
            raise config.error(
                f"conversions entry {number}, bhp",
                f"{each.well} would inject at any pressure, and the deck has no water injector "
                "whose limits it could take. Give bhp, such as the fracture pressure.",
            )


def why_not_convertible(deck: Deck, well: Well, start_day: float) -> str | None:
    states = [period.state for period in well.periods_within(start_day, deck.timeline.end_day)]
    if not any(state.mode for state in states) or any(each.kind != "producer" for each in states):
        return f"{well.name} is no producer throughout. Name one that is."
    if well.driven_by or not deck.parsed.has("WATER"):
        reason = f"{well.driven_by} sets its controls" if well.driven_by else "there is no WATER"
        return f"{well.name} cannot be converted: {reason}. Remove the entry."
    if not well.state_on(start_day).mode:
        return f"{well.name} comes in late. Add it under [drilling] too."
    for event in deck.events_of(well.name):
        shuts = event.sets_well_status and not event.opens_well
        if event.action and shuts and watches_low_rate(event.action, well.name):
            return (
                f"the action {event.action[0]} ({event.action.where}) shuts {well.name} when it "
                "produces too little, and so would shut it as an injector. Leave the well out of "
                "the action's condition, or remove the entry."
            )
    return None


def _controls_whole_well(event: Event) -> bool:
    if event.keyword == "WELOPEN":
        return not any(isinstance(item, int) and item > 0 for item in event.items)
    return event.keyword in CONTROL_KEYWORDS


def _model_for(
    entry: ConversionEntry, deck: Deck, config: LoadedConfig, number: int, start_day: float
) -> str:
    """Name the injector that the well is run like, or none if the deck has no such."""
    if not entry.like:
        designs = typical_designs(deck, start_day)
        return next((each.like for each in designs if each.role == "water injector"), "")
    key = f"conversions entry {number}, like"
    model = configured_well(entry.like, deck, config, key)
    reason = why_no_model(deck, model, start_day)
    if reason or role_of(model.state_on(start_day)) != "water injector":
        raise config.error(key, f"{model.name} {reason or 'injects no water'}. Name another well.")
    return model.name
