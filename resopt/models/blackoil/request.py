"""What travels to the worker with a simulation, so that only its gradient has to come back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

from resopt.arrays import Vectors
from resopt.decisions.variable import Slot, Variable
from resopt.deck.groups import Group
from resopt.deck.model import Deck
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.physics import Physics, read_physics
from resopt.models.blackoil.well_series import KEYWORDS
from resopt.problem.constraints.kinds import VectorConstraint
from resopt.problem.economics import Valuation
from resopt.problem.problem import Problem
from resopt.schedule import CONTROLS, Control, Kind, group_label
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
    is_varied: bool = field(default=True, compare=False)
    """If not, it is a limit of the deck's, and matters only while it binds."""

    @property
    def label(self) -> str:
        """It names the lever's column in a stored gradient."""
        return f"{self.name} {self.control} {self.kind} {self.is_group:d} {self.fluid}"


def slot_labelled(label: str) -> Slot:
    name, control, kind, is_group, fluid = label.rsplit(" ", 4)
    return cast(Slot, (group_label(name, fluid) if int(is_group) else name, control, kind))


def _limits_of(deck: Deck, start_day: float) -> Iterator[Lever]:
    for owner in deck.controlled.values():
        for state in (p.state for p in owner.periods_within(start_day, deck.timeline.end_day)):
            for control in (control for control in CONTROLS if state.accepts(control)):
                if isinstance(owner, Group) and state.limit(control) is not None:
                    yield Lever(owner.plain_name, control, state.kind, True, owner.fluid, False)
                elif control == "bhp" or state.limit(control) is not None:
                    yield Lever(owner.name, control, state.kind, is_varied=False)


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
    limits = _limits_of(own.deck, own.valuation.start_day)
    return GradientRequest(
        physics,
        own.valuation,
        tuple(dict.fromkeys([*map(lever_of, space.variables), *limits])),
        problem.constraints.vectors,
        space.boundaries,
    )


def gradient_requests(problem: Problem) -> dict[int, Analysis]:
    """For each optimized realization."""
    return {index: gradient_request(problem, index) for index in range(problem.objective.size)}
