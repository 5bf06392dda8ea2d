"""A problem whose NPV is a formula, on which a strategy's logic is tested with no simulator."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.variable import Piece, Variable
from resopt.models.blackoil.adjoint.linearizing import LABELS
from resopt.models.blackoil.adjoint.well_controls import control_of
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.constraints.region import Region
from resopt.problem.objective import Objective
from resopt.runs.simulation import Simulated, Simulation
from resopt.search.task.budget import Budget
from resopt.search.task.checkpoints import Checkpoints
from resopt.search.task.history import History
from resopt.search.task.plan_facts import PlanFacts
from resopt.search.task.task import Task

HIGHEST_RATE, INTERVAL_DAYS, TURNOVER = 100.0, 100.0, 1e6


def rate_space(wells, intervals, developments=None):
    """The deck has every well at its highest rate."""
    boundaries = tuple(INTERVAL_DAYS * number for number in range(intervals + 1))
    variables = (
        Variable(
            f"P{well}",
            "oil_rate",
            "producer",
            number,
            (Piece(*days, 0, HIGHEST_RATE, HIGHEST_RATE),),
        )
        for well in range(wells)
        for number, days in enumerate(pairwise(boundaries))
    )
    return DecisionSpace(boundaries, tuple(variables), developments)


@dataclass(frozen=True)
class FormulaProblem:
    space: DecisionSpace
    constraints: Constraints = field(default_factory=Constraints)
    objective: Objective = field(default_factory=Objective)
    development: object = None
    change_cost: float = 0.0
    is_reactive: bool = False

    @cached_property
    def active_space(self):
        return self.space.under(self.development)

    @cached_property
    def region(self):
        return Region(self.space, self.constraints.linear)

    def under(self, development, is_reactive=False):
        assert not is_reactive
        is_base = not self.space.developments or development == self.space.developments.base
        return replace(self, development=None if is_base else development)

    def capital_of(self, development):
        return 0.0

    def cost_of_change(self, day):
        return 0.0

    def zone_costs(self, point):
        return 0.0

    def change_costs(self, point, development):
        return 0.0


class Bowl:
    """Its NPV peaks at `best`, which is [well, interval]. No well can do more than `capacity`."""

    def __init__(self, best, capacity=HIGHEST_RATE):
        self.best, self.capacity = np.array(best, dtype=float), capacity

    def npv(self, rates, development):
        return TURNOVER * (1 - np.mean(((rates - self.best) / HIGHEST_RATE) ** 2))

    def slopes(self, rates):
        return -2 * TURNOVER * (rates - self.best) / HIGHEST_RATE**2 / rates.size


class FormulaSimulations:
    """It has one formula for each realization. A formula's NPV of None is a failed simulation."""

    workers = 2

    def __init__(self, problem, formulas, store):
        self.problem, self.formulas, self.store = problem, formulas, store
        self.turnovers = dict.fromkeys(range(len(formulas)), TURNOVER)
        self.done, self.with_gradient = {}, set()
        self.run([self.describe(0, "base", None, None, r) for r in self.turnovers], None, True)

    def stored(self):
        return [self.done[key] for key in sorted(self.done)]

    def seconds_for(self, simulations):
        return 0.01 * simulations

    def describe(self, number, stage, point, development, realization):
        return Simulation(
            number, stage, point, None, None, None, 0, realization, development=development
        )

    def run(self, batch, deadline, with_gradient):
        keys = [(each.number, each.realization) for each in batch]
        for key, simulation in zip(keys, batch, strict=True):
            if key not in self.done:
                self.done[key] = self._valued(simulation)
                self.store.add([Simulated(self.done[key], self.vectors_of(simulation), {})])
                if with_gradient:
                    self.with_gradient.add(key)
        return [self.done[key] for key in keys]

    def targets_of(self, point):
        """Give [well, interval]."""
        space = self.problem.space
        point = space.base_point() if point is None else point
        targets = [v.widest.value_at(f) for v, f in zip(space.variables, point, strict=True)]
        return np.reshape(targets, (-1, len(space.boundaries) - 1))

    def vectors_of(self, simulation):
        rates = self._rates(simulation)
        vectors = {f"WOPR:P{well}": np.append(0, row) for well, row in enumerate(rates)}
        return vectors | {"DAYS": np.array(self.problem.space.boundaries)}

    def gradient_of(self, simulation):
        if (
            simulation.failure
            or (simulation.number, simulation.realization) not in self.with_gradient
        ):
            return {}
        rates, space = self._rates(simulation), self.problem.space
        return {
            "days": np.array(space.boundaries),
            LABELS: np.array(list(dict.fromkeys(control_of(v).label for v in space.variables))),
            "marginals": self.formulas[simulation.realization].slopes(rates).T[None],
            "achieved": rates.T,
            "binds": (rates == self.targets_of(simulation.point)).T.astype(float),
            "is_unstable": np.array(False),
            "excesses": np.empty(0),
        }

    def cost_of_tail(self):
        return 0.0

    def check_gradient(self):
        pass

    def left_out_of_gradient(self):
        return []

    def _rates(self, simulation):
        capacity = self.formulas[simulation.realization].capacity
        return np.minimum(self.targets_of(simulation.point), capacity)

    def _valued(self, simulation):
        space, formula = self.problem.space, self.formulas[simulation.realization]
        development = simulation.development or (space.developments and space.developments.base)
        npv = formula.npv(self._rates(simulation), development)
        excesses = self.problem.constraints.linear_excesses(space, simulation.point)
        violation = max((excess.max() for excess in excesses), default=0.0)
        failure = "failed" if npv is None else None
        return replace(simulation, npv=npv, failure=failure, violation=max(violation, 0.0))


class Listener:
    def __init__(self):
        self.heard = []
        self.say = self.assume = self.warn = self.heard.append

    def show_activity(self, activity, seconds):
        pass


def formula_task(simulations, budget, seed=0, **options):
    problem, store = simulations.problem, simulations.store
    history = History(simulations, problem, 1)
    return Task(
        problem=problem,
        budget=Budget(history, budget, problem.objective.size),
        history=history,
        checkpoints=Checkpoints(store, seed, 1),
        plan_facts=PlanFacts(store, problem.objective, 1),
        messages=Listener(),
        **options,
    )
