"""What is to be optimized: the realizations, their decisions, constraints and objective."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.actions import actions_at
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.building import Controls
from resopt.domain.development import Development
from resopt.domain.schedule import ShutIn
from resopt.problem.audit.targets import Audit
from resopt.problem.constraints.kinds import Constraints, penalty, worst
from resopt.problem.constraints.region import Region
from resopt.problem.economics.payments import capital_payments, change_payments
from resopt.problem.economics.valuation import CHANGES, Payment
from resopt.problem.objective import Objective
from resopt.problem.realization import Realization
from resopt.simulators.runner import SimulatorOutput

MISPLACED = 1.0
"""The violation of a well outside its box, or too near another."""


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
    """The realizations with every well drilled at once, before a development is written in."""
    development: Development | None = None
    """The development that the realizations and constraints are for. None is the base case's."""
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
        """Give the discounted cost of the development's drilling and conversions."""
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
        if not self.allows(self.development):
            violation = max(violation, MISPLACED)
        return Appraisal(flow.npv, violation, penalty(excesses, flow.npv, scale))

    @property
    def change_cost(self) -> float:
        return self.realizations[0].valuation.economics.change_cost

    def cost_of_change(self, day: float) -> float:
        """Give the discounted cost of changing one target on this day."""
        return self.realizations[0].valuation.cost_of([Payment(CHANGES, day, 1)])

    def change_costs(self, point: Floats | None, development: Development | None) -> float:
        """Give the discounted cost of all changes, which is the same on every realization."""
        return self.realizations[0].valuation.cost_of(self._changes(point, development))

    def _changes(self, point: Floats | None, development: Development | None) -> list[Payment]:
        if not self.change_cost:
            return []
        return change_payments(actions_at(self.space, point, development))

    def audit(
        self,
        realization: int,
        point: Floats | None,
        output: SimulatorOutput,
        kept_shut: Sequence[ShutIn],
    ) -> Audit:
        targets = self.active_space.targets(point)
        return self.realizations[realization].audit(targets, output, kept_shut)
