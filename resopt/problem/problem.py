"""What is to be optimized: the realizations, their decisions, constraints and objective."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from resopt.arrays import Floats, Vectors
from resopt.config.loading import LoadedConfig
from resopt.decisions.actions import actions_at
from resopt.decisions.building import Controls
from resopt.decisions.developments import Developments
from resopt.decisions.intervals import optimization_start
from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.development import Development
from resopt.problem.agreement import check_agreement
from resopt.problem.audit import Audit, audit_simulation, audited_vectors
from resopt.problem.constraints.building import build_constraints, constraints_under
from resopt.problem.constraints.kinds import Constraints, penalty, worst
from resopt.problem.constraints.region import Region
from resopt.problem.economics import Payment
from resopt.problem.ensemble import RealizationFiles, objective_of
from resopt.problem.objective import Objective
from resopt.problem.payments import capital_payments, change_payments
from resopt.problem.realization import Realization, make_ready, read_or_explain
from resopt.problem.well_vectors import kept_vectors
from resopt.schedule import Closure
from resopt.simulators.pool import Pool
from resopt.simulators.runner import SimulatorOutput

MISPLACED = 1.0
"""The violation of a well outside its box, or too near another."""
KEPT_DEVELOPMENTS = 64
"""Enough for a generation of any algorithm."""
BEGUN_WITHOUT = "this folder was begun without; give it as --start, with a new --out, to add them"


@dataclass(frozen=True)
class Appraisal:
    npv: float
    violation: float
    penalty: float


@dataclass(frozen=True)
class Problem:
    realizations: list[Realization]
    """Those held out come last."""
    names: tuple[str, ...]
    """Empty for a lone deck."""
    controls: Controls
    constraints: Constraints
    objective: Objective
    undeveloped: list[Realization]
    """With every well drilled at once. Without developments, they are the realizations."""
    development: Development | None = None
    """The one that the realizations and the constraints are of. None is the base case's."""
    develop: Callable[[Development | None], "Problem"] | None = None

    @property
    def space(self) -> DecisionSpace:
        return self.controls.space

    @cached_property
    def active_space(self) -> DecisionSpace:
        return self.space.under(self.development)

    @property
    def moves_wells(self) -> bool:
        return bool(self.space.developments and self.space.developments.locations)

    @property
    def capital(self) -> float:
        return self.capital_of(self.development)

    def under(self, development: Development | None) -> "Problem":
        if not (self.develop and self.space.developments):
            return self
        return self.develop(None if development == self.space.developments.base else development)

    def allows(self, development: Development | None) -> bool:
        developments = self.space.developments
        return not developments or developments.allows(development or developments.base)

    def capital_of(self, development: Development | None) -> float:
        """Discounted."""
        payments = capital_payments(self.space.developments, development)
        return self.realizations[0].valuation.cost_of(payments)

    @cached_property
    def region(self) -> Region:
        return Region(self.space, self.constraints.linear + self.constraints.implied)

    @property
    def held_out(self) -> range:
        return range(self.objective.size, len(self.realizations))

    def appraise(
        self, realization: int, point: Floats | None, vectors: Vectors, turnover: float | None
    ) -> Appraisal:
        """Value one simulation. The penalty's scale is the base case's `turnover`, or its own."""
        valuation = self.realizations[realization].valuation
        payments = capital_payments(self.space.developments, self.development)
        flow = valuation.cash_flow(vectors, payments + self._changes(point, self.development))
        excesses = self.constraints.vector_excesses(vectors)
        all_excesses = self.constraints.linear_excesses(self.space, point) + excesses
        scale = flow.turnover if turnover is None else turnover
        violation = max(map(worst, all_excesses), default=0.0)
        violation = violation if self.allows(self.development) else max(violation, MISPLACED)
        return Appraisal(flow.npv, violation, penalty(excesses, flow.npv, scale))

    def change_costs(self, point: Floats | None, development: Development | None) -> float:
        """Discounted, and the same on every realization."""
        return self.realizations[0].valuation.cost_of(self._changes(point, development))

    def _changes(self, point: Floats | None, development: Development | None) -> list[Payment]:
        has_cost = self.realizations[0].valuation.economics.change_cost
        return change_payments(actions_at(self.space, point, development)) if has_cost else []

    def audit(
        self,
        realization: int,
        point: Floats | None,
        output: SimulatorOutput,
        kept_shut: Sequence[Closure],
    ) -> Audit:
        deck = self.realizations[realization].deck
        return audit_simulation(deck, self.active_space.targets(point), output, kept_shut)


@dataclass(frozen=True)
class Field:
    """The decks of all realizations, read and found to agree, before any decision is defined."""

    decks: list[Deck]
    folders: list[Path]
    """Of each deck's shared files."""
    names: tuple[str, ...]
    objective: Objective
    config: LoadedConfig
    pool: Pool

    @property
    def start_day(self) -> float:
        return optimization_start(self.decks[0], self.config)

    def pose(self, controls: Controls) -> Problem:
        first, space = self.decks[0], controls.space
        constraints = build_constraints(first, space, self.config)
        converted = [each.well for each in (space.developments or Developments()).convertibles]
        audited = audited_vectors(first, (variable.slot for variable in space.variables))
        vectors = tuple(
            dict.fromkeys((*constraints.keys, *audited, *kept_vectors(first, converted)))
        )
        realizations = [
            make_ready(deck, self.config, self.pool, folder, vectors, space.days, deck is first)
            for deck, folder in zip(self.decks, self.folders, strict=True)
        ]
        whole = Problem(
            realizations, self.names, controls, constraints, self.objective, realizations
        )
        if not (developments := space.developments):
            return whole

        @lru_cache(KEPT_DEVELOPMENTS)
        def develop(development: Development | None) -> Problem:
            own = [each.under(development or developments.base) for each in realizations]
            limits = constraints_under(own[0].deck, space, self.config)
            return replace(
                whole,
                realizations=own,
                constraints=limits,
                development=development,
                develop=develop,
            )

        return develop(None)

    def pose_on(self, space: DecisionSpace, problem: Problem) -> Problem:
        """Pose the same problem on other variables."""
        if space == problem.space:
            return problem
        kept = {variable.name for variable in space.variables}
        lost = (v.name for v in problem.space.variables if v.name not in kept)
        left_out = problem.controls.left_out | dict.fromkeys(lost, BEGUN_WITHOUT)
        return self.pose(replace(problem.controls, space=space, left_out=left_out))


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
    field = Field(decks, folders, names, objective, config, pool)
    for other in decks[1:]:
        check_agreement(decks[0], other, field.start_day)
    return field
