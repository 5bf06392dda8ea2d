"""The decision of which wells the rigs drill, and in what order."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations, product
from math import comb, factorial, inf
from typing import Annotated

import numpy as np
from pydantic import Field

from resopt.common.arrays import Floats
from resopt.common.wording import counted, listed
from resopt.config.loading import LoadedConfig
from resopt.decisions.development.interface import (
    LAST_EARLINESS,
    Decision,
    Editing,
    Expense,
    Outcome,
)
from resopt.decisions.development.new_wells import with_new_wells
from resopt.decisions.naming import check_undrilled, configured_wells
from resopt.decisions.targets.intervals import optimization_start
from resopt.deck.edits.late_wells import with_wells_set_up
from resopt.deck.edits.splicing import Edits
from resopt.deck.model import Deck, with_edits
from resopt.deck.schedule.actions import may_open, watches_low_rate
from resopt.deck.schedule.expansion import match_names
from resopt.deck.schedule.timeline import SAME_TIME_DAYS
from resopt.deck.wells.states import Well
from resopt.domain.controls import RATES
from resopt.domain.development import Development, Opening
from resopt.errors import suggest
from resopt.simulators.steps import FLOWS, SHUT, TRICKLE_SHARE

DELAYS = 4
"""`max_delay` is divided into this many parts, and a rig waits for a whole number of them."""
TRICKLE_RATE = 1e-6
"""It keeps a field from being exactly at rest, and moves nothing that counts."""
LEAST_M3_PER_DAY = 0.01
"""A well that is not yet drilled must stay below this rate."""

Order = tuple[tuple[int, int], ...]
"""For each well that is drilled, in turn: its number, and its rig's delay in parts."""


@dataclass(frozen=True)
class CandidateWell:
    """A well that the deck defines, and a rig may drill."""

    well: str
    days: float
    cost: float
    is_optional: bool


