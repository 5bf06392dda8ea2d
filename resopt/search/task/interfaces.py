"""What a strategy needs of the problem, the simulator and a model.

A run meets these with decks and Flow. A test of a strategy's logic meets them with a formula.
"""

from collections.abc import Sequence
from typing import Protocol

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.domain.development import Development
from resopt.models.linearization import Linearization
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.constraints.region import Region
from resopt.problem.objective import Objective
from resopt.runs.candidates import Candidate
from resopt.runs.simulation import Simulation


class SearchProblem(Protocol):
    """The rates of one development. It never changes: `under` gives another development's."""

    @property
    def space(self) -> DecisionSpace: ...

    @property
    def active_space(self) -> DecisionSpace:
        """Its variables have only the days on which this development has their wells."""

    @property
    def region(self) -> Region: ...

    @property
    def constraints(self) -> Constraints: ...

    @property
    def objective(self) -> Objective: ...

    @property
    def development(self) -> Development | None:
        """None is the base case's."""

    @property
    def is_reactive(self) -> bool:
        """Whether its wells, and then the field, are shut once they no longer pay."""

    @property
    def change_cost(self) -> float:
        """Of one change of a target, before discounting."""

    def under(
        self, development: Development | None, is_reactive: bool = False
    ) -> "SearchProblem": ...

    def capital_of(self, development: Development | None) -> float: ...

    def cost_of_change(self, day: float) -> float: ...

    def zone_costs(self, point: Floats) -> float: ...

    def change_costs(self, point: Floats | None, development: Development | None) -> float: ...


class Simulations(Protocol):
    """Runs and values simulations, and keeps them."""

    @property
    def workers(self) -> int: ...

    @property
    def turnovers(self) -> dict[int, float]:
        """Of each realization's base case."""

    def stored(self) -> list[Simulation]:
        """Give all that have been run, in order of number and then of realization."""

    def seconds_for(self, simulations: int) -> float: ...

    def describe(
        self,
        number: int,
        stage: str,
        point: Floats | None,
        development: Development | None,
        realization: int,
    ) -> Simulation:
        """Give a simulation that has yet to be run."""

    def run(
        self, batch: Sequence[Simulation], deadline: float | None, with_gradient: bool
    ) -> list[Simulation]:
        """Give them with their results. Those that are stored are not run again."""

    def vectors_of(self, simulation: Simulation) -> Vectors: ...

    def gradient_of(self, simulation: Simulation) -> Vectors:
        """Give the adjoint's arrays, or its `failure`. It is empty if none was asked for."""

    def cost_of_tail(self) -> float:
        """Give the work of a tail, in simulations without one. It is counted, and not timed."""

    def check_gradient(self) -> None:
        """Raise NoGradientError if it is known that no simulation can give one."""

    def left_out_of_gradient(self) -> list[str]: ...

    def set_base_prediction(self, npv: float) -> None: ...


class Model(Protocol):
    """The fast model or the adjoint."""

    def linearize(self, candidate: Candidate) -> Linearization:
        """Give the objective and the constraints near a schedule that was simulated."""
