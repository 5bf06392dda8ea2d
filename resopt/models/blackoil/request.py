"""What travels to the worker with a simulation, so that only its gradient has to come back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from resopt.arrays import Vectors
from resopt.decisions.variable import Variable
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.physics import Physics, read_physics
from resopt.models.blackoil.well_series import KEYWORDS
from resopt.problem.constraints.kinds import VectorConstraint
from resopt.problem.economics import Valuation
from resopt.problem.problem import Problem
from resopt.schedule import Control, Kind
from resopt.simulators.analysis import Analysis
from resopt.simulators.summary import SummaryRequest


@dataclass(frozen=True)
class Lever:
    """One control of one well or group, in all intervals."""

    name: str
    control: Control
    kind: Kind
    is_group: bool = False
    fluid: str = ""

    @property
    def label(self) -> str:
        """It names the lever's column in a stored gradient."""
        return f"{self.name} {self.control} {self.kind} {self.is_group:d} {self.fluid}"


def lever_of(variable: Variable) -> Lever:
    return Lever(variable.well, variable.control, variable.kind, variable.is_group, variable.fluid)


@dataclass(frozen=True)
class GradientRequest:
    """It is an `Analysis`. Numba is loaded only where it runs."""

    physics: Physics = field(repr=False)
    valuation: Valuation
    levers: tuple[Lever, ...]
    constraints: tuple[VectorConstraint, ...]
    boundaries: tuple[float, ...]

    @property
    def keywords(self) -> tuple[str, ...]:
        return KEYWORDS

    def prepare(self, should_stop: Callable[[], bool]) -> None:
        from resopt.models.blackoil.warming import compile_kernels

        compile_kernels(should_stop)

    def __call__(
        self, case: Path, summary: SummaryRequest, should_stop: Callable[[], bool]
    ) -> Vectors:
        from resopt.models.blackoil.sweep import sweep_backwards

        return sweep_backwards(self, case, summary, should_stop)


def gradient_request(problem: Problem, realization: int) -> GradientRequest:
    own, space = problem.realizations[realization], problem.space
    try:
        physics = read_physics(own.deck)
    except Exception as error:  # Flow may run a deck whose tables we cannot read.
        raise NoGradientError(f"it cannot read the deck's properties ({error})") from error
    return GradientRequest(
        physics,
        own.valuation,
        tuple(dict.fromkeys(map(lever_of, space.variables))),
        problem.constraints.vectors,
        space.boundaries,
    )


def gradient_requests(problem: Problem) -> dict[int, Analysis]:
    """For each optimized realization."""
    return {index: gradient_request(problem, index) for index in range(problem.objective.size)}