@dataclass(frozen=True)
class Drilling(Decision[Order]):
    """Its keys are a priority for each well, whether each optional one is drilled, and delays."""

    candidate_wells: Annotated[tuple[CandidateWell, ...], Field(alias="prospects")] = ()
    """The alias is their name in the store."""
    rigs: int = 1
    start_day: float = 0.0
    end_day: float = 0.0
    """The last day of the schedule."""
    max_delay: float = 0.0

    @property
    def listed_order(self) -> Order:
        return tuple((number, 0) for number in range(len(self.candidate_wells)))

    @property
    def dimension(self) -> int:
        keys_per_well = 2 if self.max_delay else 1
        return len(self.candidate_wells) * keys_per_well + len(self._optional)

    @property
    def count(self) -> int:
        optional = len(self._optional)
        needed = len(self.candidate_wells) - optional
        return sum(
            comb(optional, more) * factorial(needed + more) * len(self._delays) ** (needed + more)
            for more in range(optional + 1)
        )

    @property
    def _optional(self) -> list[int]:
        return [
            number for number, candidate in enumerate(self.candidate_wells) if candidate.is_optional
        ]

    @property
    def _delays(self) -> range:
        return range(DELAYS + 1 if self.max_delay else 1)

    def openings(self, order: Order) -> tuple[Opening, ...]:
        """Each well goes to the rig that is free first. One that would end too late is left out."""
        free_from = [self.start_day] * self.rigs
        openings = []
        for number, delay in order:
            candidate = self.candidate_wells[number]
            rig = free_from.index(min(free_from))
            start = round(free_from[rig] + delay * self.max_delay / DELAYS, 6)
            end = round(start + candidate.days, 6)
            if end < self.end_day:
                openings.append(Opening(start, end, candidate.well))
                free_from[rig] = end
        return tuple(sorted(openings))

    def added_to(self, development: Development, choice: Order | None) -> Development:
        """Add the order of drilling, provided that it leaves time for every required well.

        If it does not, it is tried without its delays, and then the listed order takes its place.
        """
        order = self.listed_order if choice is None else choice
        without_delays = tuple((number, 0) for number, _ in order)
        attempts = (self.openings(each) for each in (order, without_delays, self.listed_order))
        openings = next(each for each in attempts if self.drills_required_wells(each))
        drilled = {opening.well for opening in openings}
        undrilled = tuple(each.well for each in self.candidate_wells if each.well not in drilled)
        return replace(development, openings=openings, undrilled=undrilled)

    def drills_required_wells(self, openings: tuple[Opening, ...]) -> bool:
        drilled = {opening.well for opening in openings}
        return all(each.is_optional or each.well in drilled for each in self.candidate_wells)

    def allows(self, development: Development) -> bool:
        return self.drills_required_wells(development.openings)

    def choice_in(self, development: Development) -> Order:
        unplaced = {candidate.well: number for number, candidate in enumerate(self.candidate_wells)}
        free_from = [self.start_day] * self.rigs
        order = []
        for opening in development.openings:
            if opening.well not in unplaced:
                continue
            rig = free_from.index(min(free_from))
            waited = (opening.start_day - free_from[rig]) / (self.max_delay or np.inf) * DELAYS
            delay = min(max(round(waited), 0), DELAYS)
            order.append((unplaced.pop(opening.well), delay))
            free_from[rig] = opening.open_day
        order += [(number, 0) for number in unplaced.values() if number not in self._optional]
        return tuple(order)

    def chosen_by(self, keys: Floats) -> Order:
        wells = len(self.candidate_wells)
        priorities, choices, delays = np.split(keys, [wells, wells + len(self._optional)])
        skipped = {n for n, key in zip(self._optional, choices, strict=True) if key < 0.5}
        parts = (delays * (DELAYS + 1)).clip(0, DELAYS) if self.max_delay else np.zeros(wells)
        ranked = np.argsort(-priorities, kind="stable").tolist()
        return tuple((number, int(parts[number])) for number in ranked if number not in skipped)

    def keys_of(self, choice: Order) -> Floats:
        wells = len(self.candidate_wells)
        delays = dict(choice)
        drilled_first = dict.fromkeys([*delays, *range(wells)])
        ranks = {number: rank for rank, number in enumerate(drilled_first)}
        keys = [1 - (ranks[number] + 0.5) / wells for number in range(wells)]
        keys += [0.75 if number in delays else 0.25 for number in self._optional]
        if self.max_delay:
            keys += [(delays.get(number, 0) + 0.5) / (DELAYS + 1) for number in range(wells)]
        return np.array(keys)

    def every(self) -> Iterator[Order]:
        for size in range(len(self._optional) + 1):
            for skipped in combinations(self._optional, size):
                drilled = [number for number, _ in self.listed_order if number not in skipped]
                for wells, delays in product(
                    permutations(drilled), product(self._delays, repeat=len(drilled))
                ):
                    yield tuple(zip(wells, delays, strict=True))

    def neighbours(self, choice: Order) -> Iterator[Order]:
        """Move, drop, add, exchange or delay one well."""
        order = choice
        spare = [(number, 0) for number in self._optional if number not in dict(order)]
        for place, (number, delay) in enumerate(order):
            before, after = order[:place], order[place + 1 :]
            if number in self._optional:
                yield before + after
                yield from ((*before, other, *after) for other in spare)
            yield from _inserted((number, delay), before + after)
            yield from ((*before, (number, other), *after) for other in self._delays)
        for first, second in combinations(range(len(order)), 2):
            swapped = list(order)
            swapped[first], swapped[second] = order[second], order[first]
            yield tuple(swapped)
        for other in spare:
            yield from _inserted(other, order)

    def features(self, development: Development) -> list[float]:
        """Give how early each well opens, and whether each optional one does."""
        days = {opening.well: opening.open_day - self.start_day for opening in development.openings}
        candidates = self.candidate_wells
        longest = sum(each.days + self.max_delay for each in candidates) / self.rigs or 1.0
        earliness = [
            1 - (1 - LAST_EARLINESS) * days[each.well] / longest if each.well in days else 0.0
            for each in candidates
        ]
        is_drilled = [0.5 if each.well in days else 0.0 for each in candidates if each.is_optional]
        return earliness + is_drilled

    def edit(self, editing: Editing) -> None:
        """The deck has all these wells open from the start, as `with_candidates_ready` gives it."""
        deck, development, edits = editing.deck, editing.development, editing.edits
        for name in (*development.undrilled, *(opening.well for opening in development.openings)):
            well = deck.wells[name]
            open_day, _ = development.span_of(name)
            shut_on = _mention_days(well, editing.start_day, open_day)
            for day in shut_on:
                edits.added[day].append(("WELOPEN", (name, "SHUT")))
            if shut_on and open_day < deck.timeline.end_day and well.state_on(open_day).is_open:
                edits.added[open_day].append(("WELOPEN", (name, "OPEN")))
        if editing.needs_motion:
            _keep_in_motion(deck, development, editing.start_day, edits)

    def report_days(self, base: Development) -> set[float]:
        return {opening.open_day for opening in base.openings}

    def expenses(self, development: Development) -> list[Expense]:
        costs = {each.well: each.cost for each in self.candidate_wells}
        return [
            Expense(each.well, each.open_day, costs[each.well]) for each in development.openings
        ]

    def describe_options(self, deck: Deck) -> list[str]:
        if not self.candidate_wells:
            return []
        rigs = f"{counted(self.rigs, 'rig')} from {deck.timeline.describe(self.start_day)}"
        if self.max_delay:
            rigs += f", each waiting up to {self.max_delay:g} days before a well"
        wells_by_terms = defaultdict(list)
        for each in self.candidate_wells:
            terms = f"{each.days:g} days to drill, for {each.cost:,.10g}"
            wells_by_terms[f"{terms}, optional" if each.is_optional else terms].append(each.well)
        return [rigs, *(f"{', '.join(names)}: {terms}" for terms, names in wells_by_terms.items())]

    def describe_choice(
        self, development: Development, date_of: Callable[[float], str]
    ) -> list[str]:
        sentences = []
        if drilled := [opening.well for opening in development.openings]:
            in_order = ", in that order" if len(drilled) > 1 else ""
            sentences.append(f"Drill {listed(drilled)}{in_order}.")
        if development.undrilled:
            sentences.append(f"Do not drill {listed(development.undrilled)}.")
        return sentences

    def warnings(self, deck: Deck) -> list[str]:
        names = [each.well for each in self.candidate_wells]
        actions = [event for event in deck.events if event.keyword == "ACTIONX"]
        warnings = []
        for action in actions:
            if watched := [name for name in names if watches_low_rate(action, name)]:
                warnings.append(
                    f"The action {action[0]} ({action.where}) watches {listed(watched)}. Until "
                    "such a well is drilled its rates are zero, which may set the action off."
                )
        return warnings

    def breaches(self, outcome: Outcome) -> Iterator[str]:
        drilled = [opening.well for opening in outcome.development.openings]
        for name in (*outcome.development.undrilled, *drilled):
            yield from _flow_before_drilling(outcome, name)
        for name in drilled:
            yield from _failure_to_open(outcome, name)


