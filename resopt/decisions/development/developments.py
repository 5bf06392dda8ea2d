"""All the developments that a problem allows: one choice from each kind of decision."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from resopt.common.arrays import Flags, Floats
from resopt.config.loading import LoadedConfig
from resopt.decisions.development.conversions import (
    Conversions,
    Convertible,
    configured_conversions,
)
from resopt.decisions.development.drilling import Drilling, configured_drilling
from resopt.decisions.development.interface import Decision, Editing, Effects, Expense, Outcome
from resopt.decisions.development.interventions import Interventions
from resopt.decisions.development.locations import (
    Location,
    Locations,
    Position,
    configured_locations,
    locations_in_grid,
)
from resopt.deck.edits.splicing import Edits
from resopt.deck.model import Deck, with_edits
from resopt.domain.development import Development


@dataclass(frozen=True)
class Developments:
    """The fields are what the store keeps of each kind of decision."""

    drilling: Drilling = field(default_factory=Drilling)
    locations: tuple[Location, ...] = ()
    convertibles: tuple[Convertible, ...] = ()
    conversion_days: tuple[float, ...] = ()
    fixed_wells: tuple[tuple[str, Position], ...] = ()

    @cached_property
    def kinds(self) -> tuple[Decision[Any], ...]:
        """In the order in which they are decided. Each must fit those before it."""
        return self.drilling, Locations(self.locations, self.fixed_wells), self.conversions

    @property
    def effects(self) -> tuple[Effects, ...]:
        return self.kinds

    @property
    def conversions(self) -> Conversions:
        return Conversions(self.convertibles, self.conversion_days)

    @property
    def only_moves_wells(self) -> bool:
        return not (self.drilling.candidate_wells or self.convertibles)

    def without_costs(self) -> "Developments":
        """Give only what decides how its developments are simulated."""
        candidates = tuple(replace(each, cost=0) for each in self.drilling.candidate_wells)
        return Developments(
            replace(self.drilling, candidate_wells=candidates),
            tuple(replace(location, positions=()) for location in self.locations),
            tuple(replace(each, cost=0) for each in self.convertibles),
        )

    def in_grid(
        self, deck: Deck, is_active: Flags, centres: Floats, config: LoadedConfig
    ) -> "Developments":
        """Give the locations the columns that the base case's grid allows."""
        wanted = Locations(self.locations)
        found = locations_in_grid(wanted, self.base, deck, is_active, centres, config)
        return replace(self, locations=found.wells, fixed_wells=found.fixed_wells)

    @cached_property
    def base(self) -> Development:
        """The deck's own wells, in their own places, drilled in the listed order."""
        return self._made_of([None] * len(self.kinds))

    @property
    def count(self) -> int:
        """How many developments there are, at most."""
        return prod(kind.count for kind in self.kinds)

    def every(self) -> list[Development]:
        return self._allowed(product(*(kind.every() for kind in self.kinds)))

    def neighbours(self, development: Development) -> list[Development]:
        choices = self._choices_in(development)
        changed = (
            (*choices[:index], other, *choices[index + 1 :])
            for index, kind in enumerate(self.kinds)
            for other in kind.neighbours(choices[index])
        )
        return [other for other in self._allowed(changed) if other != development]

    def allows(self, development: Development) -> bool:
        return all(kind.allows(development) for kind in self.kinds)

    def nearest(self, development: Development) -> Development:
        return self._made_of(self._choices_in(development))

    @property
    def dimension(self) -> int:
        """The number of keys. They lie in the unit box, so that any algorithm can search them."""
        return sum(kind.dimension for kind in self.kinds)

    def chosen_by(self, keys: Floats) -> Development:
        parts = np.split(keys, np.cumsum([kind.dimension for kind in self.kinds[:-1]]))
        return self._made_of(
            kind.chosen_by(part) for kind, part in zip(self.kinds, parts, strict=True)
        )

    def keys_of(self, development: Development) -> Floats:
        return np.concatenate([kind.keys_of(kind.choice_in(development)) for kind in self.kinds])

    def features(self, development: Development) -> list[float]:
        return [feature for kind in self.kinds for feature in kind.features(development)]

    @property
    def days(self) -> set[float]:
        """Every simulation ends a report step on these, beside its own wells' days."""
        return {day for kind in self.effects for day in kind.report_days(self.base)}

    def written_into(
        self, deck: Deck, development: Development, start_day: float, needs_motion: bool
    ) -> Deck:
        """Give the deck as it would read if its author had chosen this development."""
        editing = Editing(deck, development, start_day, needs_motion, Edits())
        for kind in self.effects:
            kind.edit(editing)
        edited = with_edits(deck, editing.edits, "wells on")
        for kind in self.effects:
            kind.verify(edited, development)
        return edited

    def expenses(self, development: Development) -> list[Expense]:
        return [expense for kind in self.effects for expense in kind.expenses(development)]

    def describe_options(self, deck: Deck) -> list[str]:
        return [line for kind in self.kinds for line in kind.describe_options(deck)]

    def describe_choice(
        self, development: Development, date_of: Callable[[float], str]
    ) -> list[str]:
        return [line for kind in self.kinds for line in kind.describe_choice(development, date_of)]

    def warnings(self, deck: Deck) -> list[str]:
        return [warning for kind in self.kinds for warning in kind.warnings(deck)]

    def summary_keys(self, deck: Deck) -> list[str]:
        return [key for kind in self.kinds for key in kind.summary_keys(deck)]

    def further_keys(self, development: Development) -> list[str]:
        """Give the summary keys that only this development's audit needs."""
        return []

    def first_breach(self, outcome: Outcome) -> str | None:
        return next((breach for kind in self.effects for breach in kind.breaches(outcome)), None)

    def first_dry_hole(self, outcome: Outcome) -> str | None:
        """Name a trial well or perforation that moves no fluid."""
        return None

    def _choices_in(self, development: Development) -> list[Any]:
        return [kind.choice_in(development) for kind in self.kinds]

    def _made_of(self, choices: Iterable[Any]) -> Development:
        development = Development()
        for kind, choice in zip(self.kinds, choices, strict=True):
            development = kind.added_to(development, choice)
        return development

    def _allowed(self, combinations: Iterable[Iterable[Any]]) -> list[Development]:
        distinct = dict.fromkeys(self._made_of(choices) for choices in combinations)
        return [development for development in distinct if self.allows(development)]


@dataclass(frozen=True, kw_only=True)
class Opportunities(Developments):
    """The developments of `resopt opportunities`, which have interventions and decide no more."""

    interventions: Interventions

    @property
    def effects(self) -> tuple[Effects, ...]:
        return (self.interventions,)

    def further_keys(self, development: Development) -> list[str]:
        return self.interventions.audited_keys(development)

    def first_dry_hole(self, outcome: Outcome) -> str | None:
        return next(self.interventions.dry_holes(outcome), None)


def configured_developments(
    deck: Deck, config: LoadedConfig, boundaries: tuple[float, ...]
) -> Developments | None:
    """`deck` has its candidate wells ready, and `boundaries` are those of the intervals."""
    if not config.values.decides_wells:
        return None
    locations = configured_locations(deck, config)
    conversions = configured_conversions(deck, config, boundaries)
    drilling = configured_drilling(deck, config, boundaries[0])
    return Developments(drilling, locations.wells, conversions.wells, conversions.days)
