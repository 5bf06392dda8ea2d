"""What is to be optimized: the realizations, their decisions, constraints and objective."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.actions import actions_at
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.building import Controls
from resopt.domain.development import Development
from resopt.domain.schedule import ShutIn, Target
from resopt.domain.tail import Tail
from resopt.problem.audit.targets import Audit
from resopt.problem.constraints.kinds import Constraints, penalty, worst
from resopt.problem.constraints.region import Region
from resopt.problem.economics.break_even import wells_beyond
from resopt.problem.economics.field_life import FieldLife
from resopt.problem.economics.payments import (
    capital_payments,
    change_payments,
    payments_at,
    zone_payments,
)
from resopt.problem.economics.shut_down import ShutDownRule
from resopt.problem.economics.valuation import CHANGES, Payment
from resopt.problem.objective import Objective
from resopt.problem.realization import Realization
from resopt.simulators.runner import SimulatorOutput

MISPLACED = 1.0
"""The violation of a well outside its box, or too near another."""
KEPT_DEVELOPMENTS = 64
"""How many developed problems are cached: enough for a generation of any algorithm."""


@dataclass(frozen=True)
class Appraisal:
    """Its fields are those of a stored `Simulation`."""

    npv: float
    tail_npv: float
    violation: float
    penalty: float
    shut_down_day: float | None
    tail_end_day: float | None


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

    @property
    def is_reactive(self) -> bool:
        return self.realizations[0].is_reactive

    @cached_property
    def reacting(self) -> "Problem":
        """The same problem, with each producer and then the field shut once it no longer pays."""
        if self.is_reactive:
            return self
        limits = self.space.shut_in_limits or ()
        return replace(self, realizations=[each.reacting_at(limits) for each in self.realizations])

    def under(self, development: Development | None, is_reactive: bool = False) -> "Problem":
        problem = self
        if self.develop and self.space.developments:
            is_base = development == self.space.developments.base
            problem = self.develop(None if is_base else development)
        return problem.reacting if is_reactive or self.is_reactive else problem

    def with_realizations(self, change: Callable[[Realization], Realization]) -> "Problem":
        """Give the problem with this change to each realization, under every development."""

        def changed(problem: Problem) -> Problem:
            return replace(
                problem,
                realizations=list(map(change, problem.realizations)),
                undeveloped=list(map(change, problem.undeveloped)),
                develop=develop if self.develop else None,
            )

        @lru_cache(KEPT_DEVELOPMENTS)
        def develop(development: Development | None) -> Problem:
            assert self.develop
            return changed(self.develop(development))

        return changed(self)

    def with_tail(self, tail: Tail | None) -> "Problem":
        if tail == self.tail:
            return self
        return self.with_realizations(lambda realization: realization.with_tail(tail))

    @property
    def tail(self) -> Tail | None:
        return self.realizations[0].valuation.tail

    def shut_down_rule(self, realization: int) -> ShutDownRule | None:
        return self.realizations[realization].shut_down_rule(self.space, self.constraints)

    def would_react(self, realization: int, vectors: Vectors) -> bool:
        """Whether reacting would shut anything that flows in this simulation."""
        if any(wells_beyond(self.space.shut_in_limits or (), vectors)):
            return True
        simulated = self.realizations[realization]
        rule = replace(simulated, is_reactive=True).shut_down_rule(self.space, self.constraints)
        if not rule or simulated.valuation.economics.economic_limit:
            return False  # Every schedule is then shut down already.
        day = rule.best_day(vectors)
        return day is not None and day < simulated.valuation.last_day(vectors) * (1 - 1e-6)

    def targets_at(self, point: Floats | None) -> list[Target]:
        """Give the targets to write. Reactive control on the deck's own rates needs none."""
        return [] if point is None and self.is_reactive else self.active_space.targets(point)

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
        self,
        realization: int,
        point: Floats | None,
        vectors: Vectors,
        tail: Vectors,
        turnover: float | None,
    ) -> Appraisal:
        """Value one simulation. The penalty's scale is the base case's `turnover`, or its own."""
        valuation = self.realizations[realization].valuation
        life = FieldLife.ended_by(self.shut_down_rule(realization), vectors, tail)
        payments = payments_at(self.space, point, self.development)
        flow, with_tail = life.cash_flows(valuation, payments)
        excesses = self.constraints.vector_excesses(life.forecast)
        all_excesses = self.constraints.linear_excesses(self.space, point) + excesses
        scale = flow.turnover if turnover is None else turnover
        violation = max(map(worst, all_excesses), default=0.0)
        if not self.allows(self.development):
            violation = max(violation, MISPLACED)
        return Appraisal(
            with_tail.npv,
            with_tail.npv - flow.npv,
            violation,
            penalty(excesses, flow.npv, scale),
            life.shut_down_day,
            life.tail_end_day,
        )

    @property
    def change_cost(self) -> float:
        return self.realizations[0].valuation.economics.change_cost

    def cost_of_change(self, day: float) -> float:
        """Give the discounted cost of changing one target on this day."""
        return self.realizations[0].valuation.cost_of([Payment(CHANGES, day, 1)])

    def zone_costs(self, point: Floats) -> float:
        """Give the discounted cost of the valves and the shut-offs."""
        valuation = self.realizations[0].valuation
        actions = (
            actions_at(self.space, point, self.development) if valuation.has_zone_costs else []
        )
        return valuation.cost_of(zone_payments(actions, valuation.start_day))

    def change_costs(self, point: Floats | None, development: Development | None) -> float:
        """Give the discounted cost of all changes, which is the same on every realization."""
        actions = actions_at(self.space, point, development) if self.change_cost else []
        return self.realizations[0].valuation.cost_of(change_payments(actions))

    def audit(
        self,
        realization: int,
        point: Floats | None,
        output: SimulatorOutput,
        kept_shut: Sequence[ShutIn],
    ) -> Audit:
        life = FieldLife.ended_by(self.shut_down_rule(realization), output.vectors, output.tail)
        audited = self.realizations[realization]
        audit = audited.audit(self.targets_at(point), output, kept_shut, life.shut_down_day)
        return replace(audit, is_inactive=False) if self.is_reactive else audit