def with_candidates_ready(deck: Deck, config: LoadedConfig) -> Deck:
    """Give the deck with all the wells under [drilling] open from the start of optimization."""
    if not (entry := config.values.drilling):
        return deck
    start_day = optimization_start(deck, config)
    deck = with_new_wells(deck, config, start_day)
    key = "drilling, wells"
    names = configured_wells(entry.patterns, deck, config, key)
    for name in names:
        well = deck.wells[name]
        check_undrilled(deck, well, config, key)
        for event in deck.events_of(well.name):
            if may_open(event):
                raise config.error(
                    key,
                    f"an action may open {well.name} before it is drilled ({event.keyword} at "
                    f"{event.where}). Leave the well out of that record, or out of [drilling].",
                )
        if not any(period.state.mode not in ("", "HIST") for period in well.periods):
            raise config.error(key, f"{well.name} has no controls. Give it WCONPROD or WCONINJE.")
    return with_wells_open(deck, names, start_day)


def with_wells_open(deck: Deck, names: Sequence[str], start_day: float) -> Deck:
    """Give the deck with these wells set up and open on a day, however late it brings them in."""
    deck = with_wells_set_up(deck, names, start_day)
    edits = Edits()
    for name in names:
        well = deck.wells[name]
        first_open = next((p.start_day for p in well.periods if p.state.is_open), float("inf"))
        for day in _mention_days(well, start_day, first_open):
            edits.added[day].append(("WELOPEN", (name, "OPEN")))
    return with_edits(deck, edits, "wells on") if edits.added else deck


def configured_drilling(deck: Deck, config: LoadedConfig, first_day: float) -> Drilling:
    if not (entry := config.values.drilling):
        return Drilling()
    timeline = deck.timeline
    names = configured_wells(entry.patterns, deck, config, "drilling, wells")
    for name in names:
        if not deck.wells[name].state_on(first_day).is_open:
            raise config.error(
                "drilling, wells",
                f"{name} has no open connection in an active cell. Check its COMPDAT.",
            )
    start_day = first_day if entry.start is None else timeline.day_of(entry.start)
    if not first_day <= start_day < timeline.end_day:
        raise config.error(
            "drilling, start",
            f"optimization runs from {timeline.describe(first_day)} to "
            f"{timeline.describe(timeline.end_day)}. Choose a date between them.",
        )
    days = _by_well(entry.days, names, config, "drilling, days")
    costs = _by_well(entry.cost, names, config, "drilling, cost")
    patterns = ("*",) if entry.optional is True else entry.optional or ()
    optional: set[str] = set()
    for pattern in patterns:
        optional.update(_matching(pattern, names, config, "drilling, optional"))
    candidate_wells = tuple(
        CandidateWell(name, days[name], costs[name], name in optional) for name in names
    )
    drilling = Drilling(candidate_wells, entry.rigs, start_day, timeline.end_day, entry.max_delay)
    if not drilling.drills_required_wells(drilling.openings(drilling.listed_order)):
        raise config.error(
            "drilling",
            f"the wells cannot all be drilled before {timeline.describe(timeline.end_day)}. Add "
            "rigs, shorten days, or make the last ones optional.",
        )
    return drilling


