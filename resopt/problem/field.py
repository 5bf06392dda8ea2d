"""The decks of all realizations, and the problem that is posed on them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.decisions.development.developments import Developments
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.building import Controls
from resopt.decisions.targets.intervals import optimization_start
from resopt.decisions.targets.variable import Slot
from resopt.decisions.zones import configured_zones
from resopt.deck.model import Deck
from resopt.domain.development import Development
from resopt.problem.agreement import check_agreement, with_every_well
from resopt.problem.audit.targets import audited_vectors
from resopt.problem.constraints.building import build_constraints, constraints_under
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.ensemble import RealizationFiles, objective_of
from resopt.problem.objective import Objective
from resopt.problem.problem import KEPT_DEVELOPMENTS, Problem
from resopt.problem.realization import Realization, make_ready, read_or_explain
from resopt.problem.well_vectors import kept_vectors
from resopt.simulators.pool import Pool


@dataclass(frozen=True)
class Field:
    """The decks have been read and found to agree. No decision is defined yet."""

    decks: list[Deck]
    folders: list[Path]
    """For each deck, the folder of the files that its simulations share."""
    names: tuple[str, ...]
    objective: Objective
    config: LoadedConfig
    pool: Pool
    warnings: tuple[str, ...] = ()

    @cached_property
    def deck(self) -> Deck:
        """The deck that decisions are defined on. It is not simulated."""
        return with_every_well(self.decks)

    @property
    def start_day(self) -> float:
        return optimization_start(self.decks[0], self.config)

    def pose(self, controls: Controls) -> Problem:
        """Build the problem. This writes each realization's files, so a command does it once."""
        space = controls.space
        constraints = build_constraints(self.deck, space, self.config)
        realizations = self.realizations_for(
            [variable.slot for variable in space.variables],
            space.developments,
            space.days,
            space.boundaries[0],
            constraints.keys,
        )
        return self._problem(controls, constraints, realizations)

    def with_ranges(self, problem: Problem, space: DecisionSpace) -> Problem:
        """Give the problem with other ranges or positions. Its wells and days must be the same."""
        if space == problem.space:
            return problem
        constraints = build_constraints(self.deck, space, self.config)
        controls = replace(problem.controls, space=space)
        return self._problem(controls, constraints, problem.undeveloped)

    def realizations_for(
        self,
        slots: Iterable[Slot],
        developments: Developments | None,
        report_days: Collection[float],
        start_day: float,
        constrained_keys: Sequence[str] = (),
        maps_oil: bool = True,
    ) -> list[Realization]:
        """Make the decks ready to be simulated with targets on these controls and days."""
        developments = developments or Developments()
        audited = audited_vectors(self.deck, slots)
        kept = kept_vectors(self.deck, [each.well for each in developments.convertibles])
        realizations = []
        for deck, folder in zip(self.decks, self.folders, strict=True):
            # Asking for a well's connections gives them wherever it is moved.
            keys = (*constrained_keys, *audited, *kept, *developments.summary_keys(deck))
            vectors = tuple(dict.fromkeys(keys))
            has_map = maps_oil and deck is self.decks[0]
            realizations.append(
                make_ready(
                    deck, self.config, self.pool, folder, vectors, report_days, has_map, start_day
                )
            )
        return realizations

    def _problem(
        self, controls: Controls, constraints: Constraints, realizations: list[Realization]
    ) -> Problem:
        undeveloped = Problem(
            realizations, self.names, controls, constraints, self.objective, realizations
        )
        developments = controls.space.developments
        if not developments:
            return undeveloped

        @lru_cache(KEPT_DEVELOPMENTS)
        def develop(development: Development | None) -> Problem:
            developed = [
                each.under(developments, development or developments.base) for each in realizations
            ]
            deck = with_every_well([each.deck for each in developed])
            limits = constraints_under(deck, controls.space, self.config)
            return replace(
                undeveloped,
                realizations=[each.also_reading(limits.keys) for each in developed],
                constraints=limits,
                development=development,
                develop=develop,
            )

        return develop(None)


def read_field(
    realizations: list[RealizationFiles], config: LoadedConfig, pool: Pool, scratch: Path
) -> Field:
    objective = objective_of(realizations, config)
    folders = [scratch / f"shared{index}" for index in range(len(realizations))]
    decks = [
        read_or_explain(files.deck, files.swap, config, pool, folder)
        for files, folder in zip(realizations, folders, strict=True)
    ]
    names = tuple(files.name for files in realizations) if len(realizations) > 1 else ()
    warnings = check_agreement(decks, optimization_start(decks[0], config))
    zones = configured_zones(decks, config)
    decks = [replace(deck, zones=zones) for deck in decks]
    return Field(decks, folders, names, objective, config, pool, tuple(warnings))


def read_one_deck(path: Path, config: LoadedConfig, pool: Pool, scratch: Path) -> Field:
    """Read the deck as it is, whatever realizations the configuration has."""
    folder = scratch / "shared"
    deck = read_or_explain(path, None, config, pool, folder)
    deck = replace(deck, zones=configured_zones([deck], config))
    return Field([deck], [folder], (), Objective(), config, pool)
