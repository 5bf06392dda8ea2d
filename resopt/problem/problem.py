"""What is to be optimized: the realizations, their decisions, constraints and objective."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from resopt.arrays import Floats, Vectors
from resopt.config.loading import LoadedConfig
from resopt.decisions.actions import actions_at, extra_days
from resopt.decisions.building import Controls
from resopt.decisions.intervals import optimization_start
from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.problem.agreement import check_agreement
from resopt.problem.audit import Audit, audit_simulation, audited_vectors
from resopt.problem.constraints.building import build_constraints
from resopt.problem.constraints.kinds import Constraints, penalty, worst
from resopt.problem.constraints.region import Region
from resopt.problem.ensemble import RealizationFiles, objective_of
from resopt.problem.objective import Objective
from resopt.problem.realization import Realization, make_ready, read_or_explain
from resopt.problem.well_vectors import kept_vectors
from resopt.schedule import Closure
from resopt.simulators.pool import Pool
from resopt.simulators.runner import SimulatorOutput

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

    @property
    def space(self) -> DecisionSpace:
        return self.controls.space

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
        flow = valuation.cash_flow(vectors, self._change_days(point))
        excesses = self.constraints.vector_excesses(vectors)
        all_excesses = self.constraints.linear_excesses(self.space, point) + excesses
        scale = flow.turnover if turnover is None else turnover
        violation = max(map(worst, all_excesses), default=0.0)
        return Appraisal(flow.npv, violation, penalty(excesses, flow.npv, scale))

    def change_costs(self, point: Floats | None) -> float:
        """Discounted, and the same on every realization."""
        return sum(map(self.realizations[0].valuation.cost_of_change, self._change_days(point)))

    def _change_days(self, point: Floats | None) -> list[float]:
        has_cost = self.realizations[0].valuation.economics.change_cost
        return extra_days(actions_at(self.space, point)) if has_cost else []

    def audit(
        self,
        realization: int,
        point: Floats | None,
        output: SimulatorOutput,
        kept_shut: Sequence[Closure],
    ) -> Audit:
        deck = self.realizations[realization].deck
        return audit_simulation(deck, self.space.targets(point), output, kept_shut)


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
        audited = audited_vectors(first, (variable.slot for variable in space.variables))
        vectors = tuple(dict.fromkeys((*constraints.keys, *audited, *kept_vectors(first))))
        realizations = [
            make_ready(deck, self.config, self.pool, folder, vectors, space.days, deck is first)
            for deck, folder in zip(self.decks, self.folders, strict=True)
        ]
        return Problem(realizations, self.names, controls, constraints, self.objective)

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
