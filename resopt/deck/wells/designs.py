"""What a new or converted well takes from one of the deck's: its group, datum and limits."""

from dataclasses import dataclass, replace

from resopt.deck.model import Deck
from resopt.deck.schedule.events import Event
from resopt.deck.schedule.keywords import Entry, Item, with_items
from resopt.deck.wells.states import Period, Well, WellState
from resopt.domain.controls import RATES

# fmt: off
SETTINGS = (
    "WEFAC", "WECON", "WTEST", "WGRUPCON", "WLIFTOPT", "WVFPDP", "WVFPEXP", "WFOAM", "WINJTEMP",
    "WPOLYMER", "WSALT", "WSOLVENT", "WTEMP",
)
# fmt: on
"""The latest record of each stays in force, and none is tied to the well's cells."""
CHANGING_LIMITS = ("WCONPROD", "WCONINJE", "WELTARG", "WTMULT")
SPECIFIED = ("REF_DEPTH", "D_RADIUS", "INFLOW_EQ", "AUTO_SHUTIN", "CROSSFLOW", "DENSITY_CALC")
"""These items of WELSPECS are not tied to the well's cells. A BHP limit holds at REF_DEPTH."""
DEFAULT_DIAMETER_IN_M = 0.3048
"""It is what Flow takes if COMPDAT gives none."""
FLUID_NAMES = {"WRAT": "water", "GRAT": "gas"}


@dataclass(frozen=True)
class WellDesign:
    """A well that is run as the deck's well `like` is, from a day on."""

    like: str
    periods: tuple[Period, ...]
    diameter: float
    """In deck units."""
    specification: tuple[Item, ...]
    """The items of its WELSPECS, with a blank name and place."""
    records: tuple[tuple[float, Entry], ...]
    """Its controls and settings with their days, under the name of the deck's well."""

    @property
    def state(self) -> WellState:
        """That of its first day."""
        return self.periods[0].state

    @property
    def role(self) -> str:
        return role_of(self.state)

    def with_limit(self, mnemonic: str, limit: float) -> "WellDesign":
        """Give an injector's design with this limit throughout, in place of the deck's."""
        position = self.state.item_positions[mnemonic]
        records = tuple(
            (day, (keyword, with_items(items, {position: limit} if keyword == "WCONINJE" else {})))
            for day, (keyword, items) in self.records
            if keyword not in ("WELTARG", "WTMULT") or str(items[1]).upper() != mnemonic
        )
        return replace(self, records=records)


def role_of(state: WellState) -> str:
    if state.kind == "producer":
        return "producer"
    return f"{FLUID_NAMES.get(state.injected_rate, state.fluid.lower())} injector"


def why_no_model(deck: Deck, well: Well, day: float) -> str | None:
    """Say why a new well cannot be run as this one is, or give None if it can."""
    states = [period.state for period in well.periods_within(day, deck.timeline.end_day)]
    if well.state_on(day).mode in ("", "HIST") or any(state.mode == "HIST" for state in states):
        return f"has no WCONPROD or WCONINJE in force from {deck.timeline.describe(day)} on"
    if len({state.kind for state in states}) > 1:
        return "both produces and injects"
    limits = (limit for state in states for limit in state.limits.values())
    if any(isinstance(limit, str) and limit.upper().startswith("W") for limit in limits):
        return "has its limits from a UDQ of wells, which has no value for a new one"
    if not any(state.is_open for state in states):
        return "is never open"
    return None


def typical_designs(deck: Deck, day: float) -> list[WellDesign]:
    """Give a producer, a water injector and a gas injector, as far as the deck has them.

    Of the wells that are open longest, each is the one with the median rate limit.
    """
    models = [well for well in deck.wells.values() if not why_no_model(deck, well, day)]

    def preference(well: Well) -> tuple[bool, float]:
        periods = well.periods_within(day, deck.timeline.end_day)
        days_open = sum(p.end_day - p.start_day for p in periods if _may_flow(p.state))
        return not well.driven_by, round(days_open, 3)

    designs = []
    for role in ("producer", "water injector", "gas injector"):
        if wells := [well for well in models if role_of(well.state_on(day)) == role]:
            best = max(map(preference, wells))
            wells = [well for well in wells if preference(well) == best]
            wells.sort(key=lambda well: _rate_limits(well.state_on(day)))
            designs.append(design_like(deck, wells[(len(wells) - 1) // 2], day))
    return designs


def design_like(deck: Deck, well: Well, day: float) -> WellDesign:
    """`why_no_model` must have nothing against the well.

    If the deck opens it later, the design has the limits of that opening from `day` on.
    """
    periods = well.periods_within(day, deck.timeline.end_day)
    first = next((index for index, each in enumerate(periods) if _may_flow(each.state)), 0)
    opening_day, state = periods[first].start_day, periods[first].state
    periods = [replace(periods[first], start_day=day), *periods[first + 1 :]]
    events = [event for event in deck.events_of(well.name) if not event.action]
    in_force = {e.keyword: e for e in events if e.day <= opening_day}
    records = [(day, _control_record(well.name, state))]
    records += [(day, _copy(in_force[key], well.name)) for key in SETTINGS if key in in_force]
    records += [
        (event.day, _copy(event, well.name))
        for event in events
        if opening_day < event.day < deck.timeline.end_day
        if event.keyword in (*CHANGING_LIMITS, *SETTINGS) or event.sets_well_status
    ]
    phase = "OIL" if state.kind == "producer" else state.fluid
    specified = in_force.get("WELSPECS")
    items: dict[int, Item] = {1: state.groups[0], 5: phase}
    if specified:
        items[5] = specified.given("PHASE") or phase
        items |= {specified.item_names.index(name): specified.given(name) for name in SPECIFIED}
    diameter = diameter_of(deck, well)
    return WellDesign(well.name, tuple(periods), diameter, with_items((), items), tuple(records))


def diameter_of(deck: Deck, well: Well) -> float:
    completing = (e for e in deck.events_of(well.name) if e.keyword == "COMPDAT")
    diameters = [event.number_in("DIAMETER") for event in completing]
    return next(filter(None, reversed(diameters)), DEFAULT_DIAMETER_IN_M / deck.units.length_in_m)


def _may_flow(state: WellState) -> bool:
    return state.is_open and all(state.limit(rate) != 0 for rate in RATES)


def _rate_limits(state: WellState) -> tuple[float, ...]:
    """Give the limit of the well's own mode first."""
    controls = [state.control, *RATES] if state.control in RATES else RATES
    return tuple(state.limit_in_force(control) for control in controls if control)


def _control_record(name: str, state: WellState) -> Entry:
    status = "OPEN" if state.is_open else "SHUT"
    limits = {place: state.limits.get(key) for key, place in state.item_positions.items()}
    if state.kind == "producer":
        return "WCONPROD", with_items((name, status, state.mode), limits)
    mode = "RATE" if state.mode == state.injected_rate else state.mode
    return "WCONINJE", with_items((name, state.fluid, status, mode), limits)


def _copy(event: Event, name: str) -> Entry:
    """A new well must not open the follow-on well of the deck's WECON."""
    return event.for_owner(name, {"FOLLOW_ON_WELL": None} if event.keyword == "WECON" else None)
