"""What the Python functions return and report."""

from dataclasses import dataclass
from pathlib import Path

from resopt.errors import RunError

FAST_MODEL, ADJOINT, BLACK_BOX = "fast_model", "adjoint", "black_box"


@dataclass(frozen=True)
class Evaluation:
    npv: float
    totals: dict[str, float]
    """Each cumulative vector at the end of the schedule, in deck units."""
    units: dict[str, str]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Progress:
    simulations: int
    budget: int
    best_npv: float
    """NaN until a schedule has met the constraints."""
    seconds_left: float
    """Of the activity, or else if the whole budget is used."""
    activity: str = ""
    """What goes on between simulations, if anything."""


@dataclass(frozen=True)
class Stage:
    name: str
    simulations: int
    best_npv: float
    """The simulator's best, up to and including this stage."""
    gain: float
    model_error: float | None
    """The fast model's NPV over the simulator's, less one, at this stage's best schedule."""


@dataclass(frozen=True)
class Volume:
    """What flowed between the start of optimization and the end."""

    name: str
    unit: str
    base: float
    best: float


@dataclass(frozen=True)
class ConstraintStatus:
    name: str
    side: str
    """min or max"""
    limit: float
    unit: str
    reached: float
    """The value that is nearest to the limit, or furthest beyond it."""
    day: float
    violation: float
    """As a share of the limit."""
    state: str
    """slack, binds or violated"""


@dataclass(frozen=True)
class RealizationResult:
    name: str
    weight: float
    held_out: bool
    base_npv: float
    best_npv: float | None
    """None if the schedule failed here, which only a held-out realization can."""
    violation: float | None
    best_deck: Path | None = None


@dataclass(frozen=True)
class Result:
    folder: Path
    base_npv: float
    best_npv: float
    best_deck: Path
    simulations: int
    failed_simulations: int
    algorithm: str
    seed: int
    simulator: str
    simulator_version: str
    stop_reason: str
    volumes: tuple[Volume, ...]
    stages: tuple[Stage, ...]
    feasible: bool = True
    constraints: tuple[ConstraintStatus, ...] = ()
    objective: str = "NPV"
    """What `base_npv` and `best_npv` are."""
    realizations: tuple[RealizationResult, ...] = ()
    held_out_base_npv: float | None = None
    held_out_best_npv: float | None = None
    """The mean. None if there is none, or if one failed."""
    warnings: tuple[str, ...] = ()
    finished: bool = True
    reused_simulations: int = 0
    """Taken from `start`, and not counted in `simulations`."""
    method: str = BLACK_BOX
    """What led the search: fast_model, adjoint or black_box."""


class InfeasibleError(RunError):
    """No schedule met the constraints. `result` is of the one that came nearest."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result