def _by_well(
    value: float | dict[str, float], names: list[str], config: LoadedConfig, key: str
) -> dict[str, float]:
    table = value if isinstance(value, dict) else {"*": value}
    found = {}
    for pattern, number in table.items():
        for name in _matching(pattern, names, config, key):
            found[name] = number
    for name in names:
        if name not in found:
            raise config.error(key, f"the table has no {name}. Add it, or give one number for all.")
    return found


def _matching(pattern: str, names: Sequence[str], config: LoadedConfig, key: str) -> list[str]:
    if not (matched := match_names(pattern.strip(), names)):
        raise config.error(key, f"'{pattern}' is not among its wells. {suggest(pattern, names)}")
    return matched


def _inserted(well: tuple[int, int], order: Order) -> Iterator[Order]:
    return ((*order[:place], well, *order[place:]) for place in range(len(order) + 1))


def _keep_in_motion(deck: Deck, development: Development, start_day: float, edits: Edits) -> None:
    """Let one well trickle until the first is drilled, for a simulator that aborts at rest.

    Only a field of one layer needs this, because it is exactly at rest while no well flows.
    """
    days = {name: development.span_of(name)[0] for name in deck.wells}
    flowing = [name for name, well in deck.wells.items() if well.state_on(start_day).is_open]
    end_day = min([deck.timeline.end_day, *(days[name] for name in flowing)])
    if deck.parsed.shape[2] > 1 or end_day <= start_day:
        return
    for name in sorted(flowing, key=lambda name: days[name]):
        well = deck.wells[name]
        state = well.state_on(start_day)
        is_steady = _mention_days(well, start_day, end_day + SAME_TIME_DAYS) == [start_day]
        if not is_steady or state.control not in RATES:
            continue
        if limit := state.limit(state.control):
            edits.added[start_day].remove(("WELOPEN", (name, "SHUT")))
            edits.added[start_day].append(("WELTARG", (name, state.mode, TRICKLE_RATE)))
            edits.added[end_day].append(("WELTARG", (name, state.mode, limit)))
            if days[name] > end_day:
                edits.added[end_day].append(("WELOPEN", (name, "SHUT")))
            return


def _mention_days(well: Well, start_day: float, end_day: float) -> list[float]:
    """Give the first day, and the others on which the deck may open or shut the well."""
    days = {start_day, *(m.day for m in well.mentions), *(p.start_day for p in well.periods)}
    return sorted(day for day in days if start_day <= day < end_day)


def _flow_before_drilling(outcome: Outcome, name: str) -> Iterator[str]:
    deck, steps = outcome.deck, outcome.steps
    open_day, _ = outcome.development.span_of(name)
    flows = np.zeros(len(steps.middles), dtype=bool)
    for period in deck.wells[name].periods:
        if not period.state.is_open:
            flows |= steps.during(period.start_day, period.end_day) & steps.flowing(name)
    # A well that only keeps a field in motion is open, but must not have a real rate.
    least = LEAST_M3_PER_DAY / deck.units.rate_in_m3_per_day("oil_rate")
    for flow in FLOWS:
        if (rates := steps.vector(f"W{flow}R", name)) is not None:
            flows |= rates > max(least, TRICKLE_SHARE * steps.vectors[f"F{flow}R"].max())
    flows &= steps.during(-inf, open_day)
    if flows.any():
        since = outcome.date_of_step(int(flows.argmax()))
        drilled = "not drilled" if open_day == inf else f"drilled only by day {open_day:g}"
        yield f"{name} flows from {since}, although it is {drilled}"


def _failure_to_open(outcome: Outcome, name: str) -> Iterator[str]:
    """A well that cannot flow at its limits was opened all the same, and has its warning."""
    deck, steps = outcome.deck, outcome.steps
    day, _ = outcome.development.span_of(name)
    step = steps.edge_near(day)
    if step == len(steps.middles) or not deck.wells[name].state_on(day).is_open:
        return
    # A shut-in with a known cause, or a target of zero, explains a well that stays shut.
    explained_from = [
        shut_in.start_day
        for shut_in in outcome.shut_ins
        if shut_in.well == name and shut_in.cause != "unexplained"
    ]
    explained_from += [t.start_day for t in outcome.targets if t.well == name and not t.value]
    is_explained = min(explained_from, default=inf) < steps.middles[step]
    if steps.has_status(name, SHUT)[step] and not is_explained:
        yield f"{name} stays shut on {deck.timeline.describe(day)}, when it is to open"
